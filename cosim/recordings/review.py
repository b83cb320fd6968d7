"""What is said of a recording beside its verdict: whether it fits the grid, and what it leaves undiagnosed."""

import shlex
from collections.abc import Container, Mapping, Sequence

from cosim.recordings.columns import COMPLEMENT
from cosim.recordings.table import listed
from cosim.scenario.model import Channel
from cosim.signals import measured_rows
from diag.block import Event
from diag.consistency import Contradiction, Start
from diag.grid import Grid, Line, Unit

MOST_TOLD = 12


def warnings_with_mend(contradictions: Sequence[Contradiction], channels: Mapping[str, Channel]) -> list[str]:
    """Each contradiction, and then the flags that would mend them all."""
    mended = dict(channels)
    for contradiction in contradictions:
        sources = {name: (mended.get(source), scale) for name, (source, scale) in contradiction.mend.items()}
        mended |= {name: Channel(c.name, c.scale * scale) for name, (c, scale) in sources.items() if c}
        mended |= {name: _complement(mended[name]) for name in contradiction.complements}
    flags = [f"--map {shlex.quote(f'{name}={spelled(c)}')}" for name, c in mended.items() if c != channels.get(name)]
    told = [contradiction.text for contradiction in contradictions[:MOST_TOLD]]
    if len(contradictions) > MOST_TOLD:
        told.append(f"{len(contradictions) - MOST_TOLD} more channels do not fit.")
    more = f" and {len(flags) - 3 * MOST_TOLD} more" if len(flags) > 3 * MOST_TOLD else ""
    return [*told, f"The likely mend: {' '.join(flags[: 3 * MOST_TOLD])}{more}"] if flags else told


def _complement(channel: Channel) -> Channel:
    name = channel.name
    return Channel(name.removeprefix(COMPLEMENT) if name.startswith(COMPLEMENT) else COMPLEMENT + name, channel.scale)


def spelled(channel: Channel) -> str:
    """A channel as `Channel.parse` reads it."""
    plain = channel.name if channel.scale == 1 else f"-{channel.name}"
    return plain if Channel.parse(plain) == channel else f"{channel.name}*{channel.scale:.12g}"


def lacking_signals(grid: Grid, recorded: Container[str]) -> list[str]:
    """The V and It that the grid has, and the recording has not."""
    rows = measured_rows(grid)
    names = (rows[quantity].get(i) for i in range(len(grid.nodes)) for quantity in ("V", "It"))
    return [name for name in names if name and name not in recorded]


def coverage_notes(grid: Grid, recorded: Container[str], method: str) -> list[str]:
    """Sentences on the nodes, actuators and lines of which nothing can be said, for lack of a signal."""
    lacking, notes = lacking_signals(grid, recorded), []
    absent = dict.fromkeys(name.partition("_")[2] for name in lacking)
    if lacking:
        noun = "node" if any(bus.name in absent for bus in grid.buses) else "unit"
        notes.append(f"Not recorded: {listed(lacking, 12)}. So {_named(noun, [*absent])} cannot be diagnosed.")
    unwatched = [unit for unit in grid.units if unit.name not in absent and not has_actuator(unit, recorded)]
    for in_paper, needs in ((True, "the controller's integrator v or the duty d"), (False, "the duty d")):
        if names := [unit.name for unit in unwatched if unit.as_in_paper == in_paper]:
            notes.append(
                f"The actuator estimate was left out for {_named('unit', names)}: "
                f"it needs {needs}, which was not recorded."
            )
    return notes + _line_notes(grid, recorded, method)


def _line_notes(grid: Grid, recorded: Container[str], method: str) -> list[str]:
    currents = [f"{end}_{line.name}" for line in grid.lines if line.measured for end in ("Ia", "Ib")]
    lacking = [name for name in currents if name not in recorded]
    notes = [f"Not recorded, though the grid file has measured = true: {listed(lacking, 12)}."] if lacking else []
    single = [f"{'Ia' if x.measured_at == 'from' else 'Ib'}_{x.name}" for x in grid.lines if x.measured_at]
    if lacking := [name for name in single if name not in recorded]:
        notes.append(f"Not recorded, though the grid file has that end measured: {listed(lacking, 12)}.")
    if method not in ("paper", "two-ended"):
        return notes
    balanced = balanced_nodes(grid, recorded)
    unmeasured = (line for line in grid.lines if method == "paper" or not has_currents(line, recorded))
    ends = {line.name: (line.source in balanced) + (line.target in balanced) for line in unmeasured}
    if blind := [name for name, count in ends.items() if count < (1 if method == "paper" else 2)]:
        where = "one end" if method == "paper" else "both ends"
        notes.append(
            f"{_named('Line', blind)} cannot be diagnosed: the {method} method needs V and It at {where} of a line, "
            "and V at every neighbour of that end."
        )
        if grid.as_in_paper and (one_ended := [name for name in blind if ends[name]]):
            notes.append(f"--method paper would watch {_named('line', one_ended)} from one end.")
    return notes


def probe_notes(grid: Grid, starts: Mapping[str, Start], switched: bool, events: Sequence[Event]) -> list[str]:
    """An actuator alarm whose cause is there from the first row may be a probe's error."""
    alarmed, notes = {event.unit for event in events if event.kind == "actuator_fault"}, []
    for unit in (unit for unit in grid.units if unit.name in alarmed):
        start = starts[unit.name]
        fault = (start.loss if switched else 0.0) - start.error
        if not abs(fault) > start.doubt + 0.002 * unit.V_ref:
            continue
        shows = f"Unit {unit.name} shows an actuator fault of {fault:.3g} V from the first row"
        if start.from_duty:
            notes.append(
                f"{shows}, as a wrong V_dc in the grid file or a probe's error would. "
                f"Check both, record Vdc_{unit.name}, or raise V_dc in [tolerance]."
            )
        else:
            notes.append(
                f"{shows}, as a probe's offset or gain error would. V_{unit.name} starts {start.V_error * 1e3:+.0f} mV "
                f"from V_ref, and each 10 mV of error reads as {abs(1 - unit.gains[0]) * 0.01:.2g} V. "
                "Check the probes, or raise V_offset in [tolerance]."
            )
    return notes[:MOST_TOLD]


def has_actuator(unit: Unit, recorded: Container[str]) -> bool:
    """Whether the recording shows what the unit's controller asked for, and what came of it."""
    V, It, v, d = (f"{quantity}_{unit.name}" in recorded for quantity in ("V", "It", "v", "d"))
    return V and It and (d or (v and unit.as_in_paper))


def has_currents(line: Line, recorded: Container[str]) -> bool:
    needed = f"Ia_{line.name}", f"Ib_{line.name}", f"V_{line.source}", f"V_{line.target}"
    return all(name in recorded for name in needed)


def balanced_nodes(grid: Grid, recorded: Container[str]) -> set[str]:
    """The nodes whose current balance lacks no signal: their own V and It, and their neighbours' V."""
    lacking = set(lacking_signals(grid, recorded))
    return {
        node.name
        for node, links in zip(grid.nodes, grid.links, strict=True)
        if f"It_{node.name}" not in lacking
        and all(f"V_{other.name}" not in lacking for other in (node, *(grid.nodes[link.neighbour] for link in links)))
    }


def _named(noun: str, names: Sequence[str]) -> str:
    return f"{noun}{'s' if len(names) > 1 else ''} {listed(names, 12)}"
