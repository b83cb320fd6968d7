"""Which column holds which signal."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from cosim.recordings.table import Table, Unreadable, listed, shown
from cosim.recordings.units import Measure, bare, folded, is_time_name, measure, split_unit
from cosim.scenario.model import Channel
from cosim.scenario.table import suggestion
from diag.grid import Grid, Unit

QUANTITIES = ("V", "It", "v")
# As the column of a signal, this leaves the signal out.
LEFT_OUT = "none"


@dataclass(frozen=True)
class Source:
    """A signal is `scale` × 10**`power` times the column at `position`. `label` names that column for --map."""

    position: int
    label: str
    scale: float = 1.0
    power: int = 0


@dataclass
class Selection:
    """The columns to read. `times` holds every time column, which must all agree; it is empty if there is none."""

    times: list[Source] = field(default_factory=list)
    signals: dict[str, Source] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def signal_names(grid: Grid) -> list[str]:
    """All the V, then all the It, then all the v."""
    return [f"{quantity}_{unit.name}" for quantity in QUANTITIES for unit in grid.units]


def select(table: Table, grid: Grid, channels: Mapping[str, Channel], timed: bool) -> Selection:
    """Take each signal from where `channels` says, or else from the column of its name."""
    finder, names = _Finder(table), signal_names(grid)
    for signal, channel in channels.items():
        if signal not in (*names, "time"):
            raise Unreadable(f"--map or [map] {signal}: the grid has no such signal; {suggestion(signal, names)}")
        if channel.name != LEFT_OUT or LEFT_OUT in finder.labels:
            finder.take(signal, finder.mapped(signal, channel.name), channel.scale)
    open_names = [name for name in names if name not in channels]
    finder.take_by_name(open_names, grid)
    chosen = finder.selection
    time = chosen.signals.pop("time", None)
    chosen.times = [] if not timed else [time] if time else finder.time_columns()
    chosen.signals = {name: chosen.signals[name] for name in names if name in chosen.signals}
    return chosen


def found_columns(table: Table) -> str:
    """The end of a message about a missing column."""
    return f"the columns found are {column_list(table)}"


def column_list(table: Table) -> str:
    """The file's columns, as --map takes them."""
    return listed([shown(column.name) if column.name else f"#{j + 1}" for j, column in enumerate(table.columns)])


