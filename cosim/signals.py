"""The names of a grid's signals, as in `signals.csv`: `<quantity>_<name of a node or line>`."""

from diag.grid import Grid, Unit


def measured_rows(grid: Grid) -> dict[str, dict[int, str]]:
    """For each field of `Samples`, the rows that this grid can measure, with their names."""
    units = dict(enumerate(unit.name for unit in grid.units))
    return _named(
        V={i: node.name for i, node in enumerate(grid.nodes) if node.measured},
        It=units,
        v={i: name for i, name in units.items() if grid.units[i].control == Unit.control},
        d=units,
        Vdc=units,
        Ia={k: line.name for k, line in enumerate(grid.lines) if line.is_measured_at(line.source)},
        Ib={k: line.name for k, line in enumerate(grid.lines) if line.is_measured_at(line.target)},
        trip=dict(enumerate(line.name for line in grid.lines)),
        on=units,
        probe=units,
    )


def true_rows(grid: Grid) -> dict[str, dict[int, str]]:
    """The same for each field of `Truth`."""
    nodes = dict(enumerate(grid.index))
    return _named(P=nodes, fa=dict(enumerate(unit.name for unit in grid.units)), fI=nodes)


def _named(**owners: dict[int, str]) -> dict[str, dict[int, str]]:
    return {quantity: {row: f"{quantity}_{name}" for row, name in rows.items()} for quantity, rows in owners.items()}
