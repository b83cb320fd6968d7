"""The faults of a grid: each cause of the diagnosis's table, at each place where it can be."""

from typing import NamedTuple

from diag.grid import Grid, Line, Node
from diag.two_ended.decide import table


class Kind(NamedTuple):
    """`places` is an attribute of `Grid`. `symbol` is the unit of a size, and `meaning` says what it measures."""

    places: str
    symbol: str
    meaning: str


KINDS = {
    table.SERIES: Kind(
        "lines", "A", "The current that the fault takes from the line. Times R, it is the fault's drop."
    ),
    table.SHORT: Kind("lines", "A", "The current to ground that gives a certain alarm, wherever on the line it is."),
    table.BUS: Kind("nodes", "A", "The current to ground, on top of the node's stated load."),
    table.ACTUATOR: Kind("units", "V", "The error of the bridge's mean voltage."),
    table.V_SENSOR: Kind("nodes", "V", "A step in the sensor's error."),
    table.IT_SENSOR: Kind("units", "A", "A step in the sensor's error."),
}
NAMES = {cause.says: cause.name for cause in table.CAUSES if cause.says in KINDS}


class Fault(NamedTuple):
    """`says` is a verdict of the table, and `place` the name of a line or of a node."""

    says: int
    place: str

    @property
    def is_on_line(self) -> bool:
        return KINDS[self.says].places == "lines"


def faults_of(grid: Grid) -> dict[Fault, Line | Node]:
    return {Fault(says, part.name): part for says in NAMES for part in getattr(grid, KINDS[says].places)}
