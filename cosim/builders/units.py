"""Units of measure as Modelica and FMI write them, such as `kW`, `V.s` or `A/s`."""

import re
from typing import NamedTuple


class Measure(NamedTuple):
    """`factor` times a product of powers of SI's base units, as in FMI's element `BaseUnit`."""

    kg: int = 0
    m: int = 0
    s: int = 0
    A: int = 0
    factor: float = 1.0

    @property
    def dimension(self) -> tuple[int, int, int, int]:
        return self.kg, self.m, self.s, self.A

    def times(self, other: "Measure", power: int) -> "Measure":
        kg, m, s, A = (a + power * b for a, b in zip(self.dimension, other.dimension, strict=True))
        return Measure(kg, m, s, A, self.factor * other.factor**power)


_UNITS = {
    "s": Measure(s=1),
    "Hz": Measure(s=-1),
    "A": Measure(A=1),
    "V": Measure(1, 2, -3, -1),
    "W": Measure(1, 2, -3),
    "S": Measure(-1, -2, 3, 2),
    "F": Measure(-1, -2, 4, 2),
    "H": Measure(1, 2, -2, -2),
    **dict.fromkeys(("Wb", "Vs"), Measure(1, 2, -2, -1)),
    **dict.fromkeys(("Ohm", "ohm", "Ω"), Measure(1, 2, -3, -2)),
}
_PREFIXES = {"": 1.0, "M": 1e6, "k": 1e3, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}
_SYMBOLS = {prefix + name: x._replace(factor=k) for name, x in _UNITS.items() for prefix, k in _PREFIXES.items()}
_SYMBOLS |= {"1": Measure(), "pu": Measure(), "%": Measure(factor=0.01)}
_FACTOR = re.compile(r"(1|[^\d^-]+)\^?(-?[1-9])?")


def measure(text: str) -> Measure | None:
    """None if it is not made of the electrical units above."""
    result = Measure()
    for place, product in enumerate(text.replace("p.u.", "pu").split("/")):
        for factor in re.split(r"[.*·]", product.strip("() ")):
            found = _FACTOR.fullmatch(factor)
            if not found or found[1] not in _SYMBOLS:
                return None
            result = result.times(_SYMBOLS[found[1]], int(found[2] or 1) * (-1 if place else 1))
    return result
