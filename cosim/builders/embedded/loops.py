"""A function's assignments as a few loops, each over many units or lines."""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from cosim.builders.embedded.program import family
from cosim.builders.embedded.solve import Assignments
from cosim.builders.expression import Expression


class Statement(NamedTuple):
    """One form, with a row of (target, *operands) for each turn of its loop."""

    form: Expression
    rows: list[tuple[str, ...]]

    @property
    def targets(self) -> tuple[str, ...]:
        return tuple(row[0] for row in self.rows)

    @property
    def operands(self) -> list[tuple[str, ...]]:
        """For each slot of the form, its variable in each turn."""
        return list(zip(*self.rows, strict=True))[1:]


def loops(assignments: Assignments, address: dict[str, int]) -> list[list[Statement]]:
    """The loops in order. A statement reads only from earlier loops, and from earlier statements in its own turn."""
    made: list[list[Statement]] = []
    lengths: list[int] = []
    # For each variable so far: the number of its loop, and all targets of its statement.
    source: dict[str, tuple[int, tuple[str, ...]]] = {}
    for statement in _statements(assignments, address):
        earliest = 0
        for column in statement.operands:
            found = [source[name] for name in column if name in source]
            if found:
                same_turn = found[0][1] == column
                earliest = max(earliest, max(number for number, _ in found) + (not same_turn))
        fitting = (number for number in range(earliest, len(made)) if lengths[number] == len(statement.rows))
        if (number := next(fitting, len(made))) == len(made):
            made.append([])
            lengths.append(len(statement.rows))
        made[number].append(statement)
        source |= dict.fromkeys(targets := statement.targets, (number, targets))
    return made


def _statements(assignments: Assignments, address: dict[str, int]) -> list[Statement]:
    """In an order in which no row needs another of its own statement, or of a later one."""
    depth, rows = _depths(assignments), defaultdict(list)
    for target, (form, names) in assignments.items():
        rows[depth[target], family(target), form].append((target, *names))
    keys = sorted(rows, key=lambda key: key[:2])
    return [Statement(key[2], sorted(rows[key], key=lambda row: address[row[0]])) for key in keys]


def _depths(assignments: Assignments) -> dict[str, int]:
    """More for each variable than for those that it needs. A family has one depth, unless families need each other."""
    families = {target: family(target) for target in assignments}
    try:
        return _depths_of_groups(assignments, families)
    except CycleError:
        return _depths_of_groups(assignments, {target: target for target in assignments})


def _depths_of_groups(assignments: Assignments, group: dict[str, str]) -> dict[str, int]:
    needs: dict[str, set[str]] = defaultdict(set)
    for target, formula in assignments.items():
        needs[group[target]].update(group[name] for name in formula.names if name in group)
    depth: dict[str, int] = {}
    for key in TopologicalSorter(needs).static_order():
        depth[key] = 1 + max((depth[other] for other in needs[key]), default=0)
    return {target: depth[group[target]] for target in assignments}
