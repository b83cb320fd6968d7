"""A co-simulation step for an FMI 2 model-exchange FMU of this project.

It is the method of `fmu/runtime/solver.h`, over FMI's functions, with all four kinds of event of FMI 2 (section 3.1):

- A time event comes when the FMU has said.
- A state event comes where an indicator z changes between z > 0 and z ≤ 0. Bisection finds that time.
- An input that jumps can make an indicator jump, so each step begins with a look at them.
- A step event comes when `fmi2CompletedIntegratorStep` asks for one.

Only a user's controller has indicators. One that changes twice within a step of the solver is not seen.
"""

import ctypes
import math
from collections.abc import Callable

import numba
import numpy as np
from fmpy.fmi2 import fmi2Error, fmi2EventInfo
from numba import types

from cosim.plant.native import WARNING, call, doubles_at
from cosim.plant.package import Exchange
from diag.block import Array
from diag.kernels.jit import kernel

FUNCTIONS = (
    *("GetReal", "SetTime", "GetContinuousStates", "SetContinuousStates", "GetDerivatives", "GetEventIndicators"),
    *("CompletedIntegratorStep", "EnterEventMode", "NewDiscreteStates", "EnterContinuousTimeMode"),
)
# The context is one array. It starts with integers: the addresses of FUNCTIONS, and these.
GET_REAL, SET_TIME, GET_STATES, SET_STATES, GET_SLOPES, GET_INDICATORS = range(6)
COMPLETED, ENTER_EVENT, ITERATE, LEAVE_EVENT = range(6, 10)
INSTANCE, N_STATES, RATE_REFERENCE, N_INDICATORS, STARTED, CROWDED, TROUBLE = range(10, 17)
# Then come the model's time, that of the last state event, its step rate, a spare element, and an fmi2EventInfo.
NOW, LAST_CROSSING, RATE, SPARE, INFO = range(17, 22)
NEXT_EVENT = INFO + fmi2EventInfo.nextEventTime.offset // 8
# Last come four vectors as long as the state, and the indicators: now, and as they were after the last event.
VECTORS = INFO + ctypes.sizeof(fmi2EventInfo) // 8

HIGHEST_RATE, MOST_ITERATIONS = 1e10, 1000
# A state event is placed at most this long after its crossing (s), as by OpenModelica's own solver.
LOCATED_WITHIN = 1e-12
# A sliding mode has no end of events. It is known by so many in a row, each within CLOSE of the last. Its events then
# wait for the end of their step, until none has come for CALM. Both times are in the solver's longest steps.
CHATTER, CLOSE, CALM = 20, 1 / 16, 100

CHATTERS, EVENT_FAILED = 1, 2
TROUBLES = {
    CHATTERS: "A condition in a controller switches back and forth without end, as in a sliding mode. Meanwhile it is "
    "tested once in each step of the solver, which is less exact. Give it a hysteresis, or write it within noEvent()",
    EVENT_FAILED: "It stopped in an event. A controller has called terminate() or broken an assert(), or its discrete "
    "variables keep changing each other",
}


class Integrator:
    """`do_step` is the address of a function like `fmi2DoStep`, which takes the address `context` as its instance."""

    def __init__(self, model: Exchange, instance: int, address: Callable[[str], int]) -> None:
        self._memory = np.zeros(VECTORS + 4 * model.states + 2 * model.indicators, dtype=np.int64)
        self._memory[:STARTED] = (*map(address, FUNCTIONS), instance, *model)
        self.context, self.do_step = self._memory.ctypes.data, int(_do_step.address or 0)

    def trouble(self) -> str:
        """The cause of a warning or an error since the last call, if that was not the FMU's own."""
        code, self._memory[TROUBLE] = int(self._memory[TROUBLE]), 0
        return TROUBLES.get(code, "")


@kernel
def _drift(time: float, step: float) -> float:
    """How far an event may be from the time that it belongs to.

    OpenModelica finds the next tick by adding the period. Each sum is rounded by up to 1.1e-16·time, and there is at
    most one in a microsecond.
    """
    return min(1e-13 + 1.1e-16 * time * time / 1e-6, step / 4)


