"""Learning each unit's errors in C_t and R from its neighbours' load changes, for the fault estimates alone.

Without it, 5 % of every later change in a line's current would go into the size of that line's fault.
The thresholds never rely on what is learnt.
"""

import numpy as np

from diag.block import Array
from diag.jit import kernel
from diag.two_ended.balance import BALANCE, CAPACITOR, LINES, Wiring
from diag.two_ended.records import Indices, Records, inner, record_type
from diag.two_ended.scales import NEVER

# Scales finer than this are ruled by the errors in L and in timing, which are not learnt.
FINEST_LESSON = 3
# What a change can teach is limited to this share of its allowance, as the model is first order.
MODEL_ERROR = 0.2
# Each lesson gives back this share of the first doubt, so that a wrong one is outlived.
FORGETTING = 1e-3

ERROR = record_type("bound value reference gain")
UNIT = record_type("offset", "moved_at first last matrix")


class Calibration:
    """A Kalman filter for each unit, on the relative errors of its capacitor's current and of its lines' currents."""

    def __init__(self, wiring: Wiring, weights: Array) -> None:
        self._errors = np.zeros(len(weights), ERROR)
        self._errors["bound"], self._errors["reference"] = weights, np.nan
        self._units = units = np.zeros(len(wiring.first_link) - 1, UNIT)
        rows, degrees = wiring.first_row[:-1], np.diff(wiring.first_link)
        units["moved_at"], units["first"], units["last"] = NEVER, rows + CAPACITOR, rows + LINES + degrees
        priors = [np.diag(weights[unit["first"] : unit["last"]] ** 2).ravel() for unit in units]
        units["matrix"][1:] = np.cumsum([len(prior) for prior in priors[:-1]])
        self._covariances = np.concatenate(priors)

    def run(self, signals: Array, changes: Array, messages: Records, due: Indices, done: int) -> Array:
        """Each unit's balance at each tick, less the errors as far as they are known."""
        corrected = np.empty((len(messages), len(due)))
        _calibrate(self._units, self._errors, self._covariances, signals, changes, messages, due, done, corrected)
        return corrected


@kernel
def _calibrate(
    units: Records,
    errors: Records,
    covariances: Array,
    signals: Array,
    changes: Array,
    messages: Records,
    due: Indices,
    done: int,
    corrected: Array,
) -> None:
    """A lesson is a change that only the tolerances account for. It applies back to the unit's own last change."""
    for i in range(len(units)):
        unit, entry = units[i], 0
        first, last, row = unit.first, unit.last, unit.first - CAPACITOR + BALANCE
        for t in range(len(due)):
            moved = False
            for level in range(due[t]):
                message, begun = messages[i, entry], done + t - (4 << level)
                noise, allowance = message.plain_noise, message.plain_allowance
                if message.loud and begun > unit.moved_at:
                    unit.moved_at, moved = begun, True
                if level >= FINEST_LESSON and unit.moved_at < begun - (1 << level) and allowance > noise:
                    doubt = (noise / 2) ** 2 + (MODEL_ERROR * allowance) ** 2
                    covariance = covariances[unit.matrix :]
                    _learn(errors[first:last], covariance, changes[first:last, entry], changes[row, entry], doubt)
                entry += 1
            error = 0.0
            for k in range(first, last):
                if np.isnan(errors[k].reference):
                    errors[k].reference = signals[k, t]
                error += errors[k].value * (signals[k, t] - errors[k].reference)
            corrected[i, t] = signals[row, t] - unit.offset - error
            if moved and not np.isnan(error):
                unit.offset += error
                for k in range(first, last):
                    errors[k].reference = signals[k, t]


@inner
def _learn(errors: Records, covariance: Array, causes: Array, change: float, doubt: float) -> None:
    """One update for change = Σ value·cause, whose own variance is `doubt`."""
    n = len(errors)
    for j in range(n):
        errors[j].gain = 0.0
        for k in range(n):
            errors[j].gain += covariance[j * n + k] * causes[k]
        change, doubt = change - errors[j].value * causes[j], doubt + errors[j].gain * causes[j]
    if np.isnan(change):
        return
    for j in range(n):
        gain, bound = errors[j].gain / doubt, errors[j].bound
        errors[j].value = min(max(errors[j].value + gain * change, -bound), bound)
        for k in range(n):
            covariance[j * n + k] = (1 - FORGETTING) * (covariance[j * n + k] - gain * errors[k].gain)
        covariance[j * n + j] += FORGETTING * bound**2
