"""The [campaign] table: the ranges from which a campaign draws its runs."""

from collections.abc import Collection
from dataclasses import asdict, dataclass, fields
from statistics import fmean
from typing import Any

from cosim.scenario.events import KINDS
from cosim.scenario.table import Sign, Table
from diag.grid import Grid, Unit

USUAL_FAULTS = ("line", "line_resistance", "short", "actuator")
FAULTS = (*USUAL_FAULTS, "open", "bus_short", "switch_open", "sensor", "parameter")
SHAPES, SIGNALS, SWITCHES = ("step", "ramp", "sine"), ("V", "It"), ("upper", "lower", "both")
PARAMETERS = ("C_t", "L_t", "R_t", "R_esr")
# Keys that count only with a kind of fault, or with wandering loads. Without it, a stored campaign leaves them out.
ONLY_WITH = {
    "sensor": ("signals", "V_error", "It_error"),
    "parameter": ("parameters", "parameter_factor"),
    "switch_open": ("switches",),
    "load_noise": ("load_noise", "load_noise_sigma", "load_noise_tau"),
}
# The current that the default sizes scale with, on a grid of the paper's units or one without loads (A).
PAPER_CURRENT = 5.0
MOST_RUNS, MOST_LOAD_CHANGES = 1_000_000, 10_000

Range = tuple[float, float]


@dataclass(frozen=True)
class Ranges:
    """The table with its defaults filled in. Times and positions are drawn evenly, sizes evenly in their logarithm.

    Attributes
    ----------
    healthy : the share of runs without a fault
    faults, lines, units : the kinds of fault, and where they may be
    at : when a fault begins (s)
    incipient, tau : the share of faults, other than shorts, that rise slowly, and their time constant (s)
    line_size, factor, R_f, position, actuator_size : the keys of the fault's event. A size gets either sign.
    load_changes, load_shapes, load_at : how many in a run, of which shapes, and when (s)
    load_size, load_tau, load_omega : a change or a sinusoid from peak to peak (W), of a ramp (s), of a sine (rad/s)
    mismatch : whether the true parameters are drawn within [tolerance]
    signals, V_error, It_error : which sensor fails, and by how much, with either sign (V, A)
    parameters, parameter_factor : which value changes. C_t and L_t fall by the factor, and resistances rise by it.
    switches : which of a bridge's switches stay open
    load_noise, load_noise_sigma, load_noise_tau : the share of nodes whose load wanders, by how much (W), how fast (s)
    """

    runs: int
    healthy: float
    faults: tuple[str, ...]
    lines: tuple[str, ...]
    units: tuple[str, ...]
    at: Range
    incipient: float
    tau: Range
    line_size: Range
    factor: Range
    R_f: Range
    position: Range
    actuator_size: Range
    load_changes: tuple[int, int]
    load_shapes: tuple[str, ...]
    load_at: Range
    load_size: Range
    load_tau: Range
    load_omega: Range
    mismatch: bool
    signals: tuple[str, ...]
    V_error: Range
    It_error: Range
    parameters: tuple[str, ...]
    parameter_factor: Range
    switches: tuple[str, ...]
    load_noise: float
    load_noise_sigma: Range
    load_noise_tau: Range

    def as_dict(self) -> dict[str, Any]:
        """The keys that count, as JSON and TOML hold them."""
        drawn = {*self.faults, *(["load_noise"] if self.load_noise else [])}
        idle = {key for kind, keys in ONLY_WITH.items() if kind not in drawn for key in keys}
        return {key: value for key, value in _plain(self).items() if key not in idle}

    def places(self, kind: str, grid: Grid) -> list[tuple[str, str | None]]:
        """Where a node's fault of this kind can be: each node of `units` that has the part, with the part's name."""
        nodes = [grid.nodes[grid.index[name]] for name in self.units]
        if kind == "sensor":
            return [
                (n.name, x) for n in nodes for x in self.signals if isinstance(n, Unit) or (n.measured and x == "V")
            ]
        if kind == "parameter":
            return [(n.name, x) for n in nodes for x in self.parameters if getattr(n, x, 0.0) > 0]
        return [(n.name, None) for n in nodes if isinstance(n, Unit) or not KINDS[kind].needs_converter]


def read_campaign(table: Table, grid: Grid, stop: float) -> dict[str, Any]:
    """The keys that the file gives, checked. The others keep following the grid and `stop`."""
    return {key: value for key, value in _plain(read_ranges(table, grid, stop)).items() if key in table}


