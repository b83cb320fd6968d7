"""Learning each unit's errors in C_t and R from its neighbours' load changes, for the fault estimates alone.

Without it, 5 % of every later change in a line's current would go into the size of that line's fault.
The thresholds never rely on what is learnt.
"""

import numpy as np

from diag.block import Array
from diag.jit import kernel
from diag.two_ended.balance import BALANCE, CAPACITOR, LINES, Wiring
from diag.two_ended.scales import NEVER, Indices, Records, record_type

# Scales finer than this are ruled by the errors in L and in timing, which are not learnt.
FINEST_LESSON = 3
# What a change can teach is limited to this share of its allowance, as the model is first order.
MODEL_ERROR = 0.1

ERROR = record_type("bound value reference")
UNIT = record_type("offset", "moved_at")


class Calibration:
    """Each unit's estimate of the errors of its capacitor's current and of its lines' currents."""

    def __init__(self, wiring: Wiring, weights: Array) -> None:
        self._wiring = wiring
        self._errors = np.zeros(len(weights), ERROR)
        self._errors["bound"], self._errors["reference"] = weights, np.nan
        self._units = np.zeros(len(wiring.first_link) - 1, UNIT)
        self._units["moved_at"] = NEVER

    def run(self, signals: Array, changes: Array, messages: Records, due: Indices, done: int) -> Array:
        """Each unit's balance at each tick, less the errors as far as they are known."""
        corrected = np.empty((len(messages), len(due)))
        _calibrate(self._errors, self._units, self._wiring, signals, changes, messages, due, done, corrected)
        return corrected


@kernel
def _calibrate(
    errors: Records,
    units: Records,
    wiring: Wiring,
    signals: Array,
    changes: Array,
    messages: Records,
    due: Indices,
    done: int,
    corrected: Array,
) -> None:
    """A lesson corrects the balance back to the unit's own last change, where `reference` was taken."""
    for i in range(len(units)):
        own, row, entry = units[i], wiring.first_row[i], 0
        first, last = row + CAPACITOR, row + LINES + wiring.first_link[i + 1] - wiring.first_link[i]
        for t in range(len(due)):
            moved = False
            for level in range(due[t]):
                message = messages[i, entry]
                begun, noise, allowance = done + t - (4 << level), message["plain_noise"], message["plain_allowance"]
                if message["loud"] and begun > own["moved_at"]:
                    own["moved_at"], moved = begun, True
                if level >= FINEST_LESSON and own["moved_at"] < begun - (1 << level) and allowance > noise / 2:
                    doubt = (noise / 2) ** 2 + (MODEL_ERROR * allowance) ** 2
                    _learn(errors[first:last], changes[first:last, entry], changes[row + BALANCE, entry], doubt)
                entry += 1
            error = 0.0
            for source in range(first, last):
                if np.isnan(errors[source]["reference"]):
                    errors[source]["reference"] = signals[source, t]
                error += errors[source]["value"] * (signals[source, t] - errors[source]["reference"])
            corrected[i, t] = signals[row + BALANCE, t] - own["offset"] - error
            if moved and not np.isnan(error):
                own["offset"] += error
                for source in range(first, last):
                    errors[source]["reference"] = signals[source, t]


@kernel
def _learn(errors: Records, causes: Array, change: float, doubt: float) -> None:
    """Share what is left of `change` among the errors, each by how much of it that error could have caused."""
    for k in range(len(errors)):
        change -= errors[k]["value"] * causes[k]
        doubt += (errors[k]["bound"] * causes[k]) ** 2
    if not np.isnan(change):
        for k in range(len(errors)):
            bound = errors[k]["bound"]
            errors[k]["value"] = min(max(errors[k]["value"] + bound**2 * causes[k] * change / doubt, -bound), bound)
