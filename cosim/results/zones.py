"""Which breakers a true fault calls for."""

from cosim.scenario import Scenario, ScenarioEvent
from cosim.scenario.events import KINDS


def lines_to_open(scenario: Scenario, fault: ScenarioEvent, time: float) -> set[str]:
    """The lines whose breakers part the fault from the rest of the grid, at this time.

    They are the fault's own line, or every line at a node that is shorted. A stuck breaker passes the duty on to the
    lines around its ends, so the set also holds the lines that are stuck.
    """
    grid, stuck = scenario.grid, stuck_lines(scenario, time)
    ends = {line.name: (line.source, line.target) for line in grid.lines}
    if fault.line is not None:
        lines = {fault.line}
    else:
        lines = grid.lines_at([str(fault.unit)]) if KINDS[fault.kind].shorts_node else set()
    while more := grid.lines_at(node for line in lines & stuck for node in ends[line]) - lines:
        lines |= more
    return lines


def stuck_lines(scenario: Scenario, time: float) -> set[str]:
    return lines_under(scenario, "breaker_stuck", time)


def lines_under(scenario: Scenario, kind: str, time: float) -> set[str]:
    """Those on which an event of this kind acts at this time."""
    return {str(event.line) for event in scenario.events if event.kind == kind and event.acts_at(time)}
