"""Units of measure, as headers spell them."""

import re
import unicodedata
from typing import NamedTuple


class Measure(NamedTuple):
    """`base` is "s", "V", "A", "Vs", "%", or "" for a bare number. A value times 10**`power` is in SI."""

    base: str
    power: int = 0


# Letter case is no guide, as whole headers are put in capitals. Nothing on a microgrid is in megavolts.
_PREFIXES = {"": 0, "k": 3, "m": -3, "u": -6, "μ": -6, "n": -9, "p": -12}
_PREFIXES |= {"kilo": 3, "milli": -3, "micro": -6, "nano": -9}
_BASES = {
    "s": ("s", "sec", "secs", "second", "seconds"),
    "V": ("v", "volt", "volts", "vdc"),
    "A": ("a", "amp", "amps", "ampere", "amperes", "adc"),
    "Vs": ("vs", "vsec", "voltsecond", "voltseconds"),
}
_KNOWN = {
    prefix + spelling: Measure(base, power)
    for base, spellings in _BASES.items()
    for spelling in spellings
    for prefix, power in _PREFIXES.items()
}
# Recorders write these in Cyrillic letters too.
_KNOWN |= {
    prefix + letter: Measure(base, power)
    for letter, base in (("с", "s"), ("в", "V"), ("а", "A"))
    for prefix, power in (("", 0), ("к", 3), ("м", -3), ("мк", -6))
}
_KNOWN |= dict.fromkeys(("", "1", "value", "sequence"), Measure(""))
_KNOWN |= dict.fromkeys(("%", "pct", "percent"), Measure("%", -2))

_BRACKETED = re.compile(r"(.*\S)\s*[(\[{]([^()\[\]{}]*)[)\]}]")
_SUFFIXED = re.compile(r"(.*\S)(?:\s*[/,_]\s*|\s+)(\S+)")
_SPICE_PROBE = re.compile(r"(?i:V|I[a-z]?)\((?![mkuµμ][AV]\)).*\)")
# `I_mA_avg` or `CH2mV`, but not a rating as in `Bus 10 kV`.
_INNER_UNIT = re.compile(r"(?:^|(?<=CH\d)|(?<=[_(\[/])|(?<=\D ))([mkuµμ][AV])(?![A-Za-z0-9])")
_TIME_NAMES = {"time", "t", "tout", "x", "xaxis", "xvalue", "timestamp", "simtime", "elapsedtime", "relativetime"}
_TIME_NAMES |= {"datetime", "epoch", "epochtime", "unixtime"}
_TIME_NAMES |= {"zeit", "temps", "tiempo", "tempo", "tid", "tijd", "czas", "время", "时间", "時間"}


def measure(text: str) -> Measure | None:
    """The unit that `text` names, such as `mV`, `[V·s]` or `Second`; None if it is not known."""
    plain = re.sub(r"^in\s|[\s()\[\]{}*·⋅._-]", "", folded(text))
    return _KNOWN.get(plain) or _KNOWN.get(re.sub(r"(?<=.)(dc|rms|pk|peak|avg|mean)$", "", plain))


def split_unit(name: str) -> tuple[str, str]:
    """`Time (ms)`, `V_1 [V]`, `Time / s` or `It_1_mA` as a name and a unit. `V(n1)` and `x(2)` have none."""
    if len(name) > 200 or _SPICE_PROBE.fullmatch(name):
        return name, ""
    if (found := _BRACKETED.fullmatch(name)) and not found[2].isdigit():
        return found[1], found[2]
    if (found := _SUFFIXED.fullmatch(name)) and (unit := measure(found[2])) and unit.base:
        return found[1].removesuffix(" in").rstrip(" /,_"), found[2]
    return name, ""


def inner_unit(name: str) -> str:
    """A unit with a prefix that stands as a word anywhere in a name; empty if there is none."""
    found = _INNER_UNIT.search(name)
    return found[1] if found else ""


def is_time_name(name: str) -> bool:
    """Whether a column of this name holds the time."""
    stem = split_unit(name)[0]
    return bare(stem) in _TIME_NAMES or bare(stem) in ("second", "seconds")


def folded(text: str) -> str:
    """`text` in one letter case and one Unicode form."""
    return unicodedata.normalize("NFKC", text).casefold().strip()


def bare(text: str) -> str:
    """`text` without letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", folded(text))
