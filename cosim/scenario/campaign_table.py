"""The [campaign] table: the ranges from which a campaign draws its runs. Each event kind declares its own keys."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from statistics import fmean
from typing import Any

from cosim.scenario.campaign_keys import Key, Range, Scales, Values, read_names, read_range, read_share
from cosim.scenario.events import KINDS
from cosim.scenario.events.drawing import Draw, Drawn
from cosim.scenario.hardware_ranges import HARDWARE_KEYS, Hardware, read_hardware
from cosim.scenario.table import Table
from diag.grid import Grid, Line, Node, Unit

DRAWS = dict(sorted(((name, k.draw) for name, k in KINDS.items() if k.draw), key=lambda x: (x[1].rank, x[0])))
FAULTS = tuple(kind for kind in DRAWS if KINDS[kind].is_fault)
# Each harmless kind, and the key of its share.
HARMLESS = {kind: draw.share or kind for kind, draw in DRAWS.items() if kind not in FAULTS}
SHAPES = ("step", "ramp", "sine")
# The current that the default sizes scale with, on a grid of the paper's units or one without loads (A).
PAPER_CURRENT = 5.0
MOST_RUNS, MOST_LOAD_CHANGES = 1_000_000, 10_000


@dataclass(frozen=True)
class Ranges:
    """The table with its defaults filled in. Times and positions are drawn evenly, sizes evenly in their logarithm.

    Attributes
    ----------
    healthy : the share of runs without a fault
    faults, lines, units : the kinds of fault, and where they may be
    at : when a fault begins (s)
    incipient, tau : the share that rises slowly, of the faults that can, and their time constant (s)
    load_changes, load_shapes, load_at : how many in a run, of which shapes, and when (s)
    load_size, load_tau, load_omega : a change or a sinusoid from peak to peak (W), of a ramp (s), of a sine (rad/s)
    mismatch : whether the true parameters are drawn within [tolerance]
    of_kinds : the keys that the event kinds declare
    hardware : the keys that draw converters and sensors, if any do
    """

    runs: int
    healthy: float
    faults: tuple[str, ...]
    lines: tuple[str, ...]
    units: tuple[str, ...]
    at: Range
    incipient: float
    tau: Range
    load_changes: tuple[int, int]
    load_shapes: tuple[str, ...]
    load_at: Range
    load_size: Range
    load_tau: Range
    load_omega: Range
    mismatch: bool
    of_kinds: Values
    hardware: Hardware

    @property
    def harmless(self) -> dict[str, float]:
        """The harmless kinds that are drawn, each with the share of its places that have one in a run."""
        return {kind: self.of_kinds[share] for kind, share in HARMLESS.items() if self.of_kinds[share]}

    def as_dict(self) -> dict[str, Any]:
        """The keys that count, as JSON and TOML hold them. So a new kind changes no stored campaign."""
        counting = {key.name for kind in (*self.faults, *self.harmless) for key in _keys(kind)}
        idle = {name for name, key in KINDS_KEYS.items() if not key.always and name not in counting}
        return {key: value for key, value in _plain(self).items() if key not in idle}

    def places(self, kind: str, grid: Grid) -> list[Drawn]:
        """Where this kind can be, as keys of its event. A fault keeps to `lines` and `units`."""
        declared = KINDS[kind]
        wholes: Sequence[Node | Line] = grid.lines if declared.place == "line" else grid.nodes
        if declared.is_fault:
            by_name = {whole.name: whole for whole in wholes}
            wholes = [by_name[name] for name in (self.lines if declared.place == "line" else self.units)]
        return [
            {declared.place: whole.name, **part}
            for whole in wholes
            if isinstance(whole, Unit) or not declared.needs_converter
            for part in DRAWS[kind].parts(whole, self.of_kinds)
        ]


OWN_KEYS = tuple(field.name for field in fields(Ranges) if field.name not in ("of_kinds", "hardware"))


def _keys(kind: str) -> tuple[Key[Any], ...]:
    if kind not in HARMLESS:
        return DRAWS[kind].keys
    return Key(HARMLESS[kind], lambda table, scales: read_share(table, HARMLESS[kind], 0.0)), *DRAWS[kind].keys


def _declared_keys(draws: dict[str, Draw]) -> dict[str, Key[Any]]:
    """Kinds may share a key, but two keys cannot share a name."""
    keys: dict[str, Key[Any]] = {}
    for kind in draws:
        for key in _keys(kind):
            if key.name in (*OWN_KEYS, *HARDWARE_KEYS) or keys.setdefault(key.name, key) is not key:
                raise TypeError(f"the event kind {kind!r} declares [campaign] {key.name}, which is taken")
    return keys


KINDS_KEYS = _declared_keys(DRAWS)


def read_campaign(table: Table, grid: Grid, stop: float) -> dict[str, Any]:
    """The keys that the file gives, checked. The others keep following the grid and `stop`."""
    return {key: value for key, value in _plain(read_ranges(table, grid, stop)).items() if key in table}


def read_ranges(table: Table, grid: Grid, stop: float) -> Ranges:
    """Default times scale with `stop`, and default sizes with the grid's voltage and current."""
    table.allow([*OWN_KEYS, *KINDS_KEYS, *HARDWARE_KEYS])
    V, I, slowest = fmean(unit.V_ref for unit in grid.units), _typical_current(grid), min(0.05, stop / 4)
    usual = tuple(kind for kind in FAULTS if DRAWS[kind].usual and (grid.lines or KINDS[kind].place != "line"))
    ranges = Ranges(
        runs=table.integer("runs", 500, least=1, most=MOST_RUNS),
        healthy=read_share(table, "healthy", 0.25),
        faults=read_names(table, "faults", FAULTS, "kind of fault", usual),
        lines=read_names(table, "lines", [line.name for line in grid.lines], "line"),
        units=read_names(table, "units", grid.index, "unit"),
        at=_times(table, "at", (0.25 * stop, 0.6 * stop), stop),
        incipient=read_share(table, "incipient", 0.5),
        tau=read_range(table, "tau", (slowest / 50, slowest)),
        load_changes=_counts(table, "load_changes", (0, max(3, len(grid.nodes)))),
        load_shapes=read_names(table, "load_shapes", SHAPES, "shape"),
        load_at=_times(table, "load_at", (0.1 * stop, 0.9 * stop), stop),
        load_size=read_range(table, "load_size", (0.08 * I * V, 2 * I * V)),
        load_tau=read_range(table, "load_tau", (slowest / 100, slowest)),
        load_omega=read_range(table, "load_omega", (30.0, 1000.0)),
        mismatch=table.flag("mismatch", True),
        of_kinds=Values({name: key.read(table, Scales(V, I, stop)) for name, key in KINDS_KEYS.items()}),
        hardware=read_hardware(table, grid, Scales(V, I, stop)),
    )
    _check_places(table, ranges, grid)
    _check_idle_keys(table, ranges)
    return ranges


