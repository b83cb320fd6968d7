"""How far some data is from a law."""

import math
from dataclasses import dataclass

# Short of the droop, a bus stays within this share of its reference.
BAND = 0.1
# Means over a step, and the PWM's delay, leave changes this far from a law.
FITS = 0.15


@dataclass(frozen=True)
class Finding:
    """How far the data is from a law. It `holds` up to `good`, is `broken` from `bad`, and NaN is neither."""

    misfit: float
    good: float
    bad: float
    plain: float = math.inf  # From here on, a fault is not a likely cause.

    @property
    def holds(self) -> bool:
        return self.misfit <= self.good

    @property
    def broken(self) -> bool:
        return self.misfit >= self.bad


UNKNOWN = Finding(math.nan, 1.0, 1.0)
