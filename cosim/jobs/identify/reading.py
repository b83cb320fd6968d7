"""From the files of a job to what the fit finds in them."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

import numpy as np

from cosim.errors import InputError
from cosim.jobs.diagnose import Job, opened, run_plant
from cosim.monitor import Monitor
from cosim.recordings import Recording
from diag.block import Samples
from diag.identify.identification import Findings, NoData, identify
from diag.identify.misfit import AVERAGED

# Samples that are further apart show too little of what a capacitor does (s).
COARSEST = 2.5e-3
# Between two recordings is a gap of this length, which the fit does not bridge (s).
GAP = 5e-3


@dataclass
class Data:
    """The open recordings of a job. `is_averaged` if they are from a model without switching."""

    job: Job
    recordings: list[Recording]
    is_averaged: bool

    @property
    def sample_time(self) -> float:
        return self.recordings[0].sample_time

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(note for recording in self.recordings for note in recording.notes))

    def chunks(self) -> Iterator[Samples]:
        """One recording after the other."""
        for recording in self.recordings:
            for samples in recording.chunks():
                yield samples
            if recording is not self.recordings[-1]:
                n = round(GAP / self.sample_time) + 4
                unknown = {k: x if x is None else np.full((*x.shape[:-1], n), np.nan) for k, x in vars(samples).items()}
                yield Samples(**unknown)  # type: ignore[arg-type]

    def findings(self, monitor: Monitor) -> Findings:
        """Raises InputError. Data that only an averaged model fits is taken to be from one, unless the job says."""
        found = self._fitted(monitor)
        if found.mend == AVERAGED and self.job.plant == "auto":
            self.is_averaged = True
            self.recordings[0].notes.append("The data is taken to be from an averaged model, as only that fits it.")
            return self._fitted(monitor)
        return found

    def _fitted(self, monitor: Monitor) -> Findings:
        with monitor.task("fitting", None, "samples") as advance:

            def counted() -> Iterator[Samples]:
                for samples in self.chunks():
                    yield samples
                    advance(len(samples))

            try:
                grid = self.job.scenario.grid
                return identify(grid.averaged() if self.is_averaged else grid, self.sample_time, counted)
            except NoData:
                cause = f"{self.job.name}: has no stretch longer than 10 ms in which all its signals are known."
                raise InputError(" ".join([cause, *self.notes])) from None


@contextmanager
def open_data(job: Job, monitor: Monitor) -> Iterator[Data]:
    """Raises InputError."""
    if job.plant not in ("auto", "switched", "averaged"):
        raise InputError(f"plant: must be 'auto', 'switched' or 'averaged', not {job.plant!r}")
    with ExitStack() as stack:
        recordings = _recordings(job, monitor, stack)
        if (step := recordings[0].sample_time) > COARSEST:
            raise InputError(
                f"{job.name}: its sample time of {step:.3g} s is too long to fit; it can be up to {COARSEST:g} s. "
                "If its times are not in seconds, give their scale, as in --map 'time=COLUMN*0.001'"
            )
        plant = run_plant(job.paths[0]) if job.plant == "auto" else job.plant
        yield Data(job, recordings, plant == "averaged")


def _recordings(job: Job, monitor: Monitor, stack: ExitStack) -> list[Recording]:
    """Files that are no single capture may each be one."""
    try:
        return [stack.enter_context(opened(job, monitor))]
    except InputError as as_one:
        if len(job.paths) == 1:
            raise
        each = []
        for path in job.paths:
            try:
                each.append(stack.enter_context(opened(replace(job, paths=(path,)), monitor)))
            except InputError:
                if each:
                    raise
                raise as_one from None
    for path, other in zip(job.paths, each, strict=True):
        if other.channels.keys() != each[0].channels.keys() or abs(other.sample_time / each[0].sample_time - 1) > 1e-3:
            raise InputError(
                f"{path}: has other signals or another sample time than {job.paths[0]}; fit each by itself"
            )
    return each
