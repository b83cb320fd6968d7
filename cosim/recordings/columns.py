"""Which column holds which signal."""

from collections import Counter
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field, replace

import numpy as np

from cosim.recordings.lookup import BARE, BARE_MEMBER, EXACT, FOLDED, LOOSE, Lookup, Source
from cosim.recordings.table import Unreadable, listed, shown
from cosim.recordings.time_column import find_clocks, time_source
from cosim.recordings.units import Measure, bare, folded, inner_unit, is_time_name, measure
from cosim.scenario.model import Channel
from cosim.scenario.table import suggestion
from cosim.signals import measured_rows
from diag.grid import Grid, Node, Unit

# These need care with letter case, as V and v differ in nothing else.
QUANTITIES = ("V", "It", "v")
# As the column of a signal, this leaves the signal out.
LEFT_OUT = "none"
# Before the column of a duty, this says that the column holds the lower switch's share.
COMPLEMENT = "1-"


@dataclass
class Selection:
    """The columns to read. `times` holds each file's time columns. A file may have none."""

    times: dict[int, list[Source]] = field(default_factory=dict)
    signals: dict[str, Source] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def signal_names(grid: Grid) -> list[str]:
    """All that a recording of this grid can hold: all the V, then all the It, and so on."""
    return [name for names in measured_rows(grid).values() for name in names.values()]


def select(lookup: Lookup, grid: Grid, channels: Mapping[str, Channel], sample_time: float | None) -> Selection:
    """Take each signal from where `channels` says, or else from the column of its name.

    With a `sample_time`, no time column is read.
    """
    finder, names, unmeasured = _Finder(lookup), signal_names(grid), _unmeasured(grid)
    for signal, channel in channels.items():
        left_out = channel.name == LEFT_OUT and LEFT_OUT not in lookup.labels
        if signal not in (*names, "time") and not (left_out and signal in unmeasured):
            cause = unmeasured.get(signal) or f"the grid has no such signal; {suggestion(signal, names)}"
            raise Unreadable(f"--map or [map] {signal}: {cause}")
        if not left_out:
            finder.take_mapped(signal, channel)
    finder.take_by_name([name for name in names if name not in channels], grid)
    chosen = finder.selection
    for signal, cause in unmeasured.items():
        if signal not in channels and any(j not in finder.owner for j in lookup.matches(signal, EXACT)):
            chosen.notes.append(f"The column {shown(signal)} is not read: {cause}.")
    for file in sorted({source.file for source in chosen.signals.values()}):
        chosen.times[file] = finder.clocks(file, sample_time)
    chosen.signals = {name: chosen.signals[name] for name in names if name in chosen.signals}
    return chosen


def _unmeasured(grid: Grid) -> dict[str, str]:
    """The signals that the grid file rules out, and how."""
    causes = {f"V_{bus.name}": f"bus {bus.name} has measured = false" for bus in grid.buses if not bus.measured}
    for line in (line for line in grid.lines if not line.measured):
        cause = f'has measured = "{line.measured_at}"' if line.measured_at else "lacks measured = true"
        ends = (end for end, node in (("Ia", line.source), ("Ib", line.target)) if not line.is_measured_at(node))
        causes |= {f"{end}_{line.name}": f"line {line.name} {cause}" for end in ends}
    for unit in (unit for unit in grid.units if unit.control != Unit.control):
        causes[f"v_{unit.name}"] = f"unit {unit.name} has control = {unit.control!r}, which has no integrator v"
    return {signal: f"in the grid file, {cause}" for signal, cause in causes.items()}


