"""The compiled loop over the FMI functions that FMPy loaded."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.plant.native import WARNING, call
from diag.block import Array
from diag.kernels.jit import kernel
from diag.kernels.kernel_data import Record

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


class Target(NamedTuple):
    """What a call into the FMU needs. Arrays go as addresses, since Numba counts references to an array at a cost."""

    version: int
    function: int
    instance: int


@kernel
def _transfer(to: Target, references: np.int64, n: int, values: np.int64) -> int:
    """Set or get `n` values. Returns the FMI status."""
    if n == 0:
        return 0
    if to.version == 2:
        return call(to.function, (to.instance, references, n, values))
    return call(to.function, (to.instance, references, n, values, n))


@kernel
def _step(to: Target, time: float, step: float, flags: np.int64) -> int:
    """The four elements at `flags` take what an FMI 3 step returns. The second says that the FMU has terminated."""
    if to.version == 2:
        return call(to.function, (to.instance, time, step, np.int32(0)))
    return call(to.function, (to.instance, time, step, np.int32(0), flags, flags + 8, flags + 16, flags + 24))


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
    setter = Target(fmu[VERSION], fmu[SET_VALUES], fmu[INSTANCE])
    getter = Target(fmu[VERSION], fmu[GET_VALUES], fmu[INSTANCE])
    stepper = Target(fmu[VERSION], fmu[DO_STEP], fmu[STEPPER])
    read_at, values_at, flags_at = np.int64(read.ctypes.data), np.int64(values.ctypes.data), np.int64(flags.ctypes.data)
    inputs_at, outputs_at = np.int64(inputs.ctypes.data), np.int64(outputs.ctypes.data)
    status = _transfer(setter, np.int64(commanded.ctypes.data), len(commanded), np.int64(commands.ctypes.data))
    done = 0
    substeps, substep = fmu[SUBSTEPS], step / fmu[SUBSTEPS]
    while done < n and status <= WARNING:
        k = cursor + done
        fmu[SAMPLE] = first + done
        for part in range(substeps if first + done > 0 else 0):
            status = max(status, _step(stepper, ((first + done - 1) * substeps + part) * substep, substep, flags_at))
            if flags[1] != 0:
                status = max(status, WARNING + 1)
            if status > WARNING:
                break
        if status <= WARNING:
            status = max(status, _transfer(getter, outputs_at, len(outputs), read_at + done * read.strides[0]))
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
        status = max(status, _transfer(setter, inputs_at, len(values), values_at))
        if status == WARNING and fmu[WARNED] < 0:
            fmu[WARNED] = first + done
        done += status <= WARNING
    sound = done
    for row in range(len(channels)):
        sound = min(sound, _fill(signals[row, start : start + done], channels[row], read, levels, errors, cursor))
    return sound, status if sound == done else 0


@kernel
def _fill(row: Array, c: Record, read: Array, levels: Array, errors: Array, cursor: int) -> int:
    """`_measured` for a channel's samples, in one simple pass for each term. Returns how many are within its limit."""
    scale, gain, offset, sigma, step, limit = c.scale, c.gain, c.offset, c.sigma, c.step, c.limit
    column, noise, sound = c.read, c.noise, len(row)
    for j in range(len(row)):
        x = scale * read[j, column] if column >= 0 else 0.0
        row[j] = gain * x + offset
        if limit > 0 and not abs(x) < limit:
            sound = min(sound, j)
    if c.level >= 0:
        level = levels[c.level, cursor:]
        for j in range(len(row)):
            row[j] += level[j]
    if noise >= 0:
        error = errors[cursor:]
        for j in range(len(row)):
            row[j] += sigma * error[j, noise]
    if step > 0:
        for j in range(len(row)):
            row[j] = step * np.rint(row[j] / step)
    return sound


@kernel
def _measured(value: float, fault: float, noise: float, step: float) -> float:
    total = value + fault + noise
    return step * np.rint(total / step) if step > 0 else total
