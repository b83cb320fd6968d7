"""Which column holds which signal."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field, replace

import numpy as np

from cosim.recordings.table import Table, Unreadable, listed, shown
from cosim.recordings.units import Measure, bare, folded, is_time_name, measure, split_unit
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
# Spellings of a column's name: whole, without its unit, in any letter case, without punctuation, and the last two
# for the end of a path such as `out.V_1`.
WHOLE, STEM, FOLDED, BARE, MEMBER, BARE_MEMBER = range(6)
EXACT, LOOSE = (WHOLE, STEM, MEMBER), (FOLDED, BARE, BARE_MEMBER)


@dataclass(frozen=True)
class Source:
    """A signal is `scale` × 10**`power` times the column at `position`. `label` names that column for --map.

    With `complement`, the signal is 1 less that value.
    """

    position: int
    label: str
    scale: float = 1.0
    power: int = 0
    complement: bool = False


@dataclass
class Selection:
    """The columns to read. `times` holds every time column, which must all agree; it is empty if there is none."""

    times: list[Source] = field(default_factory=list)
    signals: dict[str, Source] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def signal_names(grid: Grid) -> list[str]:
    """All that a recording of this grid can hold: all the V, then all the It, and so on."""
    return [name for names in measured_rows(grid).values() for name in names.values()]


def select(table: Table, grid: Grid, channels: Mapping[str, Channel], sample_time: float | None) -> Selection:
    """Take each signal from where `channels` says, or else from the column of its name.

    With a `sample_time`, no time column is read.
    """
    finder, names, unmeasured = _Finder(table), signal_names(grid), _unmeasured(grid)
    for signal, channel in channels.items():
        if signal not in (*names, "time"):
            cause = unmeasured.get(signal) or f"the grid has no such signal; {suggestion(signal, names)}"
            if channel.name != LEFT_OUT or signal not in unmeasured:
                raise Unreadable(f"--map or [map] {signal}: {cause}")
        elif channel.name != LEFT_OUT or LEFT_OUT in finder.labels:
            finder.take_mapped(signal, channel)
    open_names = [name for name in names if name not in channels]
    finder.take_by_name(open_names, grid)
    chosen = finder.selection
    for signal, cause in unmeasured.items():
        if signal not in channels and any(j not in finder.owner for j in finder.matches(signal, EXACT)):
            chosen.notes.append(f"The column {shown(signal)} is not read: {cause}.")
    time = chosen.signals.pop("time", None)
    if sample_time is None:
        chosen.times = [time] if time else finder.time_columns()
    elif unread := [time.position] if time else finder.named_times():
        chosen.notes.append(
            f"The column {shown(finder.labels[unread[0]])} is not read: by --sample-time, "
            f"the rows start at 0 and are {sample_time:g} s apart."
        )
    chosen.signals = {name: chosen.signals[name] for name in names if name in chosen.signals}
    return chosen


def _unmeasured(grid: Grid) -> dict[str, str]:
    """The signals that the grid file rules out, and how."""
    causes = {f"V_{bus.name}": f"bus {bus.name} has measured = false" for bus in grid.buses if not bus.measured}
    for line in (line for line in grid.lines if not line.measured):
        causes |= dict.fromkeys((f"Ia_{line.name}", f"Ib_{line.name}"), f"line {line.name} lacks measured = true")
    for unit in (unit for unit in grid.units if unit.control != Unit.control):
        causes[f"v_{unit.name}"] = f"unit {unit.name} has control = {unit.control!r}, which has no integrator v"
    return {signal: f"in the grid file, {cause}" for signal, cause in causes.items()}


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
        self.by_value: list[str] = []
        self.first_values: dict[int, float] = {}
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
            found = self.matches(name) or self.matches(re.sub(r"(?i)^ch(annel)? *", "", name), [STEM])
        if not found:
            raise Unreadable(f"has no column {shown(name)} for {signal}; {found_columns(self.table)}")
        return self._only(signal, found)

    def take_mapped(self, signal: str, channel: Channel) -> None:
        lower = signal.startswith("d_") and channel.name.startswith(COMPLEMENT) and channel.name not in self.names
        name = channel.name.removeprefix(COMPLEMENT) if lower else channel.name
        self.take(signal, self.mapped(signal, name.strip()), channel.scale)
        if lower:
            source = self.selection.signals[signal]
            self.selection.signals[signal] = replace(source, label=COMPLEMENT + source.label, complement=True)

    def take(self, signal: str, position: int, scale: float = 1.0) -> None:
        if position in self.owner:
            raise Unreadable(f"column {self.labels[position]} is mapped to both {self.owner[position]} and {signal}")
        self.owner[position] = signal
        power = self._power(signal, position, scaled=abs(scale) != 1)
        self.selection.signals[signal] = Source(position, self.labels[position], scale, power)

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
            # A scope's logic channel D1 is not the duty d_1.
            alike = Counter(map(spelling, others))
            loose = [s for s in others if alike[spelling(s)] == 1 and (level == FOLDED or not s.startswith("d_"))]
            self._take_others(loose, level)
        if self.by_value:
            self.selection.notes.append(
                "The header's letter case does not tell V from v. The columns near V_ref are taken for the bus "
                f"voltages: {listed(self.by_value, 12)}."
            )

    def named_times(self) -> list[int]:
        free = self._free(range(len(self.names)))
        return [j for j in free if is_time_name(re.split("[.:]", self.names[j])[-1]) or is_time_name(self.names[j])]

    def time_columns(self) -> list[Source]:
        free, named = self._free(range(len(self.names))), self.named_times()
        timed = [j for j in free if (self._measure(j) or Measure("")).base == "s"]
        nameless = [j for j in free if not self.names[j]][:1]
        found = [j for j in named if j in timed] or named or timed[:1] or nameless
        found = [j for j in found if bare(self.names[j]) not in ("t", "x", "timestamp")] or found
        return [Source(j, self.labels[j], power=self._power("time", j, scaled=False)) for j in found]

    def _take_others(self, signals: Sequence[str], level: int) -> None:
        for signal in signals:
            if signal not in self.selection.signals and (found := self._free(self.matches(signal, [level]))):
                self.take(signal, self._only(signal, found))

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
        if len(near) != 1:
            raise Unreadable(
                f"the columns {' and '.join(f'#{j + 1} ({shown(self.names[j])})' for j in found)} may each be the bus "
                f"voltage V_{unit.name} or the integrator v_{unit.name}, which differ only in letter case; "
                f"name both, as in --map 'V_{unit.name}=#{found[0] + 1}' --map 'v_{unit.name}=#{found[1] + 1}'"
            )
        if len(found) > 1 or not self.names[near[0]].startswith("V"):
            self.by_value.append(f"V_{unit.name} (#{near[0] + 1})")
        return near[0]

    def _peek(self, positions: Sequence[int]) -> None:
        """Keep the level at which each of these columns starts, in volts."""
        self.first_values = dict.fromkeys(positions, np.nan)
        blocks = (rows.values for rows in self.table.read(positions) if len(rows.numbers)) if positions else iter(())
        for j, values in zip(positions, next(blocks, ()), strict=False):
            stated, known = self._measure(j) or Measure(""), values[np.abs(values) < 1e15][:200]
            if stated.base != "Vs" and len(known):
                self.first_values[j] = float(np.median(known)) * 10.0**stated.power

    def _lacks(self, signal: str, wanted: Set[str]) -> bool:
        return signal in wanted and signal not in self.selection.signals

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
        if stated and stated.base == "%" and not signal.startswith("d_"):
            stated = None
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
