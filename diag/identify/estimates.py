"""From a fit to named values with intervals, or to what would tell a value that the data cannot."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from diag.block import Array
from diag.grid import Grid, Line, Node, Unit
from diag.identify.fit import Fit
from diag.identify.loads import zip_parts
from diag.identify.misfit import PLAUSIBLE
from diag.identify.model import FACTORS
from diag.identify.survey import bridge_of

# A 95 % interval, in standard deviations. 1.96 would hold if the noise were known, and not learnt from some samples.
INTERVAL = 2.05
# The data tells a value if it takes this share, or more, off the standard deviation of its prior.
NARROWER = 0.5
# A logarithm is told if its interval spans less than a factor of 2 to each side.
WIDEST = math.log(2) / INTERVAL
# A source that is not recorded may sag by this share of V_dc at the mean current. That cannot be told from R_t.
SAG = 0.02
# Saturation that is not stated may take this share of L_t at the mean current.
SATURATION = 0.15
# More data than this many times what there is cannot be had.
OUT_OF_REACH = 1000.0
# An offset looks like a load's current, and at one voltage also like a gain.
FOR_OFFSETS = {
    "V": "current sensors on the lines, and probes at two voltages that are 10 % or more apart",
    "It": "a recording in which this unit has no load and P_max = 0, and current sensors on its lines",
}
UNITS = {
    "R": "Ω",
    "L": "H",
    "C_t": "F",
    "R_esr": "Ω",
    "R_t": "Ω",
    "L_t": "H",
    "t_dead": "s",
    "V_gain": "",
    "It_gain": "",
}
UNITS |= {"V_offset": "V", "It_offset": "A", "I_load": "A", "dI_dV": "S", "G": "S", "I": "A", "P": "W"}


@dataclass(frozen=True)
class Estimate:
    """One value of a grid. `value`, `low` and `high` are None where the data cannot tell.

    Attributes
    ----------
    table, owner, name : such as "line", "2" and "R"
    stated : what the grid's description says, if anything
    low, high : the 95 % interval
    advice : what would tell the value, or what its interval allows for
    best, sigma : the fit's own result, also if it tells little. For R, L, C_t and L_t they are of the logarithm.
    lasting : the share of its variance that is the same in each recording with these sensors
    """

    table: Literal["line", "unit", "bus"]
    owner: str
    name: str
    stated: float | None
    value: float | None = None
    low: float | None = None
    high: float | None = None
    advice: str = ""
    best: float = math.nan
    sigma: float = math.inf
    lasting: float = 0.0

    @property
    def key(self) -> str:
        """Such as `line.2.R`."""
        return f"{self.table}.{self.owner}.{self.name}"

    def untold(self, advice: str) -> "Estimate":
        return Estimate(self.table, self.owner, self.name, self.stated, advice=advice)


def stated_values(part: Line | Node) -> dict[str, Estimate]:
    """All values of a line or a node, by name, before any data."""
    if isinstance(part, Line):
        return {name: Estimate("line", part.name, name, getattr(part, name)) for name in ("R", "L")}
    stated: dict[str, float | None] = {"C_t": part.C_t, "R_esr": part.R_esr}
    if isinstance(part, Unit):
        stated |= {"R_t": part.R_t, "L_t": part.L_t, "t_dead": bridge_of(part).t_dead, "It_gain": 0.0, "It_offset": 0.0}
    stated |= {"V_gain": 0.0, "V_offset": 0.0} if part.measured else {}
    stated |= dict.fromkeys(("I_load", "dI_dV", "G", "I", "P"))
    table: Literal["unit", "bus"] = "unit" if isinstance(part, Unit) else "bus"
    return {name: Estimate(table, part.name, name, value) for name, value in stated.items()}


class Estimator:
    """The values of a part's core. A line belongs to the core of its source."""

    def __init__(self, fit: Fit, whole: Grid, probed: bool) -> None:
        self._fit, self._model, self._grid, self._whole, self._probed = fit, fit.model, fit.model.grid, whole, probed

    def estimates(self) -> Iterator[Estimate]:
        grid, core = self._grid, self._model.part.core
        for k, line in enumerate(grid.lines):
            ends = [grid.index[line.source], grid.index[line.target]]
            for value in stated_values(line).values() if core[ends[0]] else ():
                yield self._estimate(value, self._row(value.name, k), self._line_obstacle(line, ends))
        for i in np.flatnonzero(core).tolist():
            values = stated_values(grid.nodes[i])
            parts = [values.pop(name) for name in ("G", "I", "P")]
            yield from (self._of_node(value, i) for value in values.values())
            yield from self._split(parts, i)

    def _of_node(self, value: Estimate, i: int) -> Estimate:
        name, has = value.name, self._model.has
        row = self._row("Y" if name == "dI_dV" else name, i)
        sensor, _, error = name.partition("_")
        if error in ("gain", "offset"):
            if not has[sensor][i]:
                return value.untold(f"a recording with {sensor}_{value.owner}")
            if name != "It_offset":  # An error that all sensors share cannot show.
                recorded = has[sensor][: len(row[self._model.places[name]])]
                row[self._model.places[name]] -= recorded / recorded.sum()
            if not row.any():
                return value.untold("a second sensor of this kind, to compare it with")
            return self._estimate(value, row, FOR_OFFSETS[sensor] if error == "offset" else "")
        if name in ("R_t", "L_t", "t_dead"):
            return self._with_unrecorded_effects(self._estimate(value, row, self._inductor_obstacle(i)), i)
        obstacle = self._node_obstacle(i)
        if name == "I_load":
            return self._estimate(value, row, obstacle or "current sensors on its lines, or V sensors with less offset")
        return self._estimate(value, row, obstacle)

    def _row(self, name: str, position: int) -> Array:
        row = np.zeros(len(self._fit.theta))
        row[self._model.places[name].start + position] = 1.0
        return row

    def _estimate(self, value: Estimate, row: Array, obstacle: str) -> Estimate:
        """The value that is `row` times the unknowns. `obstacle` is what would tell it, if more data would not."""
        best, sigma = float(row @ self._fit.theta), math.sqrt(row @ self._fit.covariance @ row)
        before = float(np.linalg.norm(row * self._model.spread))
        needed = WIDEST if value.name in FACTORS else NARROWER * before
        needed *= 0.1 if value.name == "I_load" else 1.0  # Its prior is ten times the largest load.
        value = replace(value, best=best, sigma=sigma, lasting=float(self._fit.lasting[np.abs(row).argmax()]))
        if (
            value.name == "L"
            and not self._probed
            and abs(best - math.log(value.stated or 1)) > math.log(PLAUSIBLE["L"])
        ):
            # Steps have little power where L shows. A large L then fits the noise there, by cutting the line off.
            return value.untold("probes")
        if sigma > needed:
            return replace(value, advice=obstacle or self._more_data(sigma, before, needed))
        ends = best + INTERVAL * sigma * np.array([0.0, -1.0, 1.0])
        if value.name in FACTORS:
            ends = np.exp(ends)
        elif value.name in ("R_esr", "R_t", "t_dead"):
            ends = np.maximum(ends, 0.0)
        return replace(value, value=float(ends[0]), low=float(ends[1]), high=float(ends[2]))

    def _more_data(self, sigma: float, before: float, needed: float) -> str:
        if not self._probed:
            return "probes, or larger load steps at more nodes"
        times = (needed**-2 - before**-2) / max(sigma**-2 - before**-2, 1e-300)
        if times > OUT_OF_REACH:
            return "current sensors on the lines, or sensors with less noise"
        longer = float(f"{math.ceil(1.5 * times):.1g}")
        return f"a recording at least {longer:g} times as long, or a probe {longer**0.5:.2g} times as large"

    def _lacking(self, i: int, *fields: str) -> str:
        node = self._grid.nodes[i]
        names = [
            f"{x}_{node.name}" for x in fields if not self._model.has[x][i] and (x == "V" or isinstance(node, Unit))
        ]
        return f"a recording with {' and '.join(names)}" if names else ""

    def _line_obstacle(self, line: Line, ends: list[int]) -> str:
        if any(line.name in (first, *others) for first, others in self._whole.parallel.items()):
            return "a current sensor on this line, as another runs beside it"
        return next(filter(None, (self._lacking(i, "V", "It") for i in ends)), "")

    def _node_obstacle(self, i: int) -> str:
        steps = self._fit.data.step >= 0
        if steps.any() and not self._fit.used[steps, i].any():
            return self._lacking(i, "V", "It") or "probes, or a load step at another node"
        return self._lacking(i, "V", "It")

    def _inductor_obstacle(self, i: int) -> str:
        if lacking := self._lacking(i, "V", "It", "d"):
            return lacking
        if self._fit.used[self._fit.data.frequency > 0, len(self._grid.nodes) + i].any() or not self._probed:
            return ""
        return "a recording in which this unit always runs, and its current stays above zero"

    def _with_unrecorded_effects(self, value: Estimate, i: int) -> Estimate:
        """Widen an interval to one side, for what acts just like the value itself."""
        unit, I_t = self._grid.units[i], abs(self._model.current[i])
        bridge = bridge_of(unit)
        if value.low is None or value.high is None:
            return value
        if value.name == "R_t" and not (self._model.has["Vdc"][i] or bridge.R_source):
            low = max(value.low - SAG * bridge.V_dc / max(I_t, 1e-9), 0.0)
            return replace(
                value, low=low, advice=f"includes the source's resistance; to part them, record Vdc_{unit.name}"
            )
        if value.name == "L_t" and not bridge.I_sat:
            high = value.high / (1 - SATURATION)
            return replace(value, high=high, advice=f"at {I_t:.3g} A; the interval allows for saturation")
        return value

    def _split(self, parts: list[Estimate], i: int) -> Iterator[Estimate]:
        found = zip_parts(self._fit, i)
        for k, value in enumerate(parts):
            if isinstance(found, str):
                yield value.untold(found)
            else:
                best, sigma = float(found[0][k]), float(found[1][k])
                low, high = best - INTERVAL * sigma, best + INTERVAL * sigma
                yield replace(value, value=best, low=low, high=high, best=best, sigma=sigma)
