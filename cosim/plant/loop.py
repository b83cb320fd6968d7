"""The compiled loop over the FMI functions that FMPy loaded."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.plant.native import WARNING, call
from diag.block import Array
from diag.jit import kernel

# No bus voltage (V), filter current (A) or integrator (V·s) of a microgrid gets this far.
DIVERGED = 1e7


class Functions(NamedTuple):
    """Addresses of an FMU's functions and of its instance. `do_step` takes `stepper` in place of the instance."""

    version: int
    instance: int
    set_values: int
    get_values: int
    stepper: int
    do_step: int


class Taps(NamedTuple):
    """Value references of an FMU. The k-th is tied to element `sources[k]` of an array, times `gains[k]`."""

    references: NDArray[np.uint32]
    sources: NDArray[np.int64]
    gains: Array


@kernel
def _transfer(fmu: Functions, function: int, references: NDArray[np.uint32], values: Array) -> int:
    n = len(references)
    if n == 0:
        return 0
    if fmu.version == 2:
        return call(function, (fmu.instance, references.ctypes.data, n, values.ctypes.data))
    return call(function, (fmu.instance, references.ctypes.data, n, values.ctypes.data, n))


@kernel
def _step(fmu: Functions, time: float, step: float, flags: Array) -> int:
    """`flags` takes what an FMI 3 step returns: one flag or time in each element."""
    if fmu.version == 2:
        return call(fmu.do_step, (fmu.stepper, time, step, np.int32(1)))
    at = np.int64(flags.ctypes.data)
    status = call(fmu.do_step, (fmu.stepper, time, step, np.int32(1), at, at + 8, at + 16, at + 24))
    terminated = flags[1] != 0
    return max(status, WARNING + 1) if terminated else status


@kernel
def drive(
    fmu: Functions, first: int, step: float, inputs: Taps, levels: Array, noise: Array, outputs: Taps, read: Array
) -> tuple[int, int]:
    """Take the FMU through the samples from `first` on. Returns how many it got through, and the last FMI status.

    At each sample the outputs go into a row of `read`, and then the inputs are set for the time until the next.
    An input's source is a row of `levels` (signals, n), or if negative the column ~source of `noise` (n, signals).
    """
    values, flags = np.empty(len(inputs.sources)), np.zeros(4)
    for k in range(len(read)):
        status = _step(fmu, (first + k - 1) * step, step, flags) if first + k > 0 else 0
        if status <= WARNING:
            status = _transfer(fmu, fmu.get_values, outputs.references, read[k])
        for j, source in enumerate(inputs.sources):
            values[j] = inputs.gains[j] * (levels[source, k] if source >= 0 else noise[k, ~source])
        if status <= WARNING:
            status = _transfer(fmu, fmu.set_values, inputs.references, values)
        if status > WARNING:
            return k, status
    return len(read), 0


@kernel
def record(read: Array, outputs: Taps, levels: Array, noise: Array, sigma: float, signals: Array, start: int) -> int:
    """Fill `signals` (6·units, ·) from column `start` on: V, I_t and v as measured, then f_I, P and f_a.

    The first rows of `levels` are the sensors' errors in V and I_t, then P and f_a. Returns the first sample
    at which a measurement has diverged, or n.
    """
    n, units = len(read), len(signals) // 6
    sound = n
    for row in range(2 * units):
        for k in range(n):
            signals[4 * units + row, start + k] = levels[2 * units + row, k]
    for j, row in enumerate(outputs.sources):
        for k in range(n):
            value = outputs.gains[j] * read[k, j]
            if row < 3 * units:
                sound = sound if abs(value) < DIVERGED else min(sound, k)
                value += levels[row, k] if row < 2 * units else 0.0
                value += sigma * noise[k, row] if sigma > 0 else 0.0
            signals[row, start + k] = value
    return sound