@kernel
def _states(context: Array) -> Array:
    """Four rows: the state at the start of a step, at a stage, its slope there, and the state at the end."""
    n = context.view(np.int64)[N_STATES]
    return context[VECTORS : VECTORS + 4 * n].reshape(4, n)


@kernel
def _indicators(context: Array) -> Array:
    """Two rows: the indicators as they were last read, and as they were after the last event."""
    fmu = context.view(np.int64)
    return context[VECTORS + 4 * fmu[N_STATES] :].reshape(2, fmu[N_INDICATORS])


@kernel
def _read_rate(context: Array, into: int) -> int:
    fmu = context.view(np.int64)
    return call(fmu[GET_REAL], (fmu[INSTANCE], fmu[RATE_REFERENCE:].ctypes.data, 1, context[into:].ctypes.data))


@kernel
def _crossed(context: Array) -> tuple[int, bool]:
    """The status, and whether an indicator has changed its domain since the last event."""
    fmu = context.view(np.int64)
    if fmu[N_INDICATORS] == 0:
        return 0, False
    # For its indicators, OpenModelica updates only what the derivatives need. Reading any variable updates the rest.
    status, z = _read_rate(context, SPARE), _indicators(context)
    status = max(status, call(fmu[GET_INDICATORS], (fmu[INSTANCE], z.ctypes.data, fmu[N_INDICATORS])))
    crossed = False
    for i in range(z.shape[1]):
        crossed |= (z[0, i] > 0) != (z[1, i] > 0)
    return status, crossed


@kernel
def _event(context: Array) -> int:
    """Handle all that is due now. Initialisation leaves the FMU in event mode.

    A `reinit` needs nothing more, since each step asks the FMU for its state.
    """
    fmu, info = context.view(np.int64), context[INFO:VECTORS].view(np.int32)
    status = call(fmu[SET_TIME], (fmu[INSTANCE], context[NOW]))
    if fmu[STARTED]:
        status = max(status, call(fmu[ENTER_EVENT], (fmu[INSTANCE],)))
    fmu[STARTED], info[0], rounds = 1, 1, 0
    while info[0] and status <= WARNING:  # newDiscreteStatesNeeded
        status, rounds = max(status, call(fmu[ITERATE], (fmu[INSTANCE], info.ctypes.data))), rounds + 1
        if info[1] or rounds > MOST_ITERATIONS:  # terminateSimulation
            status = max(status, fmi2Error)
    if status > WARNING:
        fmu[TROUBLE] = EVENT_FAILED
        return status
    if not info[4]:  # nextEventTimeDefined
        context[NEXT_EVENT] = math.inf
    status = max(status, call(fmu[LEAVE_EVENT], (fmu[INSTANCE],)))
    status, z = max(status, _crossed(context)[0]), _indicators(context)
    for i in range(z.shape[1]):
        z[1, i] = z[0, i]
    return status


@kernel
def _runge_kutta(context: Array, h: float, again: bool) -> int:
    """Try a step from NOW. With `again`, it replaces the last one, which FMI allows until that is completed."""
    fmu, time = context.view(np.int64), context[NOW]
    instance, n = fmu[INSTANCE], fmu[N_STATES]
    origin, x, slope, end = _states(context)
    if again:
        status = call(fmu[SET_TIME], (instance, time))
        status = max(status, call(fmu[SET_STATES], (instance, origin.ctypes.data, n)))
    else:
        status = call(fmu[GET_STATES], (instance, origin.ctypes.data, n))
    for i in range(n):
        end[i] = origin[i]
    for weight, reach in ((1 / 6, 0.5), (1 / 3, 0.5), (1 / 3, 1.0), (1 / 6, 1.0)):
        status = max(status, call(fmu[GET_SLOPES], (instance, slope.ctypes.data, n)))
        for i in range(n):
            end[i] += h * weight * slope[i]
            x[i] = origin[i] + h * reach * slope[i]
        status = max(status, call(fmu[SET_TIME], (instance, time + h * reach)))
        status = max(status, call(fmu[SET_STATES], (instance, x.ctypes.data, n)))
    return max(status, call(fmu[SET_STATES], (instance, end.ctypes.data, n)))


