"""What a user probably meant by a word that is not known."""

import re
from collections.abc import Collection

# Other words for a key or a kind. One counts only where what it stands for is known.
SYNONYMS = {
    "at": ("t", "time", "start", "begin", "onset", "when", "from"),
    "until": ("end", "stop", "to", "duration"),
    "stop": ("duration", "end", "tend", "stoptime", "tstop", "time"),
    "sample_time": ("dt", "ts", "step", "timestep", "sampleperiod"),
    "kind": ("type",),
    "unit": ("node", "bus", "dg", "converter"),
    "from": ("source",),
    "to": ("target",),
    "size": ("amplitude", "magnitude", "value"),
    "amplitude": ("size", "magnitude"),
    "within": ("deadline", "maxdelay"),
    "omega": ("frequency", "w"),
    "P": ("power", "load"),
    "R": ("resistance",),
    "L": ("inductance",),
    "R_f": ("r", "resistance"),
    "R_t": ("r", "resistance"),
    "L_t": ("l", "inductance"),
    "C_t": ("c", "capacitance"),
    "V_ref": ("v", "voltage", "vnom"),
    "V_dc": ("vin",),
    "f_sw": ("fs", "frequency"),
    "actuator": ("actuatorfault",),
    "open": ("break", "opencircuit", "openline", "lineopen"),
    "short": ("shortcircuit", "lineshort"),
    "line": ("linefault", "series"),
    "load": ("loadstep", "loadchange"),
}
MOST_LISTED = 20


def suggestion(word: str, known: Collection[str]) -> str:
    """The end of a message about an unknown `word`: the known ones that it may stand for, or else all of them."""
    if near := meant(word, known):
        return f"did you mean {' or '.join(map(repr, near))}?"
    names = [repr(name) for name in known]
    return "known: " + (", ".join(names[:MOST_LISTED]) or "none") + (", ..." if len(names) > MOST_LISTED else "")


def meant(word: str, known: Collection[str]) -> list[str]:
    """Up to three names, by the first rule that finds any: spelling, a synonym, a slip of the hand, a part.

    A wrong hint is worse than none, so words that merely share letters, as "unit" and "until" do, do not count.
    """
    bare, parts = _bare(word), _parts(word)
    slips = {name: _slips(bare, _bare(name)) for name in known}
    fewest = min(slips.values(), default=0)
    rules = (
        [name for name in known if slips[name] == 0 or sorted(_parts(name)) == sorted(parts)],
        [name for name in known if bare in SYNONYMS.get(name, ())],
        [name for name in known if slips[name] == fewest <= _allowed(bare)],
        [name for name in known if _extends(word, name) or _extends(name, word)],
    )
    found = next((names for names in rules if names), [])
    return found if len(found) <= 3 else []


def _bare(word: str) -> str:
    return "".join(_parts(word))


def _parts(word: str) -> list[str]:
    return [part for part in re.split(r"[\s_\-]+", word.casefold()) if part]


def _allowed(word: str) -> int:
    """In a word of one or two letters, one slip leads to any other."""
    return 0 if len(word) < 3 else 1 if len(word) < 7 else 2


def _extends(long: str, short: str) -> bool:
    """Whether `short` is the start of `long`, or one of its parts."""
    return len(_bare(short)) >= 3 and (_bare(long).startswith(_bare(short)) or _bare(short) in _parts(long))


def _slips(a: str, b: str) -> int:
    """How many letters must be added, dropped, changed or swapped. More than two counts as three."""
    if abs(len(a) - len(b)) > 2:
        return 3
    before: list[int] = []
    last = list(range(len(b) + 1))
    for i, x in enumerate(a, 1):
        row = [i]
        for j, y in enumerate(b, 1):
            swapped = before[j - 2] + 1 if i > 1 and j > 1 and (x, a[i - 2]) == (b[j - 2], y) else i + j
            row.append(min(last[j] + 1, row[-1] + 1, last[j - 1] + (x != y), swapped))
        if min(row) > 2:
            return 3
        before, last = last, row
    return min(last[-1], 3)
