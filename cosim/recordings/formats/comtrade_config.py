"""A COMTRADE configuration, checked row by row and put into the form that the library reads."""

import re
from dataclasses import dataclass

from cosim.recordings.formats.cells import Notation
from cosim.recordings.table import MOST_COLUMNS, Unreadable, shown

VALUE_BYTES = {"ASCII": 0, "BINARY": 2, "BINARY32": 4, "FLOAT32": 4}
# The numbers of an analogue channel's row, from its sixth field on, with the value of one that is left empty.
_NUMBERS = {"multiplier": "", "offset": "0", "skew": "0", "min": "0", "max": "0", "primary": "1", "secondary": "1"}


@dataclass(frozen=True)
class Config:
    """`rows` are the file's, tidied. The row number `last_rate` states the number of `samples`."""

    rows: list[str]
    revision: str
    analog: int
    status: int
    form: str
    samples: int
    last_rate: int

    @property
    def missing(self) -> tuple[float, ...]:
        """The values that mark a missing one in ASCII data. In every revision, an empty field does so too."""
        return (999999,) if self.revision == "1991" else (99999, 999999) if self.revision < "2013" else ()

    def text(self, samples: int) -> str:
        """The configuration for this many samples."""
        rows = self.rows.copy()
        rows[self.last_rate] = f"{rows[self.last_rate].partition(',')[0]},{samples}"
        return "\n".join(rows) + "\n"


def read_config(text: str) -> Config:
    """Raises Unreadable with the row. The dates are not needed, so any spelling of them will do."""
    rows = _Rows(text)
    year = rows.next("the station")[2:][-1:]
    revision = "1991" if not year or not re.fullmatch(r"\d{4}", year[0]) or year[0] == "1991" else year[0]
    rows.put("station", "recorder", "1991" if revision == "1991" else "1999")
    counts = re.fullmatch(r"\d+,(\d{1,9})A,(\d{1,9})D,*", ",".join(rows.next("the numbers of channels")).upper())
    if counts is None:
        raise rows.wrong("must give the numbers of channels, as in 8,6A,2D")
    analog, status = int(counts[1]), int(counts[2])
    if analog + status > MOST_COLUMNS:
        raise rows.wrong(f"states more channels than the limit of {MOST_COLUMNS}")
    rows.put(str(analog + status), f"{analog}A", f"{status}D")
    for k in range(1, analog + 1):
        rows.put(str(k), *_analog_channel(rows))
    for k in range(1, status + 1):
        rows.put(str(k), [*rows.next("a status channel"), ""][1], "", "", "0")
    rows.next("the line frequency")
    rows.put("0")
    rates = int(rows.number(rows.next("the number of sample rates")[0], "the number of sample rates"))
    rows.put(str(max(rates, 0)))
    for _ in range(max(rates, 1)):
        rate, last = [*rows.next("a sample rate"), ""][:2]
        samples = int(rows.number(last, "the number of the last sample"))
        rows.put(repr(rows.number(rate, "the sample rate")), str(samples))
    last_rate = len(rows.tidy) - 1
    for _ in range(2):  # Nine decimals here put the data's time stamps in nanoseconds.
        fine = re.search(r"\.\d{7,}", rows.next("a date and time")[-1])
        rows.put("01/01/2000", "00:00:00." + "0" * (9 if fine else 6))
    form = rows.next("the type of the data file")[0].upper()
    if form not in VALUE_BYTES:
        raise rows.wrong(f"the type of the data file is {shown(form)}, and must be one of {', '.join(VALUE_BYTES)}")
    rows.put(form)
    factor = rows.next("the time stamps' multiplier")[0] if revision != "1991" and rows.more else ""
    rows.put(repr(rows.number(factor or "1", "the time stamps' multiplier")))
    return Config(rows.tidy, revision, analog, status, form, samples, last_rate)


class _Rows:
    """Hands out the file's rows as fields, and collects their `tidy` form."""

    def __init__(self, text: str) -> None:
        self._lines, self._read = re.split(r"\r\n|\r|\n", text.rstrip("\x1a\0 \r\n")), 0
        self.tidy: list[str] = []

    @property
    def more(self) -> bool:
        return self._read < len(self._lines)

    def next(self, content: str) -> list[str]:
        if not self.more:
            raise Unreadable(f"ends after row {self._read}, before {content}; is the file cut short?")
        self._read += 1
        return [cell.strip() for cell in self._lines[self._read - 1].split(",")]

    def put(self, *fields: str) -> None:
        self.tidy.append(",".join(fields))

    def number(self, text: str, what: str) -> float:
        value = Notation().number(text)
        if value is None or not abs(value) < 1e39:
            raise self.wrong(f"{what}, {shown(text)}, is not a number")
        return value

    def wrong(self, cause: str) -> Unreadable:
        return Unreadable(f"row {self._read}: {cause}")


def _analog_channel(rows: _Rows) -> list[str]:
    """The fields after the channel's number. The revision of 1991 lacks the last three."""
    fields = rows.next("an analogue channel")
    while len(fields) > 13 and not fields[-1]:
        fields.pop()
    if len(fields) not in (10, 13):
        hint = "; a name must not hold a comma" if len(fields) in (11, 14, 15) else ""
        raise rows.wrong(f"has {len(fields)} fields, where an analogue channel has 13{hint}")
    fields += ["", "", "P"][: 13 - len(fields)]
    given = zip(_NUMBERS.items(), fields[5:12], strict=True)
    numbers = [repr(rows.number(text or default, f"the {what}")) for (what, default), text in given]
    return [*fields[1:5], *numbers, fields[12]]