def _plain(ranges: Ranges) -> dict[str, Any]:
    values = {key: getattr(ranges, key) for key in OWN_KEYS} | ranges.of_kinds | ranges.hardware
    return {key: list(value) if isinstance(value, tuple) else value for key, value in values.items()}


def _typical_current(grid: Grid) -> float:
    """The largest current of a load, or of generation, at the start."""
    largest = max(abs(node.P / node.V_ref + node.G * node.V_ref + node.I) for node in grid.nodes)
    return PAPER_CURRENT if grid.as_in_paper or largest == 0 else largest


def _check_places(table: Table, ranges: Ranges, grid: Grid) -> None:
    for kind in (kind for kind in (*ranges.faults, *ranges.harmless) if not ranges.places(kind, grid)):
        if kind in HARMLESS:
            table.fail(HARMLESS[kind], f"this grid has no place for an event of the kind {kind!r}")
        if KINDS[kind].place == "line" and not grid.lines:
            table.fail("faults", f"the grid has no lines, so it can have no fault of the kind {kind!r}")
        cause = f"none of these can have a fault of the kind {kind!r}; name others, or change faults"
        table.fail(f"{KINDS[kind].place}s", cause)


def _check_idle_keys(table: Table, ranges: Ranges) -> None:
    """A key that would change nothing is a mistake."""
    counting = {*ranges.as_dict(), *HARMLESS.values()}
    for name in (name for name, key in KINDS_KEYS.items() if name in table and name not in counting):
        kinds = (kind for kind, draw in DRAWS.items() if KINDS_KEYS[name] in draw.keys)
        needs = (f"{HARMLESS[kind]} above 0" if kind in HARMLESS else f"{kind!r} in faults" for kind in kinds)
        table.fail(name, f"counts only with {' or '.join(needs)}")


def _times(table: Table, key: str, default: Range, stop: float) -> Range:
    times = read_range(table, key, default, "non-negative")
    if times[1] >= stop:
        table.fail(key, f"{times[1]:g} s is outside the run; it must be before stop = {stop:g} s")
    return times


def _counts(table: Table, key: str, default: tuple[int, int]) -> tuple[int, int]:
    least, most = read_range(table, key, default, "non-negative")
    if not (least.is_integer() and most.is_integer() and most <= MOST_LOAD_CHANGES):
        table.fail(key, f"must be whole numbers up to {MOST_LOAD_CHANGES}, not {table.get(key)!r}")
    return int(least), int(most)
