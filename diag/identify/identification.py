"""The whole of it: from samples to the values of a grid."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from diag.block import Array, Samples
from diag.grid import Grid
from diag.identify.estimates import Estimate, Estimator, stated_values
from diag.identify.experiments import Evidence, Phasors
from diag.identify.fit import Fit
from diag.identify.misfit import AVERAGED, Mend, failing, mends, unexplained
from diag.identify.parts import fit_part, parts
from diag.identify.signals import Signals
from diag.identify.steps import step_evidence
from diag.identify.survey import Source, survey
from diag.identify.tones import probe_evidence

# A guess at what is wrong is tried on so much of the data (s).
TRIAL = 2.0


class NoData(ValueError):
    """No stretch of the samples is long enough, and has all recorded signals."""


class Balance(NamedTuple):
    """A node's equation in each experiment (A): the current from its converter, which is zero at a bus, and what the
    fitted capacitor, load and lines would take at the recorded voltages. `excess` is as for `Fit`."""

    frequency: Array
    measured: Phasors
    fitted: Phasors
    excess: float


@dataclass(frozen=True)
class Findings:
    """What the data says of a grid.

    Attributes
    ----------
    estimates : those of the lines, then those of the nodes
    source : what has moved the grid
    experiments : how many tones or steps were used
    seconds : how much of the data could be used (s)
    failing : the nodes at which no values fit, the worst first. If there are any, no value is told.
    mend : what would make values fit, if a guess did
    doubtful : the nodes whose equations did not hold in any step
    odd_steps : how many steps were left out, as they are more likely faults
    """

    estimates: list[Estimate]
    source: Literal["probes", "steps", "nothing"]
    experiments: int
    seconds: float
    failing: list[str] = field(default_factory=list)
    mend: Mend | None = None
    doubtful: list[str] = field(default_factory=list)
    balances: dict[str, Balance] = field(default_factory=dict)
    odd_steps: int = 0


def identify(grid: Grid, sample_time: float, source: Source) -> Findings:
    """Fit a grid's values to samples. `source()` gives their chunks, and is called a few times. Raises NoData."""
    grid = grid.without_loads()
    signals, evidence = _evidence(grid, sample_time, source)
    probed = bool(((evidence.experiments.frequency > 0) & (evidence.experiments.step < 0)).any())
    told: dict[str, Estimate] = {}
    bad: dict[str, float] = {}
    doubts: dict[str, float] = {}
    balances: dict[str, Balance] = {}
    used, odd = set[float](), set[int]()
    for part in parts(grid, signals.found.open_lines):
        fit = fit_part(signals, evidence, part)
        told |= {value.key: value for value in Estimator(fit, grid, probed).estimates()}
        bad, doubts, balances = bad | failing(fit), doubts | unexplained(fit), balances | dict(_balances(fit))
        odd.update(fit.odd_steps)
        used.update((fit.data.frequency if probed else fit.data.step)[fit.data.frequency > 0].tolist())
    suspects = bad or doubts or (dict.fromkeys(grid.index, 1.0) if odd and not used else {})
    mend = _best_mend(signals, source, suspects, probed) if suspects else None
    bad = suspects if mend else bad
    stated = [value for owner in (*grid.lines, *grid.nodes) for value in stated_values(owner).values()]
    if bad:
        estimates = [value.untold("a grid file and channels that fit the data") for value in stated]
    else:
        estimates = [told.get(x.key) or x.untold("a recording in which this line is closed") for x in stated]
    kind: Literal["probes", "steps", "nothing"] = "nothing" if not used else "probes" if probed else "steps"
    worst = sorted(bad, key=lambda name: -bad[name])
    return Findings(estimates, kind, len(used), sum(evidence.seconds), worst, mend, list(doubts), balances, len(odd))


def _evidence(grid: Grid, sample_time: float, source: Source) -> tuple[Signals, Evidence]:
    signals = Signals(grid, sample_time, source, survey(grid, source))
    evidence = (probe_evidence(signals) if signals.found.probed.any() else None) or step_evidence(signals)
    if evidence is None:
        raise NoData
    return signals, evidence


def _balances(fit: Fit) -> Iterator[tuple[str, Balance]]:
    for i in np.flatnonzero(fit.model.part.core).tolist():
        chosen = fit.used[:, i] & (fit.data.frequency > 0)
        measured, fitted = (x[chosen, i] * fit.data.scale[chosen] for x in fit.balance())
        yield (
            fit.model.grid.nodes[i].name,
            Balance(fit.data.frequency[chosen], measured, fitted, float(max(fit.excess[i], fit.V_excess[i]))),
        )


def _best_mend(signals: Signals, source: Source, badness: dict[str, float], probed: bool) -> Mend | None:
    """The guess with which values fit best, if any do. In steps, two loads could pass for a line."""
    grid = signals.grid
    worst = grid.index[max(badness, key=badness.__getitem__)]
    count = round(TRIAL / signals.sample_time) if probed else signals.found.count

    def residuals(mend: Mend, quick: bool) -> float:
        """Infinite if no values fit."""
        mended = mend.of_grid(grid)
        try:
            tried, evidence = _evidence(mended, signals.sample_time, partial(_mended, source, mend, grid, count))
        except NoData:
            return math.inf
        part = next(x for x in parts(mended, tried.found.open_lines) if worst in np.compress(x.core, x.nodes))
        fit = fit_part(tried, evidence, part, quick)
        is_tested = (fit.data.frequency > 0).any() if probed else len({*fit.data.step} - {-1}) > 1
        fits = is_tested and not (failing(fit) or unexplained(fit) or fit.odd_steps)
        return float(fit.excess.sum() + fit.V_excess.sum()) if fits else math.inf

    rough = {mend: residuals(mend, quick=True) for mend in mends(grid, badness, probed)}
    scores = {mend: residuals(mend, quick=False) for mend, x in rough.items() if x < math.inf}
    fitting = [mend for mend in sorted(scores, key=scores.__getitem__) if scores[mend] < math.inf]
    return AVERAGED if AVERAGED in fitting else next(iter(fitting), None)


def _mended(source: Source, mend: Mend, grid: Grid, count: int) -> Iterator[Samples]:
    """`count` samples, from the first chunk with a probe if the data has that signal."""
    for samples in source():
        if count > 0 and (samples.probe is None or np.nan_to_num(samples.probe).any()):
            yield mend.of_samples(samples, grid)
            count -= len(samples)
