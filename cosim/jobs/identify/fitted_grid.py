"""The grid with its fitted values, as a scenario and as a file."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import tomli_w

from cosim.scenario import Scenario, scenario_to_dict
from cosim.scenario.controllers import designed
from diag.grid import Bus, Node
from diag.identify.estimates import Estimate

TOLERANCED = ("R", "L", "C_t")
# A tolerance is a bound, so it is this many times a 95 % interval: a 99 % one.
BOUND = 1.25
LEAST_TOLERANCE, MOST_TOLERANCE = 0.02, 0.9
HEADER = "# Written by dcmg identify: the grid with its fitted values, and tolerances from their intervals.\n\n"


def fitted_scenario(stated: Scenario, estimates: Sequence[Estimate]) -> Scenario:
    """Without events and mismatches. Gains that were designed from the stated values are kept, as the real ones are."""
    grid, taken = designed(stated.grid), dict[tuple[bool, str], dict[str, float]]()
    needed: dict[str, list[float]] = {name: [] for name in TOLERANCED}
    for found in estimates:
        tolerance = getattr(grid.tolerance, found.name) if found.name in TOLERANCED else 0.0
        if _is_better(found, tolerance):
            taken.setdefault((found.table == "line", found.owner), {})[found.name] = float(f"{found.value:.4g}")
            tolerance = max(_bound(found), LEAST_TOLERANCE)
        needed.get(found.name, []).append(tolerance)
    lines = tuple(replace(line, **taken.get((True, line.name), {})) for line in grid.lines)  # type: ignore[arg-type]
    nodes = (_node(node, taken.get((False, node.name), {})) for node in grid.nodes)
    bounds = {name: min(_rounded_up(max(x)), MOST_TOLERANCE) for name, x in needed.items() if x}
    for name in ("V_gain", "It_gain"):  # A sensor that is further off than stated would raise alarms.
        gains = (x for x in estimates if x.name == name and x.low is not None and x.high is not None)
        ends = [(min(abs(x.low or 0), abs(x.high or 0)), abs(x.best) + 3 * x.sigma) for x in gains if is_off(x)]
        if any(least > getattr(grid.tolerance, name) for least, _ in ends):
            bounds[name] = _rounded_up(max(most for _, most in ends))
    grid = replace(grid.with_nodes(nodes), lines=lines, tolerance=replace(grid.tolerance, **bounds))
    return replace(stated, grid=grid, events=(), mismatches=())


def is_off(found: Estimate) -> bool:
    """Whether the stated value lies outside the interval."""
    if found.stated is None or found.low is None or found.high is None:
        return False
    return not found.low <= found.stated <= found.high


def write_grid(path: Path, fitted: Scenario) -> None:
    """One table for each node and line, as a user would write it."""
    tables = scenario_to_dict(fitted)
    rows = [f"[[{kind}]]\n{_keys(row)}" for kind in ("unit", "bus", "line") for row in tables.pop(kind, ())]
    path.write_text(HEADER + "\n".join([tomli_w.dumps(tables), *rows]), encoding="utf-8", newline="\n")


def _is_better(found: Estimate, tolerance: float) -> bool:
    """Whether the fit knows a key of the grid file better than the file does."""
    if found.value is None or found.name not in (*TOLERANCED, "R_t", "L_t", "R_esr", "t_dead"):
        return False
    return is_off(found) or (found.name in TOLERANCED and _bound(found) < tolerance)


def _bound(found: Estimate) -> float:
    return BOUND * (found.high / found.value - 1) if found.high and found.value else 0.0


def _rounded_up(tolerance: float) -> float:
    return math.ceil(round(1000 * tolerance, 6)) / 1000


def _node(node: Node, values: dict[str, float]) -> Node:
    if not isinstance(node, Bus) and node.converter:
        bridge = {name: values.pop(name) for name in ("R_esr", "t_dead") if name in values}
        node = replace(node, converter=replace(node.converter, **bridge))  # type: ignore[arg-type]
    return replace(node, **{name: x for name, x in values.items() if name in vars(node)})  # type: ignore[arg-type]


def _keys(row: dict[str, object]) -> str:
    """A table within the row, which is a controller's `parameters`, becomes dotted keys."""
    inner = {name: x for name, x in row.items() if isinstance(x, dict)}
    dotted = (f"{name}.{tomli_w.dumps({key: x})}" for name, table in inner.items() for key, x in table.items())
    return tomli_w.dumps({key: x for key, x in row.items() if key not in inner}) + "".join(dotted)