class _Finder:
    """Looks names up from the strictest spelling to the loosest, and gives each column to one signal."""

    def __init__(self, lookup: Lookup) -> None:
        self.lookup, self.selection = lookup, Selection()
        self.names, self.matches, self._only = lookup.names, lookup.matches, lookup.only
        self.owner: dict[int, str] = {}
        self.by_value: list[str] = []
        self.first_values: dict[int, float] = {}

    def take_mapped(self, signal: str, channel: Channel) -> None:
        """A time that names no file is that of every file."""
        lower = signal.startswith("d_") and channel.name.startswith(COMPLEMENT) and channel.name not in self.names
        file, name = self.lookup.split_file(channel.name.removeprefix(COMPLEMENT).strip() if lower else channel.name)
        if signal == "time":
            for k in range(len(self.lookup.paths)) if file is None else [file]:
                position = self._claim(signal, self.lookup.mapped(signal, name, k))
                self.selection.times[k] = [time_source(self.lookup, position, channel.scale)]
            return
        self.take(signal, self.lookup.mapped(signal, name, file), channel.scale)
        if lower:
            source = self.selection.signals[signal]
            self.selection.signals[signal] = replace(source, label=COMPLEMENT + source.label, complement=True)

    def take(self, signal: str, position: int, scale: float = 1.0) -> None:
        power = self._power(signal, self._claim(signal, position), scaled=abs(scale) != 1)
        self.selection.signals[signal] = self.lookup.source(position, scale, power)

    def clocks(self, file: int, sample_time: float | None) -> list[Source]:
        """The user decides, then the file's format, then the columns' names."""
        lookup, own, mapped = self.lookup, self.lookup.of_file[file], self.selection.times.get(file)
        if sample_time is not None:
            named = (lookup.labels[j] for j in self._free(own) if is_time_name(self.names[j]))
            if unread := mapped[0].label if mapped else next(named, None):
                self.selection.notes.append(
                    f"The column {shown(unread)} is not read: by --sample-time, "
                    f"the rows start at 0 and are {sample_time:g} s apart."
                )
            return []
        if mapped:
            return mapped
        stated = dict.fromkeys(lookup.columns[j].clock for j in own if j in self.owner)
        found = [own[clock] for clock in stated if clock is not None]
        if None in stated:
            others = {own[clock] for j in own if (clock := lookup.columns[j].clock) is not None}
            named_clocks = find_clocks(
                lookup, file, [j for j in self._free(own) if j not in others], self.selection.notes
            )
            found = found + named_clocks if named_clocks else []
        return [time_source(lookup, j) for j in found]

    def take_by_name(self, signals: Sequence[str], grid: Grid) -> None:
        """Exact names come first, so that a loose spelling never takes another signal's column."""
        wanted = set(signals)
        others = [signal for signal in signals if signal.partition("_")[0] not in QUANTITIES]
        for level in EXACT:
            for node in grid.nodes:
                self._take_exactly(node, wanted, level)
            self._take_others(others, level)
        for level in LOOSE:
            spelling = folded if level == FOLDED else bare
            spelled = Counter(spelling(node.name) for node in grid.nodes)
            units = [unit for unit in grid.nodes if spelled[spelling(unit.name)] == 1]
            self._peek(self._free([j for unit in units for j in self.matches(f"V_{unit.name}", [level])]))
            for unit in units:
                self._take_loosely(unit, wanted, level)
            alike = Counter(map(spelling, others))
            self._take_others([signal for signal in others if alike[spelling(signal)] == 1], level)
        if self.by_value:
            self.selection.notes.append(
                "The header's letter case does not tell V from v. The columns near V_ref are taken for the bus "
                f"voltages: {listed(self.by_value, 12)}."
            )

    def _claim(self, signal: str, position: int) -> int:
        if position in self.owner:
            label = self.lookup.labels[position]
            raise Unreadable(f"column {label} is mapped to both {self.owner[position]} and {signal}")
        self.owner[position] = signal
        return position

    def _take_others(self, signals: Sequence[str], level: int) -> None:
        for signal in signals:
            found = [] if signal in self.selection.signals else self._free(self.matches(signal, [level]))
            if signal.startswith("d_") and level in (BARE, BARE_MEMBER):
                found = [j for j in found if not self._is_logic(j)]
            if found:
                self.take(signal, self._only(signal, found))

    def _is_logic(self, position: int) -> bool:
        """A scope's logic channel D1 is not the duty d_1. It has two levels, and neither is between 0 and 1."""
        values = self.lookup.first_values([position])[position]
        levels = np.unique(values[np.isfinite(values)])
        return len(levels) <= 2 and not np.any((levels > 0) & (levels < 1))

    def _take_exactly(self, unit: Node, wanted: Set[str], level: int) -> None:
        """Where the header's letter case was changed, as `IT_1` shows, that of V and v says nothing."""
        V, It, v = (f"{quantity}_{unit.name}" for quantity in QUANTITIES)
        recased = not self.matches(It, EXACT) and self.matches(It, [FOLDED])
        for signal in () if recased else (It, V, v):
            found = self._free(self.matches(signal, [level]))
            lone_v = signal == v and self._lacks(V, wanted)
            if len(found) == 1 and self._lacks(signal, wanted) and not lone_v:
                self.take(signal, found[0])

    def _take_loosely(self, unit: Node, wanted: Set[str], level: int) -> None:
        """Without letter case, V and v are told apart by their values: the bus voltage is near its reference."""
        V, It, v = (f"{quantity}_{unit.name}" for quantity in QUANTITIES)
        if self._lacks(It, wanted) and (found := self._free(self.matches(It, [level]))):
            self.take(It, self._only(It, found))
        found = self._free(self.matches(V, [level]))
        near = [j for j in found if abs(self.first_values[j] / unit.V_ref - 1) < 0.1]
        if self._lacks(V, wanted) and (near or len(found) > 1):
            self.take(V, self._voltage_among(unit, found, near))
        elif self._lacks(V, wanted) and found and self.names[found[0]].startswith("V"):
            self.take(V, found[0])
        if self._lacks(v, wanted) and (others := self._free([j for j in found if j not in near])):
            self.take(v, self._only(v, others))

    def _voltage_among(self, unit: Node, found: list[int], near: list[int]) -> int:
        places = [self.lookup.place(j) for j in found]
        if len(near) != 1:
            columns = " and ".join(f"{place} ({shown(self.names[j])})" for j, place in zip(found, places, strict=True))
            raise Unreadable(
                f"the columns {columns} may each be the bus "
                f"voltage V_{unit.name} or the integrator v_{unit.name}, which differ only in letter case; "
                f"name both, as in --map 'V_{unit.name}={places[0]}' --map 'v_{unit.name}={places[1]}'"
            )
        if len(found) > 1 or not self.names[near[0]].startswith("V"):
            self.by_value.append(f"V_{unit.name} ({self.lookup.place(near[0])})")
        return near[0]

    def _peek(self, positions: Sequence[int]) -> None:
        """Keep the level at which each of these columns starts, in volts."""
        self.first_values = dict.fromkeys(positions, np.nan)
        for j, values in self.lookup.first_values(positions).items():
            stated, known = self.lookup.measure(j) or Measure(""), values[np.abs(values) < 1e15][:200]
            if stated.base != "Vs" and len(known):
                self.first_values[j] = float(np.median(known)) * 10.0**stated.power

    def _lacks(self, signal: str, wanted: Set[str]) -> bool:
        return signal in wanted and signal not in self.selection.signals

    def _free(self, positions: Sequence[int]) -> list[int]:
        return [j for j in positions if j not in self.owner]

    def _power(self, signal: str, position: int, scaled: bool) -> int:
        """The column's prefix. A current may be in volts, as a scope sees its probe."""
        name, label, stated = self.names[position], self.lookup.labels[position], self.lookup.measure(position)
        beside, inner = self.lookup.columns[position].unit, inner_unit(name)
        if name == signal:  # What looks like a unit is the end of a node's name.
            stated, inner = measure(beside), ""
        if (in_name := measure(inner)) and in_name.power and not (stated and stated.power == in_name.power):
            # A program's default, such as Volts, says less than a prefix that someone typed.
            stated, taken = (stated, beside) if stated and stated.power else (in_name, inner)
            if beside or not scaled:
                header = f", and in {shown(beside)} by its header" if beside else ""
                self.selection.notes.append(
                    f"The column {label} is in {shown(inner)} by its name{header}. It is taken to be in {shown(taken)}."
                )
            else:  # The user's scale is the one that the name calls for.
                return 0
        if stated and stated.base != "s" and (stated.base != "%" or signal.startswith("d_")):
            return stated.power
        if not scaled:
            text = shown(self.lookup.unit_text(position))
            self.selection.notes.append(
                f"The unit {text} of column {label} is not known; {signal} is taken to be in SI."
            )
        return 0
