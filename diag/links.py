"""When a message between two neighbours arrives, by the `[link]` table.

A delay depends on the seed, the stream and the message's number alone. So it is the same however a run is cut into
chunks, and after a run has gone back.
"""

import math

from diag.grid import Communication
from diag.kernels.structs import Word

WORD_MASK = 2**64 - 1


def stream_of(line: int, towards_target: bool) -> int:
    """The stream of the messages along the line with this index in `Grid.lines`, in one direction."""
    return 2 * line + (not towards_target)


def transit_time(link: Communication, seed: int, stream: int, number: int) -> float:
    """How long the message `number` of a stream takes (s); infinite if it is lost. It leaves at number·period."""
    return transit(float(link.delay), float(link.jitter), float(link.loss), stream_key(seed, stream), number)


def stream_key(seed: int, stream: int) -> int:
    """What `transit` needs to know of the seed and the stream."""
    return (seed * 0x9E3779B1 + stream * 0x2545F4914F6CDD1D) % 2**63


def transit(delay: float, jitter: float, loss: float, key: int, number: int) -> float:
    """`transit_time`, for kernels."""
    if _uniform(key, 2 * number) < loss:
        return math.inf
    return delay + jitter * _uniform(key, 2 * number + 1)


def _uniform(key: int, number: int) -> float:
    """A number in [0, 1), by SplitMix64. NumPy's generators cannot jump to a given draw inside a kernel."""
    x = (Word(key) + Word(number + 1) * 0x9E3779B97F4A7C15) & WORD_MASK
    x = ((x ^ (x >> 30)) * 0xBF58476D1CE4E5B9) & WORD_MASK
    x = ((x ^ (x >> 27)) * 0x94D049BB133111EB) & WORD_MASK
    return float((x ^ (x >> 31)) >> 11) / 9007199254740992.0
