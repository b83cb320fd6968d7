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
    """Addresses of an FMU's functions and of its instance. `do_step` takes `stepper` in place of the instance.

    The FMU makes `substeps` steps a sample. `drive` keeps the `sample` that it steps to, and the first that `warned`.
    """

    version: int
    instance: int
    set_values: int
    get_values: int
    stepper: int
    do_step: int
    substeps: int
    sample: int = 0
    warned: int = -1


# A kernel takes them as an array, which Numba passes faster than a tuple.
VERSION, INSTANCE, SET_VALUES, GET_VALUES, STEPPER, DO_STEP, SUBSTEPS, SAMPLE, WARNED = range(len(Functions._fields))

# A row of the signals is round(gain·x + offset + level + sigma·noise, step), where x is `scale` times the output
# number `read` of the FMU. An index of −1 leaves its term out. `limit` is what x must stay below.
CHANNEL = np.dtype(
    [(index, "i8") for index in ("read", "level", "noise")]
    + [(value, "f8") for value in ("scale", "gain", "offset", "sigma", "step", "limit")]
)
# An input of the FMU is `gain` times a row of the levels, a column of the plant's noise, or the error of a channel.
FEED = np.dtype([("source", "i8"), ("index", "i8"), ("gain", "f8")])
LEVEL, NOISE, ERROR = range(3)


@kernel
def transfer(fmu: NDArray[np.int64], function: int, references: NDArray[np.uint32], values: Array) -> int:
    """Set or get these values. Returns the FMI status."""
    n = len(references)
    if n == 0:
        return 0
    if fmu[VERSION] == 2:
        return call(fmu[function], (fmu[INSTANCE], references.ctypes.data, n, values.ctypes.data))
    return call(fmu[function], (fmu[INSTANCE], references.ctypes.data, n, values.ctypes.data, n))


@kernel
def _step(fmu: NDArray[np.int64], time: float, step: float, flags: Array) -> int:
    """`flags` takes what an FMI 3 step returns: one flag or time in each element."""
    if fmu[VERSION] == 2:
        return call(fmu[DO_STEP], (fmu[STEPPER], time, step, np.int32(0)))
    at = np.int64(flags.ctypes.data)
    status = call(fmu[DO_STEP], (fmu[STEPPER], time, step, np.int32(0), at, at + 8, at + 16, at + 24))
    terminated = flags[1] != 0
    return max(status, WARNING + 1) if terminated else status


@kernel
def drive(
    fmu: NDArray[np.int64],
    first: int,
    step: float,
    commanded: NDArray[np.uint32],
    commands: Array,
    inputs: NDArray[np.uint32],
    feeds: NDArray[np.void],
    outputs: NDArray[np.uint32],
    channels: NDArray[np.void],
    levels: Array,
    noise: Array,
    errors: Array,
    cursor: int,
    signals: Array,
    start: int,
    n: int,
) -> tuple[int, int]:
    """Take the FMU through `n` samples, from its sample `first` on. Returns how many were sound, and the FMI status.

    The `commands` are set first, so they act from the sample before. At each sample the outputs are read, and then the
    inputs are set for the time until the next. `levels` (signals, ·), `noise` and `errors` (·, signals) are read
    from `cursor` on, and the channels fill `signals` from column `start` on.
    """
    read, values, flags = np.empty((n, len(outputs))), np.empty(len(inputs)), np.zeros(4)
    status, done = transfer(fmu, SET_VALUES, commanded, commands), 0
    substeps, substep = fmu[SUBSTEPS], step / fmu[SUBSTEPS]
    while done < n and status <= WARNING:
        k = cursor + done
        fmu[SAMPLE] = first + done
        for part in range(substeps if first + done > 0 else 0):
            status = max(status, _step(fmu, ((first + done - 1) * substeps + part) * substep, substep, flags))
            if status > WARNING:
                break
        if status <= WARNING:
            status = max(status, transfer(fmu, GET_VALUES, outputs, read[done]))
        if status > WARNING:
            break
        for j in range(len(feeds)):
            feed = feeds[j]
            if feed.source == NOISE:
                values[j] = feed.gain * noise[k, feed.index]
            elif feed.source == LEVEL:
                values[j] = feed.gain * levels[feed.index, k]
            else:
                c = channels[feed.index]
                x, error = c.scale * read[done, c.read], c.sigma * errors[k, c.noise] if c.noise >= 0 else 0.0
                values[j] = feed.gain * (_measured(c.gain * x + c.offset, levels[c.level, k], error, c.step) - x)
        status = max(status, transfer(fmu, SET_VALUES, inputs, values))
        if status == WARNING and fmu[WARNED] < 0:
            fmu[WARNED] = first + done
        done += status <= WARNING
    sound = done
    for row in range(len(channels)):
        c = channels[row]
        for j in range(done):
            x = c.scale * read[j, c.read] if c.read >= 0 else 0.0
            level = levels[c.level, cursor + j] if c.level >= 0 else 0.0
            error = c.sigma * errors[cursor + j, c.noise] if c.noise >= 0 else 0.0
            signals[row, start + j] = _measured(c.gain * x + c.offset, level, error, c.step)
            if c.limit > 0 and not abs(x) < c.limit:
                sound = min(sound, j)
    return sound, status if sound == done else 0


# While an FMU hangs, another thread must be able to end its process.
drive.targetoptions["nogil"] = True  # type: ignore[attr-defined]


@kernel
def _measured(value: float, fault: float, noise: float, step: float) -> float:
    total = value + fault + noise
    return step * np.rint(total / step) if step > 0 else total
