"""The paper's averaged model of a grid: its matrices, steady state and stability."""

import numpy as np

from diag.block import Array
from diag.grid import Grid, Unit

# Past this many units, the eigenvalues of the whole grid take longer than a run.
LARGEST_EXACT_CHECK = 150


def closed_loop(unit: Unit) -> tuple[Array, Array, Array, Array]:
    """A, B, D and E of equation (4): ẋ = A·x + B·V_ref + D·d + E·f_a, with x = (V, I_t, v)."""
    k1, k2, k3 = unit.K
    L, C = unit.L_t, unit.C_t
    A = np.array([[0, 1 / C, 0], [(k1 - 1) / L, (k2 - unit.R_t) / L, k3 / L], [-1, 0, 0]])
    return A, np.array([0, 0, 1.0]), np.array([-1 / C, 0, 0]), np.array([0, 1 / L, 0])


def steady_currents(grid: Grid) -> Array:
    """Each unit's I_t when every bus is at its reference."""
    return np.array(
        [
            unit.P / unit.V_ref
            + unit.G * unit.V_ref
            + unit.I
            + sum((unit.V_ref - grid.units[link.neighbour].V_ref) / link.line.R for link in links)
            for unit, links in zip(grid.units, grid.links, strict=True)
        ]
    )


def growth_rate(grid: Grid) -> tuple[float, Unit]:
    """The largest real part of an eigenvalue at the steady state (1/s), and the unit that mode moves most.

    A converter adds its parasitics and the delay of its PWM. A large grid is checked piece by piece.
    """
    if len(grid.units) > LARGEST_EXACT_CHECK:
        return max((growth_rate(_around(grid, i)) for i in range(len(grid.units))), key=lambda pair: pair[0])
    values, vectors = np.linalg.eig(_jacobian(grid))
    worst = int(np.argmax(values.real))
    motion = np.abs(vectors[: 4 * len(grid.units), worst]).reshape(-1, 4)[:, 1:3].sum(axis=1)
    return float(values[worst].real), grid.units[int(np.argmax(motion))]


def _around(grid: Grid, i: int) -> Grid:
    """Unit `i` with its direct neighbours."""
    members = sorted({i, *(link.neighbour for link in grid.links[i])})[:LARGEST_EXACT_CHECK]
    names = {grid.units[j].name for j in members}
    lines = (link.line for link in grid.links[i] if {link.line.source, link.line.target} <= names)
    return Grid(tuple(grid.units[j] for j in members), tuple(lines))


def _jacobian(grid: Grid) -> Array:
    """States: (capacitor voltage, I_t, v, Padé state of the PWM's delay) for each unit, then line currents."""
    first_line = 4 * len(grid.units)
    size = first_line + len(grid.lines)
    position = {line.name: first_line + k for k, line in enumerate(grid.lines)}
    state, J = np.eye(size), np.zeros((size, size))
    for i, unit in enumerate(grid.units):
        V_c, I_t, v, lagged = state[4 * i : 4 * i + 4]
        converter = unit.converter
        R_esr, R_on = (converter.R_esr, converter.R_on) if converter else (0.0, 0.0)
        conductance = unit.G - unit.P / unit.V_ref**2
        net = I_t - sum(link.sign * state[position[link.line.name]] for link in grid.links[i])
        V = (V_c + R_esr * net) / (1 + R_esr * conductance)
        u = unit.K[0] * V + unit.K[1] * I_t + unit.K[2] * v
        applied = 2 * lagged - u if converter else u
        J[4 * i] = (net - conductance * V) / unit.C_t
        J[4 * i + 1] = (applied - V - (unit.R_t + R_on) * I_t) / unit.L_t
        J[4 * i + 2] = -V
        J[4 * i + 3] = 4 * converter.f_sw * (u - lagged) if converter else -lagged / unit.L_t
        for link in grid.links[i]:
            J[position[link.line.name]] += link.sign * V / link.line.L
    for line in grid.lines:
        J[position[line.name], position[line.name]] -= line.R / line.L
    return J
