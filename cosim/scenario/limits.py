"""What a scenario may state, but a plant cannot simulate."""

import math
from collections.abc import Iterator

from cosim.errors import InputError
from cosim.scenario.model import Scenario
from cosim.scenario.physics import table_name
from diag.grid import Grid

# The solver takes about one step in the shortest time constant. At this one (s), a run of 0.2 s takes a minute.
SHORTEST_TIME_CONSTANT = 1e-9


def check_events_act(scenario: Scenario) -> None:
    """An event acts from one sample until another, so one that ends at its own first sample would never act."""
    for number, event in enumerate(scenario.events, start=1):
        if event.until is not None and scenario.sample_at(event.until) <= scenario.sample_at(event.at):
            raise InputError(
                f"{scenario.source}: [[event]] {number} until: the event lasts {event.until - event.at:.3g} s between "
                f"two samples, and would never act; make it at least sample_time = {scenario.sample_time:g} s long, "
                "or lower sample_time"
            )


def check_time_constants(scenario: Scenario) -> None:
    """Refuse a circuit that the solver would take hours for."""
    for seconds, where, formula in _time_constants(scenario.true_grid()):
        if seconds < SHORTEST_TIME_CONSTANT:
            raise InputError(
                f"{scenario.source}: {where}: the time constant {formula} is {seconds:.3g} s, below the plant's limit "
                f"of {SHORTEST_TIME_CONSTANT:g} s; check the value and its unit"
            )


def _time_constants(grid: Grid) -> Iterator[tuple[float, str, str]]:
    for unit in grid.units:
        where = f"{table_name(unit)} L_t"
        yield unit.L_t / (unit.R_t + unit.R_esr) if unit.R_t + unit.R_esr else math.inf, where, "L_t/R_t"
        yield math.sqrt(unit.L_t * unit.C_t), f"{where} and C_t", "√(L_t·C_t)"
    for line in grid.lines:
        ends = [grid.nodes[grid.index[name]] for name in (line.source, line.target)]
        yield line.L / (line.R + sum(node.R_esr for node in ends)), f"[[line]] {line.name!r} L", "L/R"
        for node in ends:
            yield math.sqrt(line.L * node.C_t), f"{table_name(node)} C_t", f"√(L·C_t) with line {line.name!r}"
