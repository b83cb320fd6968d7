"""The rows of `coverage.csv`: each fault as the stated setup sees it, and what the what-ifs change."""

import math
from dataclasses import dataclass

from cosim.jobs.coverage.faults import KINDS, NAMES, Fault, faults_of
from cosim.jobs.coverage.healthy import HealthyGrid, Setup
from cosim.jobs.coverage.sight import Sight, sights, why_unwatched
from cosim.jobs.coverage.what_ifs import WhatIf, added_sensors, halved_errors
from cosim.monitor import Monitor
from cosim.scenario import Scenario
from cosim.scenario.controllers import designed
from cosim.scenario.power_flow import operating_point
from diag.grid import Line, Node
from diag.two_ended.decide import table

# An error limits a fault if half of it leaves at most this share of the size. A sensor is worth it from HELPS on.
LIMITS, HELPS = 0.9, 0.8


@dataclass(frozen=True)
class Row:
    """One fault at one place. `unit` may name a bus. `smallest` is None where `limited_by` says why it is unwatched."""

    cause: str
    unit: str | None
    line: str | None
    smallest: float | None
    confused_with: str
    settled_by: str
    smallest_in: str
    limited_by: str
    smallest_then: float | None


def coverage_rows(scenario: Scenario, has_duty: bool, monitor: Monitor) -> list[Row]:
    """Raises DesignError."""
    grid, setup = scenario.grid, Setup(scenario.grid, has_duty)
    healthy = HealthyGrid(grid, operating_point(designed(grid)), scenario.sample_time, scenario.seed)
    stated, errors, sensors = sights(scenario, healthy, setup), [*halved_errors(setup)], [*added_sensors(setup)]
    with monitor.task("Trying other sensors", len(errors) + len(sensors), "setups") as advance:

        def tried(what_ifs: list[WhatIf]) -> dict[Fault, dict[str, Sight]]:
            outcomes: dict[Fault, dict[str, Sight]] = {fault: {} for fault in stated}
            for what_if in what_ifs:
                seen = sights(scenario, healthy, what_if.setup)
                for fault, name in what_if.names.items():
                    outcomes[fault][name] = seen[fault]
                advance(1)
            return outcomes

        halved, added = tried(errors), tried(sensors)
    rows = []
    for fault, part in faults_of(grid).items():
        now = stated[fault]
        sensor, then = _best_sensor(now, added[fault])
        rows.append(
            Row(
                cause=NAMES[fault.says],
                unit=None if fault.is_on_line else fault.place,
                line=fault.place if fault.is_on_line else None,
                smallest=_rounded(now.smallest),
                confused_with="; ".join(now.confused_with),
                settled_by=sensor,
                smallest_in=KINDS[fault.says].symbol,
                limited_by=_limit(setup, fault, part, now, halved[fault], then),
                smallest_then=_rounded(then.smallest) if sensor else None,
            )
        )
    return rows


def _best_sensor(now: Sight, added: dict[str, Sight]) -> tuple[str, Sight]:
    """Fewer confusions count first, and then a size that is clearly smaller."""
    name, best = "", now
    for other, sight in ((other, sight) for other, sight in added.items() if math.isfinite(sight.smallest)):
        fewer = len(best.confused_with) - len(sight.confused_with)
        if fewer > 0 or (fewer == 0 and sight.smallest < HELPS * best.smallest):
            name, best = other, sight
    return name, best


def _limit(setup: Setup, fault: Fault, part: Line | Node, now: Sight, halved: dict[str, Sight], then: Sight) -> str:
    """The error whose half helps most, or else the margin that the method keeps where the grid file is silent."""
    if math.isinf(now.smallest):
        return f"not watched: {why_unwatched(setup, fault.says, part)}"
    name = min(halved, key=lambda name: halved[name].smallest)
    if fault.says == table.ACTUATOR and then.smallest < min(halved[name].smallest, LIMITS * now.smallest):
        return "the source's voltage, which is not measured"
    if fault.says in (table.SHORT, table.BUS) and _lacks_P_max(setup, part):
        return "the largest load that is assumed without P_max"
    return name if halved[name].smallest <= LIMITS * now.smallest else "no single error"


def _lacks_P_max(setup: Setup, part: Line | Node) -> bool:
    grid = setup.grid
    if not isinstance(part, Line):
        return part.P_max is None
    return any(
        grid.nodes[grid.index[x]].P_max is None for x in (part.source, part.target) if not part.is_measured_at(x)
    )


def _rounded(size: float) -> float | None:
    return float(f"{size:.3g}") if math.isfinite(size) else None
