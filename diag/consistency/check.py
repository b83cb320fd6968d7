"""The search for a mend. A broken law may be a fault; it is a contradiction when a change of wiring restores it."""

import math
from collections import ChainMap
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from diag.block import Samples
from diag.consistency.bridge import Bridge, winds_up
from diag.consistency.finding import BAND, Finding
from diag.consistency.laws import Start, judge, regulates
from diag.consistency.levels import WIDE_BAND, could_be_a_sag, rests_out_of_band
from diag.consistency.lines import wrong_currents
from diag.consistency.ripple import ripple_size
from diag.consistency.state_feedback import voltage_is_impossible
from diag.consistency.survey import UNIT_QUANTITIES, Survey, Trace, start_of, survey
from diag.grid import Grid, Node, Unit

# The factors of probes and of unit prefixes, either way and of either sign.
_FACTORS = (2, 5, 10, 20, 50, 100, 200, 500, 1000)
SCALES = (-1.0, *(sign * factor**way for factor in _FACTORS for way in (1.0, -1.0) for sign in (1, -1)))
MILLI = 1000**-1.0
MOST_SUSPECTS = 12
# No actuator fault leaves the voltage regulated with the duty off by this much.
FAR_DUTY = 0.25
QUANTITIES = ("V", "It", "v", "d")
SYMPTOMS = {
    "control": "V, It and v break the control law with the gains K",
    "response": "the current does not answer the voltage as the gains K demand",
    "size": "the current's ripple is not of the size that V_dc, f_sw and L_t give",
    "phase": "the current's ripple runs against the voltage's",
    "duty": "the duty does not fit the voltages on the two sides of the converter",
    "droop": "the voltage does not fall with the current as R_droop demands",
    "inductor": "the current does not change as the duty drives it",
    "reference": "each voltage is at another unit's V_ref",
}

Mend = dict[str, tuple[str, float]]


@dataclass(frozen=True)
class Contradiction:
    """`mend` gives, for each signal to change, the signal whose data it should have and a factor. It may be empty.

    `complements` names the duties that should be 1 less their data.
    """

    text: str
    mend: Mend = field(default_factory=dict)
    complements: tuple[str, ...] = ()


@dataclass(frozen=True)
class Consistency:
    """`switched` says whether the data comes from switching converters; None if it does not show.

    `starts` has each unit's first steps, by its name.
    """

    switched: bool | None
    contradictions: list[Contradiction]
    starts: dict[str, Start]


def check_consistency(
    grid: Grid, sample_time: float, chunks: Iterable[Samples], references_move: bool = False
) -> Consistency:
    """Hold the first half second of the data against the grid. A secondary control makes the `references_move`."""
    data = survey(grid, sample_time, chunks)
    starts = {unit.name: Start.of(grid, unit, data.traces, data.step) for unit in grid.units}
    others = [ratio for ratio in data.other_carriers if ratio]
    recorded = sum(not np.isnan(data.traces[f"It_{unit.name}"].means).all() for unit in grid.units)
    if 2 * len(others) > recorded:
        wrong = Contradiction(f"The currents ripple at {np.median(others):.3g} times the f_sw of the grid file.")
        return Consistency(True, [wrong], starts)
    search = _Search(grid, data, references_move)
    found = list(search.impossible_voltages())
    search.switched = bool(_shows_ripple(grid, data, search.traces))
    if all(contradiction.mend for contradiction in found):
        found += [*search.lower_duties(), *search.mends(), *search.left_over(), *search.line_currents()]
    switched = _shows_ripple(grid, data, search.traces)
    return Consistency(_shows_losses(grid, data, search.traces) if switched is None else switched, found, starts)


def _shows_ripple(grid: Grid, data: Survey, traces: dict[str, Trace]) -> bool | None:
    sizes = []
    for unit, carrier in zip(grid.units, data.carriers, strict=True):
        size = ripple_size(traces[f"It_{unit.name}"].ripple, carrier.expected)
        sizes += [size] if size > 0 or (size == 0 and regulates(unit, traces, data.step)) else []
    return bool(2 * np.count_nonzero(sizes) >= len(sizes)) if sizes else None


def _shows_losses(grid: Grid, data: Survey, traces: dict[str, Trace]) -> bool | None:
    """Where the samples hide the ripple, the controller still shows whether it makes up for dead time and R_on."""
    starts = (Start.of(grid, unit, traces, data.step) for unit in grid.units)
    shares = [start.error / start.loss for start in starts if abs(start.loss) > start.from_duty * 2 * start.doubt]
    votes = [share > 0.5 for share in shares if -0.5 < share < 1.5]
    return 2 * sum(votes) >= len(votes) if votes else None


