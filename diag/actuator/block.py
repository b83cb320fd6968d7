"""The estimators of all units as one block."""

import math
from typing import Any

import numpy as np

from diag.actuator.design import design_actuator
from diag.actuator.estimator import BLIND, RAISED, STILL_FOR, run_estimators
from diag.actuator.records import ALARM, AT_LIMIT, MISSING, STILL, deviation_type, estimator_type
from diag.blind_times import BlindTimes
from diag.block import Array, Event, Output, Samples
from diag.grid import Grid
from diag.kernels.kernel_data import Codes, compensations, measurements, records
from diag.model import require_papers_units
from diag.settings import Settings
from diag.synthesis import DesignStore

CAUSES = {
    MISSING: "the actuator filter lacks V, I_t or v",
    AT_LIMIT: "the duty is at or near its limit, which hides an actuator fault",
    STILL: "V or v has not moved, so the actuator alarm is off",
}


class ActuatorEstimator:
    """Gives `fa_<unit>`, its threshold `falimit_<unit>`, and `actuator_fault` and `cleared` events."""

    def __init__(self, grid: Grid, sample_time: float, settings: Settings, store: DesignStore | None = None) -> None:
        require_papers_units(grid.nodes, "the paper's actuator filter")
        known = grid if settings.compensate else grid.averaged()
        estimators: list[dict[str, Any]] = []
        deviations: list[dict[str, Any]] = []
        for unit in known.units:
            design = design_actuator(unit, known, sample_time, settings, store)
            span = {"first_deviation": len(deviations), "end_deviation": len(deviations) + len(design.deviations)}
            estimators.append(design.estimator | span | {"alarm": records(ALARM, [design.alarm])[0], "blind": -1})
            deviations += design.deviations
        self._estimators = records(estimator_type(len(settings.poles)), estimators)
        self._deviations = records(deviation_type(len(settings.poles)), deviations)
        self._names = [unit.name for unit in grid.units]
        self._columns = [f"{quantity}_{name}" for name in self._names for quantity in ("fa", "falimit")]
        self._raised, self._told_still = np.zeros((len(self._names), 1), np.int8), np.zeros(len(self._names), bool)
        self._blind, self._now = BlindTimes(self._names, CAUSES), math.nan

    def step(self, samples: Samples) -> Output:
        time, units = samples.time, len(self._names)
        out, codes = np.empty((2 * units, len(time))), np.empty((2, units, len(time)), np.int8)
        y, subtracted = measurements(samples, units), compensations(samples, units)
        changes = run_estimators(self._estimators, self._deviations, y, subtracted, out, codes)
        estimates = dict(zip(self._columns, out, strict=False))
        if len(time):
            self._now = time[-1]
        if not changes:
            return Output(estimates, [], [])
        self._blind.update(time, codes[BLIND])
        return Output(estimates, self._events(time, codes[RAISED]), self._notes())

    def findings(self) -> dict[str, Any]:
        """`units` and `unwatched`. A fault of twice the threshold alarms even if all errors work against it."""
        found = self._blind.findings(self._now)
        for unit, limit in zip(found["units"].values(), self._estimators["limit"].tolist(), strict=True):
            unit["smallest_actuator_fault"] = None if unit["watched_from"] is None else 2 * limit
        return found

    def _events(self, time: Array, raised: Codes) -> list[Event]:
        changed, self._raised = np.diff(raised, prepend=self._raised), raised[:, -1:].copy()
        return [
            Event(float(time[k]), "actuator_fault", unit=self._names[i])
            if raised[i, k]
            else Event(float(time[k]), "cleared", unit=self._names[i], details={"of": "actuator_fault"})
            for k, i in np.argwhere(changed.T)
        ]

    def _notes(self) -> list[str]:
        """Say it once, when a signal that should be noisy has stood still for long."""
        still = self._estimators["alarm"]["still"] > STILL_FOR
        new, self._told_still = np.flatnonzero(still & ~self._told_still), still
        return [
            f"V or v of unit {self._names[i]} shows no noise; its actuator alarm is off until both have moved."
            for i in new
        ]