def read_ranges(table: Table, grid: Grid, stop: float) -> Ranges:
    """Default times scale with `stop`, and default sizes with the grid's voltage and current."""
    table.allow([field.name for field in fields(Ranges)])
    V, slowest = fmean(unit.V_ref for unit in grid.units), min(0.05, stop / 4)
    faults = _names(table, "faults", FAULTS, "kind of fault", USUAL_FAULTS if grid.lines else ("actuator",))
    I = _typical_current(grid)
    ranges = Ranges(
        runs=table.integer("runs", 500, least=1, most=MOST_RUNS),
        healthy=_share(table, "healthy", 0.25),
        faults=faults,
        lines=_names(table, "lines", [line.name for line in grid.lines], "line"),
        units=_names(table, "units", grid.index, "unit"),
        at=_times(table, "at", (0.25 * stop, 0.6 * stop), stop),
        incipient=_share(table, "incipient", 0.5),
        tau=_range(table, "tau", (slowest / 50, slowest)),
        line_size=_range(table, "line_size", (I / 1000, I)),
        factor=_factor(table),
        R_f=_range(table, "R_f", (V / (200 * I), 10 / I * V)),
        position=_position(table),
        actuator_size=_range(table, "actuator_size", (V / 500, V / 10)),
        load_changes=_counts(table, "load_changes", (0, max(3, len(grid.nodes)))),
        load_shapes=_names(table, "load_shapes", SHAPES, "shape"),
        load_at=_times(table, "load_at", (0.1 * stop, 0.9 * stop), stop),
        load_size=_range(table, "load_size", (0.08 * I * V, 2 * I * V)),
        load_tau=_range(table, "load_tau", (slowest / 100, slowest)),
        load_omega=_range(table, "load_omega", (30.0, 1000.0)),
        mismatch=table.flag("mismatch", True),
        signals=_names(table, "signals", SIGNALS, "signal"),
        V_error=_range(table, "V_error", (V / 1000, V / 20)),
        It_error=_range(table, "It_error", (I / 50, I)),
        parameters=_names(table, "parameters", PARAMETERS, "parameter"),
        parameter_factor=_range(table, "parameter_factor", (1.2, 3.0)),
        switches=_names(table, "switches", SWITCHES, "switch"),
        load_noise=_share(table, "load_noise", 0.0),
        load_noise_sigma=_range(table, "load_noise_sigma", (I * V / 200, I * V / 20)),
        load_noise_tau=_range(table, "load_noise_tau", (0.005, 0.1)),
    )
    _check_faults(table, ranges, grid)
    return ranges


def _plain(ranges: Ranges) -> dict[str, Any]:
    return {key: list(value) if isinstance(value, tuple) else value for key, value in asdict(ranges).items()}


def _typical_current(grid: Grid) -> float:
    """The largest current of a load, or of generation, at the start."""
    largest = max(abs(node.P / node.V_ref + node.G * node.V_ref + node.I) for node in grid.nodes)
    return PAPER_CURRENT if grid.as_in_paper or largest == 0 else largest


def _check_faults(table: Table, ranges: Ranges, grid: Grid) -> None:
    """Each kind needs a place, and a key that would change nothing is a mistake."""
    for kind in ranges.faults:
        if KINDS[kind].place == "line" and not grid.lines:
            table.fail("faults", f"the grid has no lines, so it can have no fault of the kind {kind!r}")
        if KINDS[kind].place == "unit" and not ranges.places(kind, grid):
            table.fail("units", f"none of these can have a fault of the kind {kind!r}; name others, or change faults")
    if ranges.parameter_factor[0] <= 1:
        table.fail("parameter_factor", "must be above 1: C_t and L_t are divided by it, and resistances multiplied")
    counting = ranges.as_dict()
    for kind, keys in ONLY_WITH.items():
        for key in (key for key in keys if key in table and key not in counting and key != kind):
            table.fail(
                key, f"counts only with {'load_noise above 0' if kind == 'load_noise' else f'{kind!r} in faults'}"
            )


def _range(table: Table, key: str, default: Range, sign: Sign = "positive") -> Range:
    """`[least, greatest]`, or one number for a value that is the same in every run."""
    if key not in table:
        return float(f"{default[0]:.3g}"), float(f"{default[1]:.3g}")
    is_list = isinstance(table.get(key), list | tuple)
    values = table.numbers(key, sign=sign) if is_list else (table.number(key, sign=sign),) * 2
    if len(values) != 2:
        table.fail(key, f"must be one number, or two as [least, greatest], not {len(values)}")
    if values[0] > values[1]:
        table.fail(key, f"must be [least, greatest], but {values[0]:g} is above {values[1]:g}")
    return values[0], values[1]


def _times(table: Table, key: str, default: Range, stop: float) -> Range:
    times = _range(table, key, default, "non-negative")
    if times[1] >= stop:
        table.fail(key, f"{times[1]:g} s is outside the run; it must be before stop = {stop:g} s")
    return times


def _counts(table: Table, key: str, default: tuple[int, int]) -> tuple[int, int]:
    least, most = _range(table, key, default, "non-negative")
    if not (least.is_integer() and most.is_integer() and most <= MOST_LOAD_CHANGES):
        table.fail(key, f"must be whole numbers up to {MOST_LOAD_CHANGES}, not {table.get(key)!r}")
    return int(least), int(most)


def _factor(table: Table) -> Range:
    factor = _range(table, "factor", (1.05, 4.0))
    if factor[0] <= 1 <= factor[1]:
        table.fail("factor", "must not include 1, which is no fault")
    return factor


def _position(table: Table) -> Range:
    position = _range(table, "position", (0.1, 0.9))
    if position[1] >= 1:
        table.fail("position", f"is a fraction of the line, above 0 and below 1, not {position[1]:g}")
    return position


def _share(table: Table, key: str, default: float) -> float:
    share = table.number(key, default, "non-negative")
    if share > 1:
        table.fail(key, f"is a share (0.25 for 25 %) and must be at most 1, not {share:g}")
    return share


def _names(
    table: Table, key: str, known: Collection[str], what: str, default: tuple[str, ...] | None = None
) -> tuple[str, ...]:
    """A list of names, or a single one. A name that is given twice is drawn twice as often."""
    if key not in table:
        return default or tuple(known)
    given = table.get(key)
    entries = given if isinstance(given, list | tuple) else [given]
    if known and not entries:
        table.fail(key, f"must name at least one {what}")
    return tuple(Table({key: entry}, table.source, table.where).choice(key, known, what) for entry in entries)
