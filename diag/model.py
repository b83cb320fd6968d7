"""The paper's averaged model of a unit."""

import numpy as np

from diag.block import Array
from diag.grid import Unit


def closed_loop(unit: Unit) -> tuple[Array, Array, Array, Array]:
    """A, B, D and E of equation (4): ẋ = A·x + B·V_ref + D·d + E·f_a, with x = (V, I_t, v)."""
    k1, k2, k3 = unit.gains
    L, C = unit.L_t, unit.C_t
    A = np.array([[0, 1 / C, 0], [(k1 - 1) / L, (k2 - unit.R_t) / L, k3 / L], [-1, 0, 0]])
    return A, np.array([0, 0, 1.0]), np.array([-1 / C, 0, 0]), np.array([0, 1 / L, 0])
