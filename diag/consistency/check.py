"""The search for a mend. A broken law may be a fault; it is a contradiction when a change of wiring restores it."""

import math
from collections import ChainMap
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from diag.block import Samples
from diag.consistency.laws import BAND, Finding, Start, judge, regulates, start_of, voltage_is_impossible
from diag.consistency.ripple import ripple_size
from diag.consistency.survey import QUANTITIES, Survey, Trace, survey
from diag.grid import Grid

# The factors of probes and of unit prefixes, either way and of either sign.
_FACTORS = (2, 5, 10, 20, 50, 100, 200, 500, 1000)
SCALES = (-1.0, *(sign * factor**way for factor in _FACTORS for way in (1.0, -1.0) for sign in (1, -1)))
MOST_SUSPECTS = 12
SYMPTOMS = {
    "control": "V, It and v break the control law with the gains K",
    "response": "the current does not answer the voltage as the gains K demand",
    "size": "the current's ripple is not of the size that V_dc, f_sw and L_t give",
    "phase": "the current's ripple runs against the voltage's",
    "reference": "each voltage is at another unit's V_ref",
}

Mend = dict[str, tuple[str, float]]


@dataclass(frozen=True)
class Contradiction:
    """`mend` gives, for each signal to change, the signal whose data it should have and a factor. It may be empty."""

    text: str
    mend: Mend = field(default_factory=dict)


@dataclass(frozen=True)
class Consistency:
    """`switched` says whether the data comes from switching converters; None if it does not show.

    `starts` has each unit's first steps, by its name.
    """

    switched: bool | None
    contradictions: list[Contradiction]
    starts: dict[str, Start]


def check_consistency(grid: Grid, sample_time: float, chunks: Iterable[Samples]) -> Consistency:
    """Hold the first half second of the data against the grid."""
    data = survey(grid, sample_time, chunks)
    starts = {unit.name: Start.of(unit, data.traces, data.step) for unit in grid.units}
    others = [ratio for ratio in data.other_carriers if ratio]
    recorded = sum(not np.isnan(data.traces[f"It_{unit.name}"].means).all() for unit in grid.units)
    if 2 * len(others) > recorded:
        wrong = Contradiction(f"The currents ripple at {np.median(others):.3g} times the f_sw of the grid file.")
        return Consistency(True, [wrong], starts)
    search = _Search(grid, data)
    found = list(search.impossible_voltages())
    search.switched = bool(_shows_ripple(grid, data, search.traces))
    if all(contradiction.mend for contradiction in found):
        found += [*search.mends(), *search.left_over()]
    switched = _shows_ripple(grid, data, search.traces)
    return Consistency(_shows_losses(grid, data, search.traces) if switched is None else switched, found, starts)


def _shows_ripple(grid: Grid, data: Survey, traces: dict[str, Trace]) -> bool | None:
    sizes = []
    for unit, carrier in zip(grid.units, data.carriers, strict=True):
        V, It = traces[f"V_{unit.name}"], traces[f"It_{unit.name}"]
        size = ripple_size(It.ripple, carrier.expected)
        sizes += [size] if size > 0 or (size == 0 and regulates(unit, V.means, It.means, data.step)) else []
    return bool(2 * np.count_nonzero(sizes) >= len(sizes)) if sizes else None


def _shows_losses(grid: Grid, data: Survey, traces: dict[str, Trace]) -> bool | None:
    """Where the samples hide the ripple, the integrator still shows whether it makes up for dead time and R_on."""
    starts = (Start.of(unit, traces, data.step) for unit in grid.units)
    shares = [start.error / start.loss for start in starts if start.loss]
    votes = [share > 0.5 for share in shares if -0.5 < share < 1.5]
    return 2 * sum(votes) >= len(votes) if votes else None


