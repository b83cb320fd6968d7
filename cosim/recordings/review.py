"""What is said of a recording before its verdict: whether it fits the grid, and what it leaves undiagnosed."""

import shlex
from collections.abc import Mapping, Sequence

from cosim.recordings.table import listed
from cosim.scenario.model import Channel
from diag.consistency import Contradiction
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
