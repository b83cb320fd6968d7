"""Run scenarios and judge them."""

import os
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

from cosim.closed_loop import Controller
from cosim.closed_loop.whole_run import PlantKind
from cosim.errors import InputError, PlantError
from cosim.jobs.check.case import Case, problems_of
from cosim.jobs.check.junit import write_junit
from cosim.jobs.result import Result
from cosim.jobs.run import run_scenario, simulate_into
from cosim.monitor import SILENT, Monitor
from cosim.plant.fit import REBUILD
from cosim.results.files import FileOptions
from cosim.results.folder import output_folder
from cosim.results.records import parsed
from cosim.results.summary import RunSummary
from cosim.scenario import Scenario
from cosim.user_code import MethodChoice, UserMethod

JUNIT = "junit.xml"


class CheckError(AssertionError):
    """A scenario has a false alarm, or a fault that is missed or late. The message lists them.

    Examples
    --------
    >>> from cosim import check_scenario
    >>> short = {"kind": "short", "line": "2", "at": 0.03, "R_f": 1e6}
    >>> check_scenario({"grid": "case1", "stop": 0.04, "event": [short]})
    Traceback (most recent call last):
    CheckError: scenario: Short on line 2 at 30.00 ms was missed.
    """


def check_scenario(
    scenario: Scenario | str | os.PathLike[str] | Mapping[str, Any],
    plant: PlantKind = "switched",
    *,
    method: MethodChoice | None = None,
    controllers: Sequence[Controller] = (),
    out: str | os.PathLike[str] | None = None,
) -> Result:
    """`dcmg check` for a test: `run_scenario`, which also raises CheckError where the command would exit 3.

    An FMU that an earlier release built gives a warning.

    Examples
    --------
    >>> from cosim import check_scenario
    >>> short = {"kind": "short", "line": "2", "at": 0.03, "R_f": 0.5, "within": 0.002}
    >>> check_scenario({"grid": "case1", "stop": 0.04, "event": [short]}).summary["score"]["false_alarms"]
    []
    """
    __tracebackhide__ = True  # pytest then shows the user's own line.
    result = run_scenario(scenario, plant, method=method, controllers=controllers, out=out)
    summary = parsed(RunSummary, result.summary)
    for note in summary.notes:
        if REBUILD in note:
            warnings.warn(note, stacklevel=2)
    if problems := problems_of(summary):
        raise CheckError(f"{summary.source}: {' '.join(problems)}")
    return result


def check_into(
    out: Path,
    options: FileOptions,
    tests: Sequence[tuple[Scenario, PlantKind]],
    method: UserMethod | None = None,
    builder: str = "auto",
    monitor: Monitor = SILENT,
) -> Iterator[Case]:
    """Run each scenario on its plant into a folder in `out`, then write junit.xml. An error stops no other."""
    cases, taken = [], {JUNIT}
    with output_folder(out, writes=[JUNIT]) as top:
        for scenario, plant in tests:
            started, summary, error = time.perf_counter(), None, None
            try:
                with output_folder(out / _folder_name(scenario.source, taken), monitor) as folder:
                    summary = simulate_into(
                        folder, options, scenario, plant, method=method, builder=builder, monitor=monitor
                    )
            except (InputError, PlantError) as failure:
                summary, error = None, failure
            setting = f"{Path(plant).name}.{method.name if method else scenario.diagnosis.method}"
            cases.append(Case(scenario.source, time.perf_counter() - started, summary, error, setting))
            yield cases[-1]
        write_junit(top / JUNIT, cases)


def tally(cases: Sequence[Case]) -> str:
    """Such as "2 passed, 1 failed."."""
    failed, errors = sum(bool(case.problems) for case in cases), sum(case.error is not None for case in cases)
    counts = {"passed": len(cases) - failed - errors, "failed": failed, "could not run": errors}
    return ", ".join(f"{n} {what}" for what, n in counts.items() if n) + "."


def _folder_name(source: str, taken: set[str]) -> str:
    """The file's stem, with a number if another scenario has it."""
    stem = Path(source).stem.strip(".") or "scenario"
    names = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
    name = next(name for name in names if name.casefold() not in taken)
    taken.add(name.casefold())
    return name
