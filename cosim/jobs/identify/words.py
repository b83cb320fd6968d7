"""An identification in words."""

import math
from collections.abc import Sequence

from cosim.jobs.identify.summary import IdentifySummary
from cosim.report.text.verdict import Verdict
from cosim.results.words import amount, count, listed, named
from diag.identify.estimates import UNITS, Estimate
from diag.identify.identification import Findings

MAIN = ("R", "L", "C_t")
MOST_LINES = 12
PREFIXES = {-9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M"}
SYMBOLS = {"I_load": "load current", "dI_dV": "dI/dV", "t_dead": "dead time", "V_gain": "V gain", "It_gain": "I_t gain"}
SYMBOLS |= {"V_offset": "V offset", "It_offset": "I_t offset"}


def quantity(name: str, *values: float) -> str:
    """One value, or two as a range, with the unit of the quantity `name`: such as "133 mΩ" or "127 to 139 mΩ"."""
    if not UNITS[name]:
        return " to ".join(f"{100 * x:+.2f}" for x in values) + " %"
    largest = max(map(abs, values))
    power = min(max(3 * math.floor(math.log10(largest * 1.0005) / 3), -9), 6) if largest else 0
    return " to ".join(f"{x / 10**power:.3g}" for x in values) + f" {PREFIXES[power]}{UNITS[name]}"


def title(found: Estimate) -> str:
    """Such as "R of line 2"."""
    return f"{SYMBOLS.get(found.name, found.name)} of {found.table} {found.owner}"


def excitation(found: Findings) -> str:
    """What the fit rests on."""
    used = {"probes": count(found.experiments, "probe tone"), "steps": count(found.experiments, "step")}
    return f"{used.get(found.source, 'no probe and no clear step')} in {found.seconds:.3g} s"


def no_fit(found: Findings) -> list[str]:
    """Why no values fit."""
    where = f"The currents and voltages disagree at {named('node', found.failing)}, whatever the values."
    if found.mend:
        return [where, f"Values do fit if {found.mend}."]
    return [where, "Look there for a line that the grid file lacks, a swapped or wrongly scaled channel, or a fault."]


def verdict(summary: IdentifySummary, found: Findings) -> Verdict:
    remarks = summary.notes
    if found.failing:
        return Verdict(summary.warnings, "No values fit this recording.", no_fit(found), remarks)
    main = [x for x in found.estimates if x.name in MAIN]
    told = [x for x in main if x.value is not None]
    if not told:
        headline = f"The data tells no line's or capacitor's value: it has {excitation(found)}."
        return Verdict(summary.warnings, headline, _untold(main), remarks)
    headline = f"Measured {len(told)} of the {len(main)} values of R, L and C_t, from {excitation(found)}."
    shown = sorted(told, key=lambda x: -abs(math.log((x.value or 1) / (x.stated or 1))) / x.sigma)[:MOST_LINES]
    points = [_told(x) for x in told if x in shown]
    points += [f"… and {len(told) - len(shown)} more, which are nearer to the stated ones."] * (len(told) > len(shown))
    return Verdict(summary.warnings, headline, [*points, *_untold(main)], [*_gains(summary), *remarks])


def _told(x: Estimate) -> str:
    assert x.value is not None and x.low is not None and x.high is not None and x.stated is not None
    interval = quantity(x.name, x.low, x.high)
    return f"{title(x)}: {quantity(x.name, x.value)} ({interval}); stated {quantity(x.name, x.stated)}"


def _untold(estimates: Sequence[Estimate]) -> list[str]:
    by_advice: dict[str, list[str]] = {}
    for x in (x for x in estimates if x.value is None):
        by_advice.setdefault(x.advice, []).append(title(x))
    return [f"Not told: {listed(names, 4)}. It needs {advice}." for advice, names in by_advice.items()][:MOST_LINES]


def _gains(summary: IdentifySummary) -> list[str]:
    changes = [
        f"{name} from {100 * (x.stated or 0):.3g} to {100 * (x.fitted or 0):.3g} %"
        for name, x in summary.tolerance.items()
    ]
    sentences = [f"Tolerances in the fitted grid: {listed(changes)}."] if changes else []
    if pairs := [(x.stated, x.fitted) for x in summary.smallest_fault.values() if x.stated and x.fitted]:
        before, after = (amount(max(x), "A") for x in zip(*pairs, strict=True))
        sentences.append(
            f"A line fault of up to {before} could hide with the stated grid, and {after} with the fitted one."
        )
    return sentences