class _Finder:
    """Looks names up from the strictest spelling to the loosest, and gives each column to one signal."""

    def __init__(self, table: Table) -> None:
        self.table, self.selection = table, Selection()
        self.names = [unicodedata.normalize("NFC", column.name) for column in table.columns]
        counts = Counter(self.names)
        self.labels = [name if name and counts[name] == 1 else f"#{j + 1}" for j, name in enumerate(self.names)]
        self.owner: dict[int, str] = {}
        self.spellings: dict[tuple[int, str], list[int]] = defaultdict(list)
        for j, name in enumerate(self.names):
            stem = split_unit(name)[0]
            member = split_unit(re.split("[.:]", name)[-1])[0]
            for key in enumerate((name, stem, folded(stem), bare(stem), member, bare(member))):
                self.spellings[key].append(j)

    def matches(self, name: str, levels: Sequence[int] = range(6)) -> list[int]:
        name = unicodedata.normalize("NFC", name).strip()
        keys = (name, name, folded(name), bare(name), name, bare(name))
        return next((found for k in levels if keys[k] and (found := self.spellings.get((k, keys[k])))), [])

    def mapped(self, signal: str, name: str) -> int:
        """A name, `#3` for the third column, or `CH3` for Keysight's `3`."""
        if (place := re.fullmatch(r"#([0-9]{1,9})", name)) and name not in self.names:
            found = [int(place[1]) - 1] if 1 <= int(place[1]) <= len(self.names) else []
        else:
            found = self.matches(name) or self.matches(re.sub(r"(?i)^ch(annel)? *", "", name), [1])
        if not found:
            raise Unreadable(f"has no column {shown(name)} for {signal}; {found_columns(self.table)}")
        return self._only(signal, found)

    def take(self, signal: str, position: int, scale: float = 1.0) -> None:
        if position in self.owner:
            raise Unreadable(f"column {self.labels[position]} is mapped to both {self.owner[position]} and {signal}")
        self.owner[position] = signal
        power = self._power(signal, position, scaled=abs(scale) != 1)
        self.selection.signals[signal] = Source(position, self.labels[position], scale, power)

    def take_by_name(self, signals: Sequence[str], grid: Grid) -> None:
        """Exact names come first, so that a loose spelling never takes another signal's column."""
        for levels in ([0], [1], [4]):
            for signal in signals:
                found = self._free(self.matches(signal, levels))
                twin = f"{'V' if signal[0] == 'v' else 'v'}{signal[1:]}"
                lone_v = signal[0] == "v" and twin in signals and twin not in self.selection.signals
                if len(found) == 1 and signal not in self.selection.signals and not lone_v:
                    self.take(signal, found[0])
        for levels in ([2], [3], [5]):
            spelled = Counter((folded if levels == [2] else bare)(unit.name) for unit in grid.units)
            for unit in grid.units:
                if spelled[(folded if levels == [2] else bare)(unit.name)] == 1:
                    self._take_loosely(unit, [s for q in QUANTITIES if (s := f"{q}_{unit.name}") in signals], levels)

    def time_columns(self) -> list[Source]:
        free = self._free(range(len(self.names)))
        named = [j for j in free if is_time_name(re.split("[.:]", self.names[j])[-1]) or is_time_name(self.names[j])]
        timed = [j for j in free if (self._measure(j) or Measure("")).base == "s"]
        nameless = [j for j in free if not self.names[j]][:1]
        found = [j for j in named if j in timed] or named or timed[:1] or nameless
        found = [j for j in found if bare(self.names[j]) not in ("t", "x", "timestamp")] or found
        return [Source(j, self.labels[j], power=self._power("time", j, scaled=False)) for j in found]

    def _take_loosely(self, unit: Unit, signals: Sequence[str], levels: Sequence[int]) -> None:
        V, It, v = (f"{quantity}_{unit.name}" for quantity in QUANTITIES)
        wanted = [signal for signal in signals if signal not in self.selection.signals]
        if It in wanted and (found := self._free(self.matches(It, levels))):
            self.take(It, self._only(It, found))
        found = self._free(self.matches(V, levels))
        if found and V in wanted:
            voltage = self._voltage_among(unit, found)
            self.take(V, voltage)
            found.remove(voltage)
        if v in wanted and (found := [j for j in found if not self._holds_voltage(unit, j)]):
            self.take(v, self._only(v, found))

    def _voltage_among(self, unit: Unit, found: list[int]) -> int:
        """Without letter case, V and v are told apart by their values: the bus voltage is near its reference."""
        if len(found) == 1 and self.names[found[0]][0] == "V":
            return found[0]
        near = [j for j in found if self._holds_voltage(unit, j)]
        places = " and ".join(f"#{j + 1}" for j in found)
        if len(near) != 1:
            raise Unreadable(
                f"{shown(self.names[found[0]])} (column {places}) may be the bus voltage V_{unit.name} or the "
                f"integrator v_{unit.name}, which differ only in letter case; say where the voltage is, as in "
                f"--map 'V_{unit.name}=#{found[0] + 1}'; {found_columns(self.table)}"
            )
        self.selection.notes.append(
            f"Column #{near[0] + 1}, {shown(self.names[near[0]])}, is taken for the bus voltage V_{unit.name} "
            f"and not the integrator, as it is near {unit.V_ref:g} V."
        )
        return near[0]

    def _holds_voltage(self, unit: Unit, position: int) -> bool:
        stated = self._measure(position) or Measure("")
        first = next((rows.values[0] for rows in self.table.read([position]) if len(rows.numbers)), np.empty(0))
        known = first[np.isfinite(first)][:200] * 10.0**stated.power
        return stated.base != "Vs" and len(known) > 0 and abs(np.median(known) / unit.V_ref - 1) < 0.1

    def _free(self, positions: Sequence[int]) -> list[int]:
        return [j for j in positions if j not in self.owner]

    def _only(self, signal: str, found: Sequence[int]) -> int:
        if len(found) > 1:
            places = listed([f"#{j + 1} ({shown(self.names[j])})" for j in found])
            raise Unreadable(
                f"{signal} may be any of the columns {places}; choose one, as in --map '{signal}=#{found[0] + 1}'"
            )
        return found[0]

    def _unit_text(self, position: int) -> str:
        return self.table.columns[position].unit or split_unit(self.names[position])[1]

    def _measure(self, position: int) -> Measure | None:
        return measure(self._unit_text(position))

    def _power(self, signal: str, position: int, scaled: bool) -> int:
        """The column's prefix. A current may be in volts, as a scope sees its probe."""
        if self.names[position] == signal and not self.table.columns[position].unit:
            return 0  # What looks like a unit is the end of a grid unit's name.
        stated, label, text = self._measure(position), self.labels[position], shown(self._unit_text(position))
        if stated and (stated.base in ("s", "") if signal == "time" else stated.base != "s"):
            return stated.power
        if scaled:
            return 0
        if signal == "time" and not self._unit_text(position).casefold().startswith("time"):
            raise Unreadable(
                f"the time column {label} is in {text}, which is no known unit of time; "
                f"give the seconds in one, as in --map 'time={label}*0.001'"
            )
        self.selection.notes.append(f"The unit {text} of column {label} is not known; {signal} is taken to be in SI.")
        return 0
