"""Which residuals each node's test reads."""

from collections.abc import Collection
from typing import NamedTuple

from diag.grid import Grid, Line


class Place(NamedTuple):
    """A residual: "r" or "w" of a node, or "line" for I − Î at that node's end of a line."""

    kind: str
    node: int
    line: Line | None = None


class Wiring:
    """`measured` holds the ends whose current is given, each as the names of the line and of the node."""

    def __init__(self, grid: Grid, measured: Collection[tuple[str, str]]) -> None:
        self._grid, self._measured = grid, measured
        self.channels: list[list[Place]] = []
        for i, links in enumerate(grid.links):
            own = [Place("r", i), Place("w", i), *(self.holder(i, link.line) for link in links)]
            self.channels.append([*dict.fromkeys([*own, *(self.holder(k.neighbour, k.line) for k in links)])])

    def holder(self, i: int, line: Line) -> Place:
        """The residual of node `i` that holds this line's Î."""
        return Place("line", i, line) if (line.name, self._grid.nodes[i].name) in self._measured else Place("w", i)

    def residuals(self, i: int) -> int:
        """How many of the node's channels are its own. They come first."""
        return sum(place.node == i for place in self.channels[i])

    def lines(self, i: int, are_measured: bool) -> list[Line]:
        return [link.line for link in self._grid.links[i] if (self.holder(i, link.line).kind == "line") == are_measured]
