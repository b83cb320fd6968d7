"""The nodes and lines of a summary, and which of them a reader wants to see first."""

from collections.abc import Iterable

from cosim.results.summary import Summary
from cosim.results.words import At, Located

MOST_LINES_AT_A_NODE = 3


class Places:
    """A node and a line may have one name, so a chart knows each by its title, such as "bus 2" or "line 2".

    Attributes
    ----------
    nodes, lines : the title for each name
    ends : the two nodes of each line
    """

    def __init__(self, summary: Summary) -> None:
        scenario = summary.scenario
        self.nodes = {unit.name: f"unit {unit.name}" for unit in scenario.units}
        self.nodes |= {bus.name: f"bus {bus.name}" for bus in scenario.buses}
        self.lines = {line.name: f"line {line.name}" for line in scenario.lines}
        self.ends = scenario.ends

    def nodes_of(self, event: Located) -> list[str]:
        """The node of an event, or both ends of its line."""
        if event.line in self.ends:
            return list(self.ends[event.line])
        return [event.unit] if event.unit in self.nodes else []

    def titles_of(self, event: Located) -> list[str]:
        """The same as titles, with the line first."""
        line = [self.lines[event.line]] if event.line in self.lines else []
        return [*line, *(self.nodes[name] for name in self.nodes_of(event))]

    def by_interest(self, *summaries: Summary) -> tuple[list[str], list[str]]:
        """All nodes, and all lines: those with alarms first, then those with true faults, then the others."""
        events = [event for summary in summaries for event in _of_interest(summary)]
        nodes = list(dict.fromkeys([*(name for event in events for name in self.nodes_of(event)), *self.nodes]))
        rank = {name: k for k, name in enumerate(nodes)}
        nearest = sorted(self.lines, key=lambda line: sorted(rank[end] for end in self.ends[line]))
        faulty = [event.line for event in events if event.line in self.lines]
        return nodes, list(dict.fromkeys([*faulty, *nearest]))

    def lines_at(self, node: str, lines: Iterable[str]) -> list[str]:
        """The first few of `lines` that end at the node."""
        return [line for line in lines if node in self.ends[line]][:MOST_LINES_AT_A_NODE]


def _of_interest(summary: Summary) -> list[Located]:
    return [
        *(event for event in summary.events if event.is_alarm),
        *(summary.score.faults if summary.score else ()),
        *(At(name) for name in summary.collapsed),
        *(At(load.unit) for load in summary.absurd_loads),
        *summary.events,
    ]
