"""The paper's averaged model of a unit, and the refusal of what it does not describe."""

from collections.abc import Iterable

import numpy as np

from diag.block import Array, DesignError
from diag.grid import Bus, Communication, Grid, Node, Unit


def closed_loop(unit: Unit) -> tuple[Array, Array, Array, Array]:
    """A, B, D and E of equation (4): ẋ = A·x + B·V_ref + D·d + E·f_a, with x = (V, I_t, v)."""
    k1, k2, k3 = unit.gains
    L, C = unit.L_t, unit.C_t
    A = np.array([[0, 1 / C, 0], [(k1 - 1) / L, (k2 - unit.R_t) / L, k3 / L], [-1, 0, 0]])
    return A, np.array([0, 0, 1.0]), np.array([-1 / C, 0, 0]), np.array([0, 1 / L, 0])


def measurement_variances(grid: Grid, unit: Unit) -> Array:
    """The diagonal of Σ_ζ, for (V, I_t, v): each sensor's noise, and step²/12 of its ADC."""
    s = grid.sensors_of(unit)
    return np.array([s.V_noise**2 + s.V_step**2 / 12, s.It_noise**2 + s.It_step**2 / 12, s.v_noise**2], dtype=float)


def require_papers_units(nodes: Iterable[Node], who: str) -> None:
    """Raise DesignError for the first node that equation (4) does not describe. `who` names the block that needs it."""
    for node in nodes:
        if difference := _difference(node):
            cause = f"{who} covers only buck converters under state feedback with known gains K, but {difference}"
            raise DesignError("method", f"{cause}; the two-ended method takes this grid")


def require_papers_grid(grid: Grid, who: str) -> None:
    """The same for a block that also reads each neighbour's voltage, at every sample and at once."""
    require_papers_units(grid.nodes, who)
    if grid.lines and grid.link != Communication():
        given = ", ".join(f"{key} = {value:g}" for key, value in vars(grid.link).items() if value)
        cause = f"{who} needs each neighbour's voltage at every sample and at once, but [link] has {given}"
        raise DesignError("method", f"{cause}; the two-ended method takes such links")


def _difference(node: Node) -> str | None:
    if isinstance(node, Bus):
        return f"{node.name!r} is a bus without a converter"
    if node.topology != "buck":
        return f"unit {node.name!r} is a {node.topology}"
    if node.control != "state-feedback":
        return f"unit {node.name!r} has control = {node.control!r}"
    return f"unit {node.name!r} has no K" if node.K is None else None
