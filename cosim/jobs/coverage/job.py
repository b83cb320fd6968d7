"""From a grid to its coverage, into a result or into a folder."""

import os
from dataclasses import asdict, dataclass, fields
from pathlib import Path

from cosim.batch.rows import write_runs
from cosim.errors import InputError
from cosim.jobs.coverage.page import BASIS, coverage_page, headline, points
from cosim.jobs.coverage.rows import Row, coverage_rows
from cosim.jobs.identify.job import GridChoice, as_scenario
from cosim.monitor import SILENT, Monitor
from cosim.pipeline import design_errors
from cosim.results.folder import output_folder, spare
from cosim.results.summary_file import Stored, versions, write_summary
from cosim.scenario import Scenario
from cosim.scenario.power_flow import NoOperatingPoint

WRITTEN = ("coverage.csv", "report.html", "summary.json")


@dataclass(frozen=True)
class Coverage:
    """What `grid_coverage` gives. Printed, it is what `dcmg coverage` says.

    Attributes
    ----------
    rows : one record for each fault at each place, with the columns of `coverage.csv` as its attributes

    Examples
    --------
    >>> from cosim import grid_coverage
    >>> [row.unit for row in grid_coverage("ring-380").rows if row.cause == "actuator fault"]
    ['mains', 'battery']
    """

    rows: list[Row]

    def __str__(self) -> str:
        return "\n".join([headline(self.rows), *(f"  {point}" for point in points(self.rows)), BASIS])


@dataclass(frozen=True, kw_only=True)
class CoverageSummary(Stored):
    versions: dict[str, str]
    source: str
    duty: bool
    coverage: list[Row]


def grid_coverage(grid: GridChoice, *, duty: bool = True, out: str | os.PathLike[str] | None = None) -> Coverage:
    """The smallest fault that the default method would find at each place. It needs no plant. Raises InputError.

    Parameters
    ----------
    grid : a file, a built-in name, a `Scenario` or a `Grid`. Events and mismatches are left out.
    duty : whether the converters' duties will be recorded
    out : a folder for the files that `dcmg coverage` writes

    Examples
    --------
    >>> from cosim import grid_coverage
    >>> row = next(row for row in grid_coverage("droop-380").rows if row.cause == "actuator fault")
    >>> row.confused_with, row.settled_by
    ("a change of its source's voltage", 'V_dc of unit battery')
    """
    return coverage_into(None if out is None else Path(out), as_scenario(grid), duty, SILENT)


def coverage_into(out: Path | None, scenario: Scenario, duty: bool, monitor: Monitor) -> Coverage:
    """Write the result files into `out`, if there is one."""
    if out is None:
        return Coverage(_rows(scenario, duty, monitor))
    spare(Path(scenario.source), out, WRITTEN)
    with output_folder(out, monitor) as folder:
        rows = _rows(scenario, duty, monitor)
        write_runs(folder / "coverage.csv", [column.name for column in fields(Row)], map(asdict, rows))
        coverage_page(scenario.source, scenario.grid, rows, duty).write(folder)
        write_summary(folder, CoverageSummary(versions=versions(), source=scenario.source, duty=duty, coverage=rows))
    return Coverage(rows)


def _rows(scenario: Scenario, duty: bool, monitor: Monitor) -> list[Row]:
    try:
        with design_errors(scenario.source):
            return coverage_rows(scenario, duty, monitor)
    except NoOperatingPoint:
        raise InputError(f"{scenario.source}: the grid cannot carry its loads, so it has no operating point") from None
