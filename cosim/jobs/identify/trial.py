"""The default diagnosis on a recording with one grid or another, to show what the fitted values gain."""

import math
from typing import NamedTuple

from cosim.designs import DesignCache
from cosim.jobs.identify.reading import Data
from cosim.monitor import Monitor
from cosim.pipeline import design
from cosim.results.decision import Decision
from cosim.scenario import Scenario
from diag.block import DesignError

# The diagnosis has settled its limits after so much data (s).
SETTLED = 0.25


class Trial(NamedTuple):
    """The fault current that could hide on each line (A), and the first alarm that is no doubt."""

    smallest_faults: dict[str, float]
    alarm: Decision | None


def tried(data: Data, scenario: Scenario, whole: bool, monitor: Monitor) -> Trial:
    """On the `whole` first recording, or else on its start."""
    grid = scenario.grid.averaged() if data.is_averaged else scenario.grid
    try:
        diagnosis = design(scenario.with_diagnosis(method="two-ended"), grid, data.sample_time, DesignCache(monitor))
    except DesignError:  # Such as samples that are too slow for it.
        return Trial({}, None)
    alarm, left = None, 2**62 if whole else round(SETTLED / data.sample_time)
    for samples in data.recordings[0].chunks():
        decisions = map(Decision.of_event, diagnosis.step(samples[:left]).events)
        alarm = alarm or next((x for x in decisions if x.is_alarm and not x.is_doubt), None)
        if (left := left - len(samples)) <= 0:
            break
    limits = {name: line.get("smallest_fault") for name, line in diagnosis.findings()["lines"].items()}
    return Trial({name: float(x) for name, x in limits.items() if x is not None and math.isfinite(x)}, alarm)
