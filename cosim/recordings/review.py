"""What is said of a recording beside its verdict: whether it fits the grid, and what it leaves undiagnosed."""

import shlex
from collections.abc import Mapping, Sequence

from cosim.recordings.table import listed
from cosim.scenario.model import Channel
from diag.block import Event
from diag.consistency import Contradiction, Start
from diag.grid import Grid

MOST_TOLD = 12


def warnings_with_mend(contradictions: Sequence[Contradiction], channels: Mapping[str, Channel]) -> list[str]:
    """Each contradiction, and then the flags that would mend them all."""
    mended = dict(channels)
    for contradiction in contradictions:
        sources = {name: (mended.get(source), scale) for name, (source, scale) in contradiction.mend.items()}
        mended |= {name: Channel(c.name, c.scale * scale) for name, (c, scale) in sources.items() if c}
    flags = [f"--map {shlex.quote(f'{name}={spelled(c)}')}" for name, c in mended.items() if c != channels.get(name)]
    told = [contradiction.text for contradiction in contradictions[:MOST_TOLD]]
    if len(contradictions) > MOST_TOLD:
        told.append(f"{len(contradictions) - MOST_TOLD} more channels do not fit.")
    more = f" and {len(flags) - 3 * MOST_TOLD} more" if len(flags) > 3 * MOST_TOLD else ""
    return [*told, f"The likely mend: {' '.join(flags[: 3 * MOST_TOLD])}{more}"] if flags else told


def spelled(channel: Channel) -> str:
    """A channel as `Channel.parse` reads it."""
    plain = channel.name if channel.scale == 1 else f"-{channel.name}"
    return plain if Channel.parse(plain) == channel else f"{channel.name}*{channel.scale:.12g}"


def coverage_notes(grid: Grid, recorded: Mapping[str, Channel], method: str) -> list[str]:
    """Sentences on the units, actuators and lines of which nothing can be said."""
    units = [unit.name for unit in grid.units]
    measured = [name for name in units if f"V_{name}" in recorded and f"It_{name}" in recorded]
    notes = []
    if lacking := [f"{q}_{name}" for name in units for q in ("V", "It") if f"{q}_{name}" not in recorded]:
        absent = [name for name in units if name not in measured]
        notes.append(f"Not recorded: {listed(lacking, 12)}. So {_named('unit', absent)} cannot be diagnosed.")
    if without_v := [name for name in measured if f"v_{name}" not in recorded]:
        notes.append(
            f"The actuator estimate was left out for {_named('unit', without_v)}: "
            "it needs the controller's integrator v, which was not recorded."
        )
    balanced = balanced_units(grid, recorded)
    ends = {line.name: (line.source in balanced) + (line.target in balanced) for line in grid.lines}
    if blind := [name for name, count in ends.items() if count < (1 if method == "paper" else 2)]:
        where = "one end" if method == "paper" else "both ends"
        notes.append(
            f"{_named('Line', blind)} cannot be diagnosed: the {method} method needs V and It at {where} of a line, "
            "and V at every neighbour of that end."
        )
        if one_ended := [name for name in blind if ends[name]]:
            notes.append(f"--method paper would watch {_named('line', one_ended)} from one end.")
    return notes


def probe_notes(grid: Grid, starts: Mapping[str, Start], switched: bool, events: Sequence[Event]) -> list[str]:
    """An actuator alarm whose cause is there from the first row may be a probe's error."""
    alarmed, notes = {event.unit for event in events if event.kind == "actuator_fault"}, []
    for unit in (unit for unit in grid.units if unit.name in alarmed):
        start, gain = starts[unit.name], abs(1 - unit.gains[0])
        fault = (start.loss if switched else 0.0) - start.error
        if abs(fault) > gain * grid.tolerance.V_offset + 0.002 * unit.V_ref:
            notes.append(
                f"Unit {unit.name} shows an actuator fault of {fault:.3g} V from the first row, as a probe's offset or "
                f"gain error would. V_{unit.name} starts {start.V_error * 1e3:+.0f} mV from V_ref, and each 10 mV of "
                f"error reads as {gain * 0.01:.2g} V. Check the probes, or raise V_offset in [tolerance]."
            )
    return notes[:MOST_TOLD]


def balanced_units(grid: Grid, recorded: Mapping[str, Channel]) -> set[str]:
    """The units whose current balance is known: their own V and It, and their neighbours' V."""
    return {
        unit.name
        for unit, links in zip(grid.units, grid.links, strict=True)
        if f"It_{unit.name}" in recorded
        and all(f"V_{other.name}" in recorded for other in (unit, *(grid.units[link.neighbour] for link in links)))
    }


def _named(noun: str, names: Sequence[str]) -> str:
    return f"{noun}{'s' if len(names) > 1 else ''} {listed(names, 12)}"
