"""Numbers of any size, and ranges of them, as short text."""

import math
from collections.abc import Collection, Sequence
from itertools import groupby

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(value: float) -> str:
    """Three digits, or two and a power of ten where it is very large or small."""
    if not math.isfinite(value):
        return "unknown"
    if value == 0 or 1e-3 <= abs(value) < 9995:
        return f"{float(f'{value:.3g}'):g}"
    digits, _, exponent = f"{value:.1e}".partition("e")
    power = f"10{str(int(exponent)).translate(SUPERSCRIPTS)}"
    return digits.replace("1.0", power) if abs(float(digits)) == 1 else f"{digits}·{power}"


def rounded(value: float) -> float:
    """To four digits, for `summary.json`."""
    return float(f"{value:.4g}")


def spans(tried: Sequence[float], passing: Collection[float]) -> str:
    """The stretches of `tried` that pass, such as "3 and 13 to 28"."""
    runs = [list(run) for passes, run in groupby(tried, passing.__contains__) if passes]
    words = [number(run[0]) if len(run) == 1 else f"{number(run[0])} to {number(run[-1])}" for run in runs]
    return " and ".join(words) or "none"