class _Search:
    """Holds the signals as they stand after the mends found so far."""

    def __init__(self, grid: Grid, data: Survey, references_move: bool) -> None:
        self.references_move = references_move
        self.grid, self.data, self.traces, self.switched = grid, data, dict(data.traces), False
        self.unit_of = {f"{q}_{unit.name}": i for i, unit in enumerate(grid.units) for q in UNIT_QUANTITIES}

    def impossible_voltages(self) -> Iterator[Contradiction]:
        currents = [f"{quantity}_{unit.name}" for quantity in ("It", "v") for unit in self.grid.units]
        for node in filter(self._is_impossible, self.grid.nodes):
            name, in_paper = f"V_{node.name}", isinstance(node, Unit) and node.as_in_paper
            candidates = [_swap(name, other) for other in currents] + [{name: (name, scale)} for scale in SCALES]
            misfits = [abs(start_of(self._mended(mend)[name].means) / node.V_ref - 1) for mend in candidates]
            symptom = f"it stays near {start_of(self.traces[name].means):.4g} V, where V_ref is {node.V_ref:g} V"
            if np.nanmin(misfits) < (BAND if in_paper else WIDE_BAND) / 2:
                yield self._apply(candidates[int(np.nanargmin(misfits))], symptom)
            elif in_paper or not could_be_a_sag(self.grid, node, self.traces):
                yield Contradiction(f"{name} is not this grid's bus voltage: {symptom}.")

    def _is_impossible(self, node: Node) -> bool:
        if isinstance(node, Unit) and node.as_in_paper:
            V, It, v = (self.traces[f"{quantity}_{node.name}"].means for quantity in ("V", "It", "v"))
            return voltage_is_impossible(node, V, It, v, self.data.step)
        return rests_out_of_band(self.grid, node, self.traces, self.data.step)

    def lower_duties(self) -> Iterator[Contradiction]:
        """Most texts on the boost call the lower switch's share the duty."""
        for i, unit in enumerate(self.grid.units):
            name = f"d_{unit.name}"
            given = self.traces[name]
            if np.isnan(given.means).all() or not self._judge(i, {})["duty"].broken:
                continue
            self.traces[name] = Trace(1 - given.means, given.ripple)
            found = self._judge(i, {})
            if found["duty"].holds:
                text = f"{name} seems to be the lower switch's share of a period, and must be the upper switch's"
                yield Contradiction(f"{text}: {SYMPTOMS['duty']}.", complements=(name,))
            else:
                self.traces[name] = given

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
            elif self._duty_is_far_off(unit):
                yield Contradiction(
                    f"d_{name} is {start_of(self.traces[f'd_{name}'].means):.3g}, which cannot give V_{name} in a "
                    f"{unit.topology}. Check V_dc and the topology of unit {name}, or add --map d_{name}=none."
                )
            elif found["size"].misfit == math.inf and not self._may_be_idle(unit):
                yield Contradiction(f"It_{name} has no ripple, unlike the other currents. Is its probe connected?")

    def line_currents(self) -> Iterator[Contradiction]:
        symptom = "a line's current is the same at both ends, and flows from the higher voltage to the lower"
        for name, scale in list(wrong_currents(self.grid, self.traces, SCALES)):
            yield self._apply({name: (name, scale)}, symptom)

    def _duty_is_far_off(self, unit: Unit) -> bool:
        bridge = Bridge.of(self.grid, unit, self.traces, self.data.step)
        in_charge = not bridge.saturated and regulates(unit, self.traces, self.data.step)
        far_off = abs(bridge.error) > FAR_DUTY * bridge.rail + bridge.allowed
        return in_charge and far_off and not winds_up(self.grid, unit, self.traces, bridge.rail)

    def _may_be_idle(self, unit: Unit) -> bool:
        """A converter with an open switch has no ripple either. Its duty then tells, and the diagnosis reads it."""
        return self._judge(self.grid.index[unit.name], {})["duty"].broken

    def _candidates(self, suspects: list[int]) -> Iterator[Mend]:
        names = [self.grid.units[i].name for i in suspects]
        for name in names:
            yield from (_swap(f"It_{name}", f"v_{other}") for other in names)
            for signal in self._scalable(name):  # No mend makes a duty negative.
                sign = start_of(self.traces[signal].means) if signal.startswith("d_") else 0.0
                yield from ({signal: (signal, scale)} for scale in SCALES if scale * sign >= 0)
        for a, b in combinations(names, 2):
            yield from (_swap(f"{quantity}_{a}", f"{quantity}_{b}") for quantity in QUANTITIES)
            for quantities in (("V", "It"), ("V", "It", "v"), ("V", "It", "d"), QUANTITIES):
                yield {name: source for q in quantities for name, source in _swap(f"{q}_{a}", f"{q}_{b}").items()}
        for a, b, c in combinations(names[:6], 3):
            for q in QUANTITIES:
                for order in ((b, c, a), (c, a, b)):
                    yield {f"{q}_{to}": (f"{q}_{source}", 1.0) for to, source in zip((a, b, c), order, strict=True)}

    def _scalable(self, unit: str) -> list[str]:
        names = (f"{quantity}_{unit}" for quantity in ("It", "v", "d", "Vdc"))
        return [name for name in names if not np.isnan(self.traces[name].means).all()]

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
            # R_t times a large current can hide any fault.
            if all(name.startswith(("It_", "v_")) for name in mend) and not self._is_in_milliamperes(i, mend):
                healed = [(law, was) for law, was in healed if law != "duty"]
            if not any(len(units) > 1 or was.misfit >= was.plain for _, was in healed):
                return None
            restored += [law for law, _ in healed]
            left += sum(min(now.misfit / now.good, 10) for _, _, now in pairs if now.misfit >= 0)
        return restored, left

    def _is_in_milliamperes(self, i: int, mend: Mend) -> bool:
        """Whether the mend takes a current for milliamperes that, in amperes, R_t could not carry at this voltage."""
        unit = self.grid.units[i]
        name = f"It_{unit.name}"
        return mend == {name: (name, MILLI)} and unit.R_t * abs(start_of(self.traces[name].means)) > BAND * unit.V_ref

    def _judge(self, i: int, mend: Mend) -> dict[str, Finding]:
        return judge(self.grid, i, self.data, self._mended(mend), self.switched, self.references_move)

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
