"""The compiled loop over the FMI functions that FMPy loaded."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cosim.plant.native import DISCARD, FATAL, WARNING, call
from diag.block import Array
from diag.kernels.jit import kernel
from diag.kernels.kernel_data import Record

# No bus voltage (V), filter current (A) or integrator (V·s) of a microgrid gets this far.
DIVERGED = 1e7
# A status of ours, for an FMU that has ended the simulation while samples are still wanted.
ENDED_EARLY = 100
# What FMI 2 can be asked after a step that was discarded.
LAST_SUCCESSFUL_TIME, TERMINATED = 2, 3


class Functions(NamedTuple):
    """Addresses of an FMU's functions and of its instance. `do_step` takes `stepper` in place of the instance.

    The FMU makes `substeps` steps a sample. `drive` keeps the `sample` that it steps to, and the first that `warned`.
    It sets `ended` when the FMU has ended the simulation. Only FMI 2 co-simulation has the two functions for a status.
    """

    version: int
    instance: int
    set_values: int
    get_values: int
    stepper: int
    do_step: int
    substeps: int
    boolean_status: int = 0
    real_status: int = 0
    sample: int = 0
    warned: int = -1
    ended: int = 0


# A kernel takes them as an array, which Numba passes faster than a tuple.
VERSION, INSTANCE, SET_VALUES, GET_VALUES, STEPPER, DO_STEP, SUBSTEPS = range(7)
BOOLEAN_STATUS, REAL_STATUS, SAMPLE, WARNED, ENDED = range(7, len(Functions._fields))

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
def _ending(fmu: NDArray[np.int64], status: int, flags: NDArray[np.int64], end: float, step: float) -> int:
    """The status of a step to the time `end` that was discarded, or in which FMI 3 has asked to terminate.

    An FMU that has ended the simulation at that very time has made a good step, and its last.
    """
    at = np.int64(flags.ctypes.data)
    if fmu[BOOLEAN_STATUS]:
        asked = call(fmu[BOOLEAN_STATUS], (fmu[INSTANCE], np.int32(TERMINATED), at + 8))
        if asked <= WARNING and flags[1]:
            asked = call(fmu[REAL_STATUS], (fmu[INSTANCE], np.int32(LAST_SUCCESSFUL_TIME), at + 24))
        if asked > WARNING or not flags[1]:
            return FATAL if asked == FATAL else status
    elif status > WARNING:
        return status
    if flags.view(np.float64)[3] < end - 1e-6 * step:
        return ENDED_EARLY
    fmu[ENDED] = 1
    return 0 if status == DISCARD else status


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
    read, values, flags = np.empty((n, len(outputs))), np.empty(len(inputs)), np.zeros(4, np.int64)
    reached = flags.view(np.float64)[3:]
    setter = Target(fmu[VERSION], fmu[SET_VALUES], fmu[INSTANCE])
    getter = Target(fmu[VERSION], fmu[GET_VALUES], fmu[INSTANCE])
    stepper = Target(fmu[VERSION], fmu[DO_STEP], fmu[STEPPER])
    read_at, values_at, flags_at = np.int64(read.ctypes.data), np.int64(values.ctypes.data), np.int64(flags.ctypes.data)
    inputs_at, outputs_at = np.int64(inputs.ctypes.data), np.int64(outputs.ctypes.data)
    commanded_at, commands_at = np.int64(commanded.ctypes.data), np.int64(commands.ctypes.data)
    status = ENDED_EARLY if fmu[ENDED] else _transfer(setter, commanded_at, len(commanded) * (first > 0), commands_at)
    done = 0
    substeps, substep = fmu[SUBSTEPS], step / fmu[SUBSTEPS]
    while done < n and status <= WARNING:
        k = cursor + done
        fmu[SAMPLE] = first + done
        for part in range(substeps if first + done > 0 else 0):
            time = ((first + done - 1) * substeps + part) * substep
            reached[0] = time + substep
            stepped = ENDED_EARLY if fmu[ENDED] else _step(stepper, time, substep, flags_at)
            if stepped == DISCARD or (flags[1] != 0 and stepped <= WARNING):
                stepped = _ending(fmu, stepped, flags, time + substep, substep)
            status = max(status, stepped)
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
        if first + done == 0:  # FMI allows no get after a set without a step in between.
            status = max(status, _transfer(setter, commanded_at, len(commanded), commands_at))
        if status <= WARNING and not fmu[ENDED]:
            status = max(status, _transfer(setter, inputs_at, len(values), values_at))
        if status == WARNING and fmu[WARNED] < 0:
            fmu[WARNED] = first + done
        done += status <= WARNING
    sound = done
    for row in range(len(channels)):
        sound = min(sound, _fill(signals[row, start : start + done], channels[row], read, levels, errors, cursor))
    return sound, status if sound == done or status == FATAL else 0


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
