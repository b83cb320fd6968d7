"""Whether data can have come from a grid at all: swapped channels, a wrong sign, a wrong scale.

Only what holds under any load and any fault is evidence. `Unit.P` is never read.
"""

from diag.consistency.check import Consistency, Contradiction, check_consistency
from diag.consistency.laws import Start

__all__ = ["Consistency", "Contradiction", "Start", "check_consistency"]
