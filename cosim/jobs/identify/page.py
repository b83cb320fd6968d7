"""The report of an identification: stated against fitted values, the fit against the data, and every value."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from cosim.jobs.identify.fitted_grid import is_off
from cosim.jobs.identify.summary import IdentifySummary
from cosim.jobs.identify.words import MAIN, SYMBOLS, excitation, quantity, verdict
from cosim.report.page import Cell, Page
from cosim.report.plots import BLACK, BLUE, ORANGE, Panels, short
from cosim.results.words import amount, listed, sentence
from diag.grid import Grid
from diag.identify.estimates import Estimate
from diag.identify.identification import Balance, Findings

MOST_OWNERS, MOST_UNITS = 24, 4
GROUPS = {
    "Lines": ("R", "L"),
    "Capacitors": ("C_t", "R_esr"),
    "Converters": ("R_t", "L_t", "t_dead"),
    "Sensors": ("V_gain", "It_gain", "V_offset", "It_offset"),
    "Loads": ("I_load", "dI_dV", "G", "I", "P"),
}
CAPTIONS = {
    "Sensors": "Gains and V offsets are relative to the mean of the sensors: an error that all share cannot show.",
    "Loads": "A load draws P/V + G·V + I. Its current and dI/dV are those at the recording's usual voltage.",
}


def identify_page(summary: IdentifySummary, found: Findings, grid: Grid) -> Page:
    page = Page(f"Values of {summary.source}", f"{listed(summary.recordings, 3)} · {excitation(found)}")
    words = verdict(summary, found)
    page.box(words.headline, words.findings, words.remarks, warning=not summary.fits)
    if words.warnings:
        page.box("Take care.", words.warnings, warning=True)
    if any(x.value for x in found.estimates if x.name in MAIN):
        page.heading("Stated against fitted")
        caption = (
            "Each fitted value over the stated one, with its 95 % interval. A value that is not told has no point."
        )
        if max(len(grid.lines), len(grid.nodes)) > MOST_OWNERS:
            caption += f" Each row has the {MOST_OWNERS} that are furthest off."
        page.figure("values", _ratios(found.estimates, grid), caption)
    _add_fit(page, found, grid)
    if summary.smallest_fault:
        page.heading("What the diagnosis gains")
        rows = (
            [name, *(amount(y, "A") if y else "not known" for y in (x.stated, x.fitted))]
            for name, x in summary.smallest_fault.items()
        )
        caption = "The fault current that could hide on each line, by the default diagnosis of this recording's start."
        page.table(("Line", "With the stated grid", "With the fitted grid"), rows, caption)
    for heading, names in GROUPS.items() if summary.fits else ():
        _add_values(page, heading, [x for x in found.estimates if x.name in names])
    return page


def _add_fit(page: Page, found: Findings, grid: Grid) -> None:
    balances = {name: x for name, x in found.balances.items() if len(x.frequency)}
    if not balances:
        return
    page.heading("The fit against the data")
    units = sorted((x.name for x in grid.units if x.name in balances), key=lambda name: -balances[name].excess)
    if units:
        caption = "Each converter's current into its bus, and what the fitted capacitor, load and lines take at the "
        caption += "recorded voltages." + f" These are the {MOST_UNITS} units that fit worst." * (
            len(units) > MOST_UNITS
        )
        page.figure(
            "fit",
            _currents({name: balances[name] for name in sorted(units[:MOST_UNITS], key=grid.index.__getitem__)}),
            caption,
        )
    rows = (
        (name, Cell(f"{x.excess**0.5:.2g}", "bad" if name in found.failing else None)) for name, x in balances.items()
    )
    page.text("What the fit leaves of each node's current balance, as a multiple of its noise. About 1 is a good fit.")
    page.table(("Node", "Residual ÷ noise"), rows, "", "Each node's residual" * (len(balances) > MOST_OWNERS))


def _add_values(page: Page, heading: str, estimates: Sequence[Estimate]) -> None:
    if not estimates:
        return
    page.heading(heading)
    told = [x for x in estimates if x.value is not None]
    header, folded = ("Of", "Value", "Stated", "Fitted", "95 % interval"), f"{len(told)} values" * (len(told) > 60)
    marked = " A marked value differs from the stated one." * any(map(is_off, told))
    page.table(header, map(_row, told), (CAPTIONS.get(heading, "") + marked).strip(), folded)
    untold: dict[str, dict[str, list[str]]] = {}
    for x in (x for x in estimates if x.value is None):
        untold.setdefault(x.advice, {}).setdefault(f"{x.table} {x.owner}", []).append(SYMBOLS.get(x.name, x.name))
    rows = []
    for advice, owners in untold.items():
        for names in dict.fromkeys(map(tuple, owners.values())):
            where = listed([owner for owner, own in owners.items() if tuple(own) == names])
            rows.append((f"{listed(list(names))} of {where}", sentence(advice)))
    page.table(("Not told", "What would tell it"), rows)


def _row(x: Estimate) -> list[str | Cell]:
    assert x.value is not None and x.low is not None and x.high is not None
    stated = "" if x.stated is None else quantity(x.name, x.stated)
    fitted = Cell(quantity(x.name, x.value), "mixed" if is_off(x) else None)
    interval = Cell(quantity(x.name, x.low, x.high), note=sentence(x.advice) or None)
    return [f"{x.table} {x.owner}", SYMBOLS.get(x.name, x.name), stated, fitted, interval]


def _ratios(estimates: Sequence[Estimate], grid: Grid) -> Panels:
    names = [name for name in MAIN if any(x.name == name for x in estimates)]
    panels = Panels(len(names), 1, 1.4, share_x=False)
    for row, name in enumerate(names):
        own = [x for x in estimates if x.name == name]
        furthest = sorted(own, key=lambda x: -abs(np.log((x.value or x.stated or 1) / (x.stated or 1))))[:MOST_OWNERS]
        _draw_ratios(panels[row, 0], [x for x in own if x in furthest], getattr(grid.tolerance, name))
    panels.label([f"{name} ÷ stated" for name in names], x="")
    return panels


def _draw_ratios(axes: Axes, estimates: Sequence[Estimate], tolerance: float) -> None:
    axes.axhspan(1 - tolerance, 1 + tolerance, color="#e4e8ec", label="stated tolerance")
    axes.axhline(1, color=BLACK, linewidth=0.8, label="stated")
    value, low, high = np.array(
        [[(y or np.nan) / (x.stated or 1) for y in (x.value, x.low, x.high)] for x in estimates]
    ).T
    axes.errorbar(range(len(value)), value, (value - low, high - value), fmt="o", color=BLUE, capsize=4, label="fitted")
    many = len(estimates) > 8
    labels = [short(x.owner, 8) if many else f"{x.table} {short(x.owner, 12)}" for x in estimates]
    axes.set_xticks(range(len(value)), labels, rotation=45 * many, parse_math=False)
    axes.set_xlim(-0.5, len(value) - 0.5)


def _currents(balances: dict[str, Balance]) -> Panels:
    panels = Panels(2, len(balances))
    for column, x in enumerate(balances.values()):
        size, angle = panels[0, column], panels[1, column]
        size.plot(x.frequency, np.abs(x.measured), "o", color=ORANGE, markersize=8, label="measured")
        size.plot(x.frequency, np.abs(x.fitted), "+", color=BLACK, markersize=8, label="fitted")
        # The fitted angle stays beside the measured one, also near ±180°.
        measured = np.angle(x.measured, deg=True)
        angle.plot(x.frequency, measured, "o", color=ORANGE, markersize=8)
        angle.plot(
            x.frequency, measured + np.angle(x.fitted * x.measured.conj(), deg=True), "+", color=BLACK, markersize=8
        )
        size.margins(x=0.08, y=0.12)
        size.set_ylim(bottom=0)
        angle.margins(x=0.08, y=0.12)
    panels.label(["Amplitude (A)", "Angle (°)"], [f"unit {short(name)}" for name in balances], "Frequency (Hz)")
    return panels
