"""Curves against time, described once. `interactive` makes them zoomable, and `chart_figure` prints them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from cosim.results.traces import Sheet, Trace

# Times that differ by less than this are the same, but for rounding (s).
SLACK = 1e-9

Span: TypeAlias = tuple[float, float]
# "second" is drawn beside a main curve of the same owner, such as the other plant's.
Role: TypeAlias = Literal["main", "second", "truth", "limit"]


class Curve(NamedTuple):
    """A column of the sheets. It is shown with its `owner`, such as "unit 1", or always if it has none."""

    column: str
    owner: str | None
    label: str
    role: Role = "main"
    sign: int = 1


class Row(NamedTuple):
    """The curves of one quantity.

    Attributes
    ----------
    name : the quantity, as in a column's name
    least_span : of its axis, so that a flat curve is not blown up until its rounding shows
    scale : "ratio" is for multiples of a threshold, on a logarithmic axis; "status" for the values 0, 1 and 2
    """

    name: str
    label: str
    curves: list[Curve]
    least_span: float = 0.0
    scale: Literal["linear", "ratio", "status"] = "linear"


class Mark(NamedTuple):
    """An instant, drawn as a line across the rows. `span` and `owners` are what to show for a closer look."""

    time: float
    text: str
    kind: Literal["event", "alarm", "trip", "other"]
    owners: list[str]
    span: Span


class Column(NamedTuple):
    """Of a figure: the curves of `owners` over the whole time or over `span`. With `centred`, less their means."""

    title: str
    owners: Sequence[str]
    span: Span | None = None
    centred: bool = False


@dataclass(frozen=True)
class Chart:
    """Rows over one time axis.

    Attributes
    ----------
    sheets : the data, the most needed first: a page leaves out what it has no room for
    owners, shown : all that have curves, and those to show at first
    span, origin : the whole time, and the instant that the axis calls zero (s)
    """

    rows: list[Row]
    sheets: list[Sheet]
    marks: list[Mark]
    owners: list[str]
    shown: list[str]
    span: Span
    origin: float = 0.0

    @property
    def time_label(self) -> str:
        return f"Time since {self.origin:.6f} s (ms)" if self.origin else "Time (ms)"

    def trace(self, column: str, span: Span | None = None) -> Trace | None:
        """A column over the whole time or over `span`, from the finest sheet that has all of that time."""
        start, end = span or self.span
        own = [sheet for sheet in self.sheets if column in sheet.columns]
        if not own:
            return None
        covering = [sheet for sheet in own if sheet.time[0] <= start + SLACK and sheet.time[-1] >= end - SLACK]
        sheet = min(covering, key=lambda sheet: sheet.width) if covering else own[0]
        inside = slice(*np.searchsorted(sheet.time, (start - SLACK, end + SLACK)))
        return Trace(sheet.time[inside], sheet.columns[column][inside].astype(float))