@kernel
def _locate(context: Array, h: float) -> tuple[int, float]:
    """The step h has crossed. Take the FMU to just after the crossing, and give the status and that shorter step."""
    before, after, status = 0.0, h, 0
    while after - before > LOCATED_WITHIN and status <= WARNING:
        middle = (before + after) / 2
        status = max(status, _runge_kutta(context, middle, True))
        seen, crossed = _crossed(context)
        status = max(status, seen)
        before, after = (before, middle) if crossed else (middle, after)
    return max(status, _runge_kutta(context, after, True)), after


@kernel
def _steps_since_crossing(context: Array) -> float:
    return float((context[NOW] - context[LAST_CROSSING]) * context[RATE])


@kernel
def _step(context: Array, h: float, latest: float) -> tuple[int, bool]:
    """One step of h, or up to a state event. Gives the status, and whether it ended in an event or an error.

    A state event after the time `latest` is left to the next call.
    """
    fmu, taken = context.view(np.int64), h
    chatters = fmu[CROWDED] >= CHATTER and _steps_since_crossing(context) < CALM
    status = _runge_kutta(context, h, False)
    seen, crossed = _crossed(context)
    status = max(status, seen)
    if crossed and not chatters and status <= WARNING:
        seen, taken = _locate(context, h)
        if context[NOW] + taken >= latest:
            seen, taken, crossed = max(seen, _runge_kutta(context, h, True)), h, False
        status = max(status, seen)
    if status > WARNING:
        return status, True
    context[NOW] += taken
    if crossed:
        fmu[CROWDED] = fmu[CROWDED] + 1 if chatters or _steps_since_crossing(context) < CLOSE else 0
        context[LAST_CROSSING] = context[NOW]
        if fmu[CROWDED] == CHATTER:
            status, fmu[TROUBLE] = WARNING, CHATTERS
    asks = context[SPARE:INFO].view(np.int32)  # enterEventMode and terminateSimulation
    flags = np.int64(asks.ctypes.data)
    status = max(status, call(fmu[COMPLETED], (fmu[INSTANCE], np.int32(1), flags, flags + 4)))
    if status <= WARNING and asks[1]:
        status, fmu[TROUBLE] = fmi2Error, EVENT_FAILED
    if status <= WARNING and (crossed or asks[0]):
        return max(status, _event(context)), True
    return status, False


@kernel
def _integrate(context: Array, end: float, drift: float) -> int:
    """Go on to `end`. An event there is left to the next call, so that it sees the inputs that are set for that time.

    The model's time runs ahead by `drift`. So clocks that belong together tick together, however they have drifted.
    """
    status = _read_rate(context, RATE)
    if not 0 <= context[RATE] < HIGHEST_RATE:
        return fmi2Error
    if context[NEXT_EVENT] > context[NOW]:
        seen, jumped = _crossed(context)
        status = max(status, _event(context) if jumped and seen <= WARNING else seen)
    while status <= WARNING:
        now, due = context[NOW], context[NEXT_EVENT]
        last = due >= end - drift
        until = now if due <= now else (end if last else due) + drift
        steps = 1 + int((until - now) * context[RATE]) if until - now > 1e-14 + 1e-15 * now else 0
        interrupted = False
        while steps > 0 and not interrupted:
            seen, interrupted = _step(context, (until - context[NOW]) / steps, end - drift)
            status, steps = max(status, seen), steps - 1
        if interrupted or status > WARNING:
            continue
        context[NOW] = until
        if last:
            break
        status = max(status, _event(context))
        if context[NEXT_EVENT] <= due:
            return fmi2Error
    return status


@numba.cfunc(types.int32(types.int64, types.float64, types.float64, types.int32))
def _do_step(context: int, time: float, step: float, no_rollback: int) -> int:
    fmu = numba.carray(doubles_at(context), VECTORS).view(np.int64)
    whole = numba.carray(doubles_at(context), VECTORS + 4 * fmu[N_STATES] + 2 * fmu[N_INDICATORS])
    return _integrate(whole, time + step, _drift(time + step, step))
