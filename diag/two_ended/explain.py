"""Why a node decided as it did: an alarm's `causes`, its `residuals`, and `because` in words."""

import math
from typing import Any

from diag.grid import Grid, Unit
from diag.two_ended.decide import table
from diag.two_ended.decide.log import AT_NODE, NO_CHANGE, Candidate, Reason, Shown
from diag.two_ended.decide.table import CAUSES, MARGIN
from diag.two_ended.design.wiring import Place, Wiring
from diag.two_ended.residuals.windows import LEVEL, Clock

GAUGES = {
    table.INDUCTANCE: ("L_t", "The ripple of I_t at {node} is that of {factor:.2g} times the stated L_t"),
    table.ESR: ("R_esr", "The ripple of V at {node} is that of {factor:.2g} times the usual R_esr"),
    table.CAPACITANCE: (
        "C_t",
        "Over a whole transient, the balance at {node} was that of {factor:.2g} times the stated C_t",
    ),
}
PHRASES = {
    "load": "a change of the load at {place}",
    "two loads": "the loads at both ends of {place} changing together",
    "all loads": "all loads around {place} changing together",
    "loads and the bridge": "loads and the converter at {place} changing together",
    "a neighbour's V sensor": "an error of the V sensor at {place}",
    "series fault": "a series fault on {place}",
    "short": "a short on {place}",
    "bus short": "a short at {place}",
    "actuator fault": "an actuator fault at {place}",
    "V sensor": "an error of the V sensor at {place}",
    "I_t sensor": "an error of the I_t sensor at {place}",
    "L_t": "a change of L_t at {place}",
    "no change": "noise and tolerances alone",
}


class Explainer:
    def __init__(self, grid: Grid, clock: Clock, wiring: Wiring) -> None:
        self._grid, self._clock, self._wiring = grid, clock, wiring

    def node(self, i: int) -> str:
        node = self._grid.nodes[i]
        return f"{'unit' if isinstance(node, Unit) else 'bus'} {node.name}"

    def explain(self, i: int, reason: Reason) -> dict[str, Any]:
        """The keys that an alarm of node `i` gets."""
        candidates = [*reason.best]
        candidates = candidates[: next((k + 1 for k, x in enumerate(candidates) if x.row == NO_CHANGE), None)]
        causes = [self._cause(i, candidate) for candidate in candidates]
        shown = [*reason.residuals][: reason.shown]
        residuals = [self._residual(i, residual, len(causes)) for residual in shown]
        because = f"{self._seen(i, reason, shown)} {self._contrast(i, causes, shown)}"
        order = sorted(range(len(causes)), key=lambda k: -causes[k]["score"])
        for residual in residuals:
            residual["fitted"] = [residual["fitted"][k] for k in order]
        return {"because": because, "causes": [causes[k] for k in order], "residuals": residuals}

    def gauge(self, i: int, says: int, factor: float, score: float) -> dict[str, Any]:
        """The same for a parameter that is read off directly."""
        name, sentence = GAUGES[says]
        because = f"{sentence.format(node=self.node(i), factor=factor)}, which is beyond its tolerance."
        causes = [{"cause": name, "unit": self._grid.nodes[i].name, "score": _rounded(score)}]
        return {"because": because, "causes": [*causes, {"cause": "no change", "score": 0.0}]}

    def ties(self, i: int, reason: Reason) -> list[str]:
        """The other faults that fit about as well, in words."""
        first, *others = reason.best
        near = [x for x in others if x.row != NO_CHANGE and x.score > first.score - MARGIN]
        return [self._phrase(self._cause(i, x)) for x in near if CAUSES[x.row].says > table.COINCIDENCE]

    def _cause(self, i: int, candidate: Candidate) -> dict[str, Any]:
        if candidate.row == NO_CHANGE:
            return {"cause": "no change", "score": 0.0}
        row, place = CAUSES[candidate.row], {"unit": self._grid.nodes[i].name}
        if candidate.port != AT_NODE:
            link = self._grid.links[i][candidate.port]
            is_far = row.says == table.HARMLESS
            place = {"unit": self._grid.nodes[link.neighbour].name} if is_far else {"line": link.line.name}
        return {"cause": row.name, **place, "score": _rounded(candidate.score)}

    def _phrase(self, cause: dict[str, Any]) -> str:
        place = self.node(self._grid.index[cause["unit"]]) if "unit" in cause else f"line {cause.get('line')}"
        return PHRASES.get(cause["cause"], f"{cause['cause']} at {{place}}").format(place=place)

    def _name(self, place: Place) -> str:
        if place.line is not None:
            return f"the current of line {place.line.name} at {self.node(place.node)}, less its model,"
        return f"the {'inductor voltage' if place.kind == 'r' else 'current'} balance at {self.node(place.node)}"

    def _residual(self, i: int, shown: Shown, causes: int) -> dict[str, Any]:
        place = self._wiring.channels[i][shown.channel]
        where = {"unit": self._grid.nodes[place.node].name} | ({"line": place.line.name} if place.line else {})
        values = {"seen": _rounded(shown.seen), "deviation": _rounded(shown.deviation)}
        return {"residual": place.kind, **where, **values, "fitted": [_rounded(x) for x in [*shown.fitted][:causes]]}

    def _amount(self, i: int, shown: Shown, value: float) -> str:
        return f"{_rounded(value, 3):+g} {'V' if self._wiring.channels[i][shown.channel].kind == 'r' else 'A'}"

    def _seen(self, i: int, reason: Reason, shown: list[Shown]) -> str:
        largest = sorted(shown, key=lambda x: -abs(x.seen) / x.deviation)[:2]
        largest = [x for k, x in enumerate(largest) if k == 0 or abs(x.seen) > 2 * x.deviation]
        verb = "was off by" if reason.scale == LEVEL else "changed by"
        parts = [
            f"{self._name(self._wiring.channels[i][x.channel])} {verb} {self._amount(i, x, x.seen)} "
            f"({abs(x.seen) / x.deviation:.0f} σ)"
            for x in largest
        ]
        return f"Over {1e3 * self._clock.window(reason.scale):.3g} ms, {' and '.join(parts)}."

    def _contrast(self, i: int, causes: list[dict[str, Any]], shown: list[Shown]) -> str:
        first, second = causes[:2]
        lead, other = first["score"] - second["score"], self._phrase(second)
        if lead < MARGIN:
            scores = f"{first['score']:.0f} and {second['score']:.0f}"
            return f"That fits {self._phrase(first)}, and {other} about as well: their scores are {scores}."
        worst = max(shown, key=lambda x: abs(x.seen - x.fitted[1]) / x.deviation)
        left = worst.seen - worst.fitted[1]
        why = "fits too, but takes more of a coincidence"
        if abs(left) > 2 * worst.deviation:
            where = self.node(self._wiring.channels[i][worst.channel].node)
            why = f"leaves {self._amount(i, worst, left)} unexplained at {where}"
        return f"The next best cause, {other}, {why}, and scores {lead:.0f} less."


def _rounded(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}") if math.isfinite(value) else 0.0
