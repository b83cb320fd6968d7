"""A co-simulation step for an FMI 2 model-exchange FMU of this project, which has time events but no state events.

It is the method of `fmu/runtime/solver.h`, over FMI's functions.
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
    *("GetReal", "SetTime", "GetContinuousStates", "SetContinuousStates", "GetDerivatives"),
    *("CompletedIntegratorStep", "EnterEventMode", "NewDiscreteStates", "EnterContinuousTimeMode"),
)
# The context is one array. It starts with integers: the addresses of FUNCTIONS, and these.
GET_REAL, SET_TIME, GET_STATES, SET_STATES, GET_SLOPES, COMPLETED, ENTER_EVENT, ITERATE, LEAVE_EVENT = range(9)
INSTANCE, N_STATES, RATE_REFERENCE, STARTED = range(9, 13)
# Then come the model's time, a spare element, an fmi2EventInfo, and three vectors as long as the state.
NOW, SPARE, INFO = 13, 14, 15
NEXT_EVENT = INFO + fmi2EventInfo.nextEventTime.offset // 8
VECTORS = INFO + ctypes.sizeof(fmi2EventInfo) // 8
HIGHEST_RATE = 1e10


class Integrator:
    """`do_step` is the address of a function like `fmi2DoStep`, which takes the address `context` as its instance."""

    def __init__(self, model: Exchange, instance: int, address: Callable[[str], int]) -> None:
        self._memory = np.zeros(VECTORS + 3 * model.states, dtype=np.int64)
        self._memory[:STARTED] = (*map(address, FUNCTIONS), instance, *model)
        self.context, self.do_step = self._memory.ctypes.data, int(_do_step.address or 0)


@kernel
def _drift(time: float, step: float) -> float:
    """How far an event may be from the time that it belongs to.

    OpenModelica finds the next tick by adding the period. Each sum is rounded by up to 1.1e-16·time, and there is at
    most one in a microsecond.
    """
    return min(1e-13 + 1.1e-16 * time * time / 1e-6, step / 4)


@kernel
def _event(context: Array, time: float) -> int:
    """Handle the time event at `time`. Initialisation leaves the FMU in event mode."""
    fmu, info = context.view(np.int64), context[INFO:VECTORS].view(np.int32)
    status = call(fmu[SET_TIME], (fmu[INSTANCE], time))
    if fmu[STARTED]:
        status = max(status, call(fmu[ENTER_EVENT], (fmu[INSTANCE],)))
    fmu[STARTED], info[0] = 1, 1
    while info[0] and status <= WARNING:  # newDiscreteStatesNeeded
        status = call(fmu[ITERATE], (fmu[INSTANCE], info.ctypes.data))
    if not info[4]:  # nextEventTimeDefined
        context[NEXT_EVENT] = math.inf
    return max(status, call(fmu[LEAVE_EVENT], (fmu[INSTANCE],)))


@kernel
def _runge_kutta(context: Array, time: float, h: float) -> int:
    fmu = context.view(np.int64)
    instance, n = fmu[INSTANCE], fmu[N_STATES]
    origin, x, slope = context[VECTORS:].reshape(3, n)
    status = call(fmu[GET_STATES], (instance, origin.ctypes.data, n))
    end = origin.copy()
    for weight, reach in ((1 / 6, 0.5), (1 / 3, 0.5), (1 / 3, 1.0), (1 / 6, 1.0)):
        status = max(status, call(fmu[GET_SLOPES], (instance, slope.ctypes.data, n)))
        for i in range(n):
            end[i] += h * weight * slope[i]
            x[i] = origin[i] + h * reach * slope[i]
        status = max(status, call(fmu[SET_TIME], (instance, time + h * reach)))
        status = max(status, call(fmu[SET_STATES], (instance, x.ctypes.data, n)))
    status = max(status, call(fmu[SET_STATES], (instance, end.ctypes.data, n)))
    flags = np.int64(context[SPARE:].ctypes.data)
    return max(status, call(fmu[COMPLETED], (instance, np.int32(1), flags, flags + 4)))


@kernel
def _integrate(context: Array, end: float, drift: float) -> int:
    """Go on to `end`. An event there is left to the next call, so that it sees the inputs that are set for that time.

    The model's time runs ahead by `drift`. So clocks that belong together tick together, however they have drifted.
    """
    fmu = context.view(np.int64)
    status = call(fmu[GET_REAL], (fmu[INSTANCE], fmu[RATE_REFERENCE:].ctypes.data, 1, context[SPARE:].ctypes.data))
    rate = context[SPARE]
    if not 0 <= rate < HIGHEST_RATE:
        return fmi2Error
    while status <= WARNING:
        now, due = context[NOW], context[NEXT_EVENT]
        last = due >= end - drift
        until = now if due <= now else (end if last else due) + drift
        steps = 1 + int((until - now) * rate) if until - now > 1e-14 + 1e-15 * now else 0
        for k in range(steps):
            status = max(status, _runge_kutta(context, now + k * (until - now) / steps, (until - now) / steps))
            if status > WARNING:
                return status
        context[NOW] = until
        if last:
            break
        status = max(status, _event(context, until))
        if context[NEXT_EVENT] <= due:
            return fmi2Error
    return status


@numba.cfunc(types.int32(types.int64, types.float64, types.float64, types.int32))
def _do_step(context: int, time: float, step: float, no_rollback: int) -> int:
    n = numba.carray(doubles_at(context), VECTORS).view(np.int64)[N_STATES]
    return _integrate(numba.carray(doubles_at(context), VECTORS + 3 * n), time + step, _drift(time + step, step))
