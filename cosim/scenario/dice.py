"""The random values of a campaign's draws."""

import math
import random
from collections.abc import Sequence
from typing import TypeVar

from cosim.scenario.campaign_keys import Range

T = TypeVar("T")


class Dice:
    """One stream of random values.

    All come from `random.random`, whose sequence Python keeps from release to release. They are rounded to five
    digits, so that they read well and do not depend on a platform's last bit.
    """

    def __init__(self, seed: int, run: int, purpose: str) -> None:
        self._next = random.Random(f"{seed}/{run}/{purpose}").random

    def chance(self, share: float) -> bool:
        return self._next() < share

    def whole(self, least: int, most: int) -> int:
        return least + math.floor(self._next() * (most - least + 1))

    def pick(self, options: Sequence[T]) -> T:
        return options[self.whole(0, len(options) - 1)]

    def even(self, span: Range) -> float:
        return _rounded(span[0] + self._next() * (span[1] - span[0]), span)

    def logarithmic(self, span: Range) -> float:
        return _rounded(span[0] * (span[1] / span[0]) ** self._next(), span)

    def signed(self, span: Range) -> float:
        return self.pick((1, -1)) * self.logarithmic(span)


def _rounded(value: float, span: Range) -> float:
    return min(max(float(f"{value:.5g}"), span[0]), span[1]) + 0.0
