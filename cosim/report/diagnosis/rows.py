"""The rows of a diagnosis's chart: one for each quantity that there is a column of."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from cosim.report.chart import Curve, Row
from cosim.report.diagnosis.places import Places
from cosim.results.traces import ESTIMATE, SIGNAL

# More curves than this of a method's own quantity are shown with their nodes or lines, and not all at once.
MOST_AT_ONCE = 8


class Quantity(NamedTuple):
    """How a quantity is drawn. `least_span` and `scale` are those of its row."""

    label: str
    of: Literal["node", "line"] = "node"
    least_span: float = 0.0
    scale: Literal["linear", "ratio", "status"] = "linear"


MEASURED = {
    "V": Quantity("Bus voltage V (V)"),
    "It": Quantity("Filter current I_t (A)"),
    "Ia": Quantity("Line current (A)", "line"),
    "trip": Quantity("Breakers open", "line", 1.0),
    "on": Quantity("Converter runs", least_span=1.0),
}
ESTIMATED = {
    "fa": Quantity("Actuator fault (V)", least_span=0.2),
    "fI": Quantity("Faulty line current (A)", least_span=0.2),
    "P": Quantity("Load (W)", least_span=10.0),
}
DECIDING = {
    "residual": Quantity("Residual ÷ threshold", scale="ratio"),
    "evidence": Quantity("Evidence ÷ threshold", "line", scale="ratio"),
    "relay": Quantity("Reading ÷ pickup", "line", scale="ratio"),
    "status": Quantity("Status σ", scale="status"),
}
FURTHER = {
    "fault": Quantity("Fault in the line (A)", "line", 0.2),
    "d": Quantity("Duty d", least_span=0.01),
    "v": Quantity("Integrator v (V·s)"),
    "probe": Quantity("Probe (V)"),
    "Vdc": Quantity("Source voltage (V)", least_span=1.0),
    "Vref": Quantity("Reference (V)", least_span=0.1),
    "compensation": Quantity("Compensation (V)", least_span=0.2),
}
QUANTITIES = MEASURED | ESTIMATED | DECIDING | FURTHER
COMMANDED = ("d", "Vref", "compensation")
# These are drawn in the row of another quantity.
BESIDE = {"falimit": "fa", "Ib": "Ia"}


def rows_of(columns: Iterable[str], places: Places, users_method: bool = False) -> list[Row]:
    """Of the estimates of a user's method, only those that have a truth are taken to mean what ours do."""
    curves: dict[str, list[Curve]] = {quantity: [] for quantity in QUANTITIES}
    others: dict[str, list[str]] = {}
    for column in columns:
        quantity, _, name = column.partition(":")[2].partition("_")
        row = BESIDE.get(quantity, quantity)
        titles = places.lines if row in QUANTITIES and QUANTITIES[row].of == "line" else places.nodes
        foreign = users_method and column.startswith(ESTIMATE) and row not in ESTIMATED
        if row in QUANTITIES and name in titles and not foreign:
            curves[row] += _curves(column, quantity, titles[name])
        else:
            others.setdefault(quantity, []).append(column)
    known = {
        name: Row(name, how.label, curves[name], how.least_span, how.scale)
        for name, how in QUANTITIES.items()
        if curves[name]
    }
    further = [known.pop(name) for name in FURTHER if name in known]
    return [*known.values(), *(_own_row(quantity, own, places) for quantity, own in others.items()), *further]


def is_own(row: Row) -> bool:
    """Whether the row is of a quantity that a method has of its own, whose meaning is not known here."""
    return row.label == row.name


def _curves(column: str, quantity: str, owner: str) -> list[Curve]:
    if quantity == "falimit":
        return [Curve(column, owner, "threshold", "limit", sign) for sign in (1, -1)]
    if quantity in ("Ia", "Ib"):
        return [
            Curve(column, owner, "at its start") if quantity == "Ia" else Curve(column, owner, "at its end", "second")
        ]
    if not column.startswith(SIGNAL):
        return [Curve(column, owner, "estimate")]
    if quantity in ESTIMATED:
        return [Curve(column, owner, "truth", "truth")]
    return [Curve(column, owner, "commanded" if quantity in COMMANDED else "measured")]


def _own_row(quantity: str, columns: list[str], places: Places) -> Row:
    """Its curves go by their columns' names."""
    names = [column.partition("_")[2] for column in columns]
    of_lines = set(names) <= set(places.lines) and not set(names) < set(places.nodes)
    titles = {} if len(columns) <= MOST_AT_ONCE else places.lines if of_lines else places.nodes
    curves = [Curve(c, titles.get(name), c.partition(":")[2]) for c, name in zip(columns, names, strict=True)]
    return Row(quantity, quantity, curves)
