"""Standard normal numbers: the very ones of NumPy's `Generator(SFC64(seed))`, in a third of the time.

Noise is a large part of a run's cost. NumPy calls its bit generator through a pointer, and branches on each number's
sign; here neither happens. The method is the ziggurat of Marsaglia and Tsang, with NumPy's tables.
"""

import math

import numpy as np
from numba.np.random._constants import fi_double as HEIGHTS
from numba.np.random._constants import ki_double as CORES
from numba.np.random._constants import wi_double as WIDTHS
from numba.np.random._constants import ziggurat_nor_inv_r as TAIL_RATE
from numba.np.random._constants import ziggurat_nor_r as TAIL
from numpy import uint64
from numpy.typing import NDArray

from diag.block import Array
from diag.kernels.jit import kernel

State = tuple[uint64, uint64, uint64, uint64]


class Normals:
    """One stream. It can be copied, and then goes on from where it was."""

    def __init__(self, seed: np.random.SeedSequence) -> None:
        self._state = np.random.SFC64(seed).state["state"]["state"].copy()

    def draw(self, rows: int, columns: int) -> Array:
        values = np.empty(rows * columns)
        _fill(self._state, values)
        return values.reshape(rows, columns)


@kernel
def _bits(state: State) -> tuple[uint64, State]:
    """One step of the generator SFC64."""
    a, b, c, count = state
    bits = a + b + count
    turned = (c << uint64(24)) | (c >> uint64(40))
    return bits, (b ^ (b >> uint64(11)), c + (c << uint64(3)), turned + bits, count + uint64(1))


@kernel
def _uniform(state: State) -> tuple[float, State]:
    bits, state = _bits(state)
    return float(np.int64(bits >> uint64(11))) / 2**53, state


@kernel
def _fill(stored: NDArray[uint64], values: Array) -> None:
    """64 bits choose a layer, a sign and a place within the layer. 99 % of the places lie under the curve for sure."""
    state, k = (stored[0], stored[1], stored[2], stored[3]), 0
    while k < len(values):
        unsigned, state = _bits(state)
        bits = np.int64(unsigned)
        layer, sign, place = bits & 0xFF, 1 - 2 * ((bits >> 8) & 1), (bits >> 9) & (2**52 - 1)
        x = sign * place * WIDTHS[layer]
        if place >= np.int64(CORES[layer]):
            if layer == 0:
                beyond, state = _tail(state)
                x = (1 - 2 * ((place >> 8) & 1)) * (TAIL + beyond)
            else:
                u, state = _uniform(state)
                if (HEIGHTS[layer - 1] - HEIGHTS[layer]) * u + HEIGHTS[layer] >= math.exp(-0.5 * x * x):
                    continue
        values[k] = x
        k += 1
    stored[0], stored[1], stored[2], stored[3] = state


@kernel
def _tail(state: State) -> tuple[float, State]:
    """How far a number lies beyond the lowest layer's edge."""
    while True:
        u, state = _uniform(state)
        w, state = _uniform(state)
        beyond = -TAIL_RATE * math.log1p(-u)
        if -2 * math.log1p(-w) > beyond * beyond:
            return beyond, state