class _Search:
    """Holds the signals as they stand after the mends found so far."""

    def __init__(self, grid: Grid, data: Survey) -> None:
        self.grid, self.data, self.traces, self.switched = grid, data, dict(data.traces), False
        self.unit_of = {f"{q}_{unit.name}": i for i, unit in enumerate(grid.units) for q in QUANTITIES}

    def impossible_voltages(self) -> Iterator[Contradiction]:
        for unit in self.grid.units:
            name = f"V_{unit.name}"
            V, It, v = (self.traces[f"{quantity}_{unit.name}"].means for quantity in QUANTITIES)
            if not voltage_is_impossible(unit, V, It, v, self.data.step):
                continue
            level = start_of(V)
            candidates = [_swap(name, other) for other in self.traces if not other.startswith("V_")]
            candidates += [{name: (name, scale)} for scale in SCALES]
            misfits = [abs(start_of(self._mended(mend)[name].means) / unit.V_ref - 1) for mend in candidates]
            symptom = f"it stays near {level:.4g} V, where V_ref is {unit.V_ref:g} V"
            if np.nanmin(misfits) < BAND / 2:
                yield self._apply(candidates[int(np.nanargmin(misfits))], symptom)
            else:
                yield Contradiction(f"{name} is not this grid's bus voltage: {symptom}.")

    def mends(self) -> Iterator[Contradiction]:
        """The mend that restores most laws, again and again."""
        findings = {i: self._judge(i, {}) for i in range(len(self.grid.units))}
        for _ in range(MOST_SUSPECTS):
            suspects = [i for i, found in findings.items() if any(finding.broken for finding in found.values())]
            suspects.sort(key=lambda i: -sum(finding.misfit >= finding.plain for finding in findings[i].values()))
            candidates = self._candidates(suspects[:MOST_SUSPECTS])
            tried = [(*gain, mend) for mend in candidates if (gain := self._gain(mend, findings))]
            if not tried:
                return
            best = max(tried, key=lambda entry: (len(entry[0]), -entry[1]))[2]
            for mend in (best, *self._alike(best, suspects if len(suspects) > MOST_SUSPECTS else [])):
                if gain := self._gain(mend, findings):
                    yield self._apply(mend, SYMPTOMS[next(law for law in SYMPTOMS if law in gain[0])])
                    findings |= {self.unit_of[name]: self._judge(self.unit_of[name], {}) for name in mend}

    def left_over(self) -> Iterator[Contradiction]:
        """What no fault explains, though no mend is known."""
        for i, unit in enumerate(self.grid.units):
            found, name = self._judge(i, {}), unit.name
            if found["control"].misfit > unit.V_ref:
                yield Contradiction(
                    f"V_{name}, It_{name} and v_{name} miss the control law with the gains K of unit {name} by "
                    f"{found['control'].misfit:.3g} V. If v_{name} is another state, leave it out: --map v_{name}=none."
                )
            elif found["size"].misfit == math.inf:
                yield Contradiction(f"It_{name} has no ripple, unlike the other currents. Is its probe connected?")

    def _candidates(self, suspects: list[int]) -> Iterator[Mend]:
        names = [self.grid.units[i].name for i in suspects]
        for name in names:
            yield from (_swap(f"It_{name}", f"v_{other}") for other in names)
            yield from ({signal: (signal, scale)} for signal in (f"It_{name}", f"v_{name}") for scale in SCALES)
        for a, b in combinations(names, 2):
            yield from (_swap(f"{quantity}_{a}", f"{quantity}_{b}") for quantity in QUANTITIES)
            for quantities in (QUANTITIES[:2], QUANTITIES):
                yield {name: source for q in quantities for name, source in _swap(f"{q}_{a}", f"{q}_{b}").items()}
        for a, b, c in combinations(names[:6], 3):
            for q in QUANTITIES:
                for order in ((b, c, a), (c, a, b)):
                    yield {f"{q}_{to}": (f"{q}_{source}", 1.0) for to, source in zip((a, b, c), order, strict=True)}

    def _alike(self, mend: Mend, units: list[int]) -> list[Mend]:
        """The same scale for the same quantity at other units: one mistake is often made for a whole grid."""
        (signal, (_, scale)), *others = mend.items()
        names = (f"{signal.partition('_')[0]}_{self.grid.units[i].name}" for i in units)
        return [] if others else [{name: (name, scale)} for name in names]

    def _gain(self, mend: Mend, findings: dict[int, dict[str, Finding]]) -> tuple[list[str], float] | None:
        """The laws that a mend restores, and the misfit that it leaves; None unless it is convincing.

        It must spoil no law. A fault could pass for a change at one unit, so there the law must be plainly broken;
        it would not make two units fit each other's data.
        """
        units = sorted({self.unit_of[name] for name in mend})
        if any(np.isnan(self.traces[name].means).all() for name in mend):
            return None
        restored, left = [], 0.0
        for i in units:
            pairs = [(law, findings[i][law], after) for law, after in self._judge(i, mend).items()]
            if any((was.holds and not now.holds) or (now.broken and not was.broken) for _, was, now in pairs):
                return None
            if any(now.misfit == math.inf for _, _, now in pairs):
                return None
            healed = [
                (law, was) for law, was, now in pairs if was.broken and now.holds and now.misfit < was.misfit / 2.5
            ]
            if not any(len(units) > 1 or was.misfit >= was.plain for _, was in healed):
                return None
            restored += [law for law, _ in healed]
            left += sum(min(now.misfit / now.good, 10) for _, _, now in pairs if now.misfit >= 0)
        return restored, left

    def _judge(self, i: int, mend: Mend) -> dict[str, Finding]:
        return judge(self.grid, i, self.data, self._mended(mend), self.switched)

    def _mended(self, mend: Mend) -> ChainMap[str, Trace]:
        return ChainMap({name: self.traces[source].times(scale) for name, (source, scale) in mend.items()}, self.traces)

    def _apply(self, mend: Mend, symptom: str) -> Contradiction:
        self.traces.update(self._mended(mend).maps[0])
        (name, (_, scale)), *others = mend.items()
        if others:
            *first, last = mend
            cause = f"{', '.join(first)} and {last} seem to be swapped"
        elif scale == -1:
            cause = f"{name} seems to have the wrong sign"
        else:
            size = f"{abs(scale):g} times too small" if abs(scale) > 1 else f"{1 / abs(scale):g} times too large"
            cause = f"{name} seems to have the wrong scale, {size}{', and the wrong sign' if scale < 0 else ''}"
        return Contradiction(f"{cause}: {symptom}.", mend)


def _swap(a: str, b: str) -> Mend:
    return {a: (b, 1.0), b: (a, 1.0)}
