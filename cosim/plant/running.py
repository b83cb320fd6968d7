"""An FMU that runs, here or in a child process, and what the user is told of its warnings and failures."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cosim.errors import PlantError
from cosim.plant.drive import ENDED_EARLY
from cosim.plant.instance import Failure, Instance, StartValues
from cosim.plant.log import STATUSES, Log
from cosim.plant.native import FATAL
from cosim.plant.package import Package
from cosim.plant.remote import Remote

SOLVER_HINT = "If the model is stable, the FMU's solver is not: export it with a variable step, or lower sample_time"
EULER_HINT = (
    "OpenModelica's co-simulation makes one Euler step a sample, which is not stable with fast lines or a short. "
    "Export the FMU with CVODE (--fmiFlags=s:cvode), or lower sample_time"
)


class Running:
    """Only the embedded builder's FMUs that the user has not `named` are trusted to run in this process.

    Attributes
    ----------
    origin : the FMU's sample that is the run's first
    drive : `loop.drive` without its first argument. Raises Failure if the FMU's process ends.
    """

    def __init__(self, package: Package, folder: Path, named: bool, step: float) -> None:
        self._package, self._named, self._step = package, named, step
        self._log, self.origin = Log(), 0
        self._notes: list[str] = []
        self._failed_with: int | None = None
        kind = Remote if named or package.by_exchange else Instance
        self._instance = kind(package.binary(folder, keep=not named), self._report)
        self.drive = self._instance.drive

    def start(self, values: StartValues, substeps: int) -> None:
        """Raises PlantError, also if the FMU has not kept a parameter: it would be another plant than was asked for."""
        with self._reporting():
            dropped = self._instance.start(values, substeps)
        if not dropped:
            return
        wanted, variables = values.parameters | values.inputs, self._package.variables.values()
        settable = (x for x in variables if x.type != "String" and x.causality in ("parameter", "input"))
        names = {x.valueReference: x.name for x in settable}
        told = ", ".join(f"{names.get(k, k)} is {x:g}, not {wanted[k]:g}" for k, x in list(dropped.items())[:6])
        if self._package.manifest or dropped.keys() & values.parameters.keys():
            raise self.failure(f"did not keep a value that was set: {told}")
        self._notes.append(
            f"The FMU did not keep the inputs that were set while it was initialised: {told}. They were set again "
            "for the first step, but it may start away from its steady state."
        )

    def notes(self) -> list[str]:
        return self._log.notes(self.origin, self._step) + self._notes

    @property
    def can_save(self) -> bool:
        """Whether the FMU can save its state, and go back to it."""
        return bool(self._package.description.coSimulation.canGetAndSetFMUstate) and not self._package.by_exchange

    def save(self) -> None:
        with self._reporting():
            self._instance.save()
        self._saved_log = copy.deepcopy(self._log) if self._log.lines else Log()

    def restore(self) -> None:
        with self._reporting():
            self._instance.restore()
        self._log = self._saved_log

    def stopped(self, when: str, status: int) -> PlantError:
        """The error for a `drive` that has not got to its end. Without an error status, an output was out of bounds."""
        if status == ENDED_EARLY:
            return self.failure(f"stopped{when}: the FMU asked to end the simulation before the scenario's stop")
        if status and not any("diverged" in line for line in self._log.lines):
            return self.failure(f"stopped{when}", status)
        if self._package.manifest:
            return self.failure(f"diverged{when}", status)
        return self.failure(f"diverged{when}", status, EULER_HINT if self._package.steps_by_euler else SOLVER_HINT)

    def failure(self, what: str, status: int = 0, hint: str = "") -> PlantError:
        """The error to raise when the FMU has done `what`."""
        self._failed_with = status
        subject = f"{self._package.path}: the plant" if self._named else "the plant"
        log = "".join(f"\n  {line}" for line in self._log.lines)
        sentences = (f"{subject} {_with_status(what, status)}", hint, log and f"The FMU's log:{log}")
        return PlantError(". ".join(filter(None, sentences)))

    def close(self) -> None:
        """The results are in already, so a failure here is only a note."""
        try:
            self._instance.close(self._failed_with)
        except Failure as failure:
            what = _with_status(failure.what, failure.status)
            self._notes.append(f"After its last sample, the FMU {what}. No sample was lost.")

    def _report(self, status: int, sample: int, text: str) -> None:
        self._log.add(status, sample, text)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except Failure as failure:
            raise self.failure(failure.what, failure.status) from None


def _with_status(what: str, status: int) -> str:
    return f"{what} with the status {STATUSES[min(status, FATAL)]!r}" if status else what
