"""A grid's coverage in words, and as a page with one table for each cause."""

from collections import Counter

from cosim.jobs.coverage.confusions import node_name
from cosim.jobs.coverage.faults import KINDS, NAMES
from cosim.jobs.coverage.healthy import SECONDS
from cosim.jobs.coverage.rows import Row
from cosim.report.page import Cell, Page
from cosim.results.words import amount, count, sentence
from diag.grid import Grid
from diag.two_ended.design.nodes import WANDER, WANDER_TIME

BASIS = (
    f"These are estimates for sudden faults, from {SECONDS:g} s of simulated healthy samples at the stated loads and "
    f"noise. Each load wanders by {WANDER * 100:g} % within about {WANDER_TIME * 1e3:g} ms."
)
HEADER = ("Place", "Smallest", "Limited by", "Confused with", "The sensor to add")
MOST_ROWS = 40


def headline(rows: list[Row]) -> str:
    watched = [row for row in rows if row.smallest is not None]
    confused = sum(bool(row.confused_with) for row in watched)
    return f"{len(watched)} of {count(len(rows), 'fault')} are watched; {confused or 'none'} of them can be confused."


def points(rows: list[Row]) -> list[str]:
    """The range of each cause, and the sensor that most rows ask for."""
    told = []
    for cause in dict.fromkeys(row.cause for row in rows):
        own = [row for row in rows if row.cause == cause]
        sizes = sorted(row.smallest for row in own if row.smallest is not None)
        ends = dict.fromkeys(amount(x, own[0].smallest_in) for x in sizes[:1] + sizes[-1:])
        blind = f"not watched at {count(len(own) - len(sizes), 'place')}" * (len(sizes) < len(own))
        told.append(f"{sentence(cause)}: {'; '.join(filter(None, (' to '.join(ends), blind)))}.")
    for sensor, n in Counter(row.settled_by for row in rows if row.settled_by).most_common(1):
        told.append(f"Most often the best sensor to add, for {count(n, 'fault')}: {sensor}.")
    return told


def coverage_page(source: str, grid: Grid, rows: list[Row], has_duty: bool) -> Page:
    page = Page(f"Coverage of {source}", f"The two-ended method, {'with' if has_duty else 'without'} the duties")
    page.box(headline(rows), points(rows), [BASIS], warning=any(row.smallest is None for row in rows))
    for says, cause in NAMES.items():
        if own := [_cells(grid, row) for row in rows if row.cause == cause]:
            page.heading(sentence(cause))
            page.table(HEADER, own, KINDS[says].meaning, count(len(own), "place") * (len(own) > MOST_ROWS))
    return page


def _cells(grid: Grid, row: Row) -> list[str | Cell]:
    then = None if row.smallest_then is None else f"then {amount(row.smallest_then, row.smallest_in)}"
    return [
        f"line {row.line}" if row.unit is None else node_name(grid, row.unit),
        Cell("not watched", "bad") if row.smallest is None else amount(row.smallest, row.smallest_in),
        row.limited_by.removeprefix("not watched: "),
        row.confused_with or "nothing",
        Cell(row.settled_by or "none helps", note=then),
    ]
