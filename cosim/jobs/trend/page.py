"""The report of a trend: each value over the recordings."""

from collections.abc import Sequence

import numpy as np

from cosim.jobs.identify.words import MAIN, excitation, quantity, title
from cosim.jobs.trend.summary import TrendSummary, verdict
from cosim.report.page import Cell, Page
from cosim.report.plots import BLACK, BLUE, RED, Panels, at_least, short
from cosim.report.plots import title as panel_title
from cosim.results.words import count
from diag.identify.ageing import LEAST, Moved
from diag.identify.estimates import Estimate
from diag.identify.identification import Findings

COLUMNS, MOST_PANELS, MOST_DAYS = 4, 16, 8
FIGURES = {"R": "Lines", "C_t": "Capacitors"}


def trend_page(summary: TrendSummary, days: Sequence[Findings], moved: Sequence[Moved]) -> Page:
    page = Page(f"Trend of {summary.source}", f"{count(len(days), 'recording')}, oldest first")
    words = verdict(summary, days, moved)
    page.box(words.headline, words.findings, words.remarks, warning=bool(moved))
    if words.warnings:
        page.box("Take care.", words.warnings, warning=True)
    keys = {x.before.key for x in moved}
    histories = [x for x in zip(*(day.estimates for day in days), strict=True) if any(y.value for y in x)]
    groups = {heading: [x for x in histories if x[0].name == name] for name, heading in FIGURES.items()}
    groups["Other values that have moved"] = [x for x in histories if x[0].key in keys and x[0].name not in FIGURES]
    for number, (heading, group) in enumerate(((k, x) for k, x in groups.items() if x), 1):
        page.heading(heading)
        caption = "Each value over that of its first recording, with its 95 % interval."
        caption += f" The first {MOST_PANELS} are drawn, beginning with those that have moved." * (
            len(group) > MOST_PANELS
        )
        page.figure(
            f"trend-{number}", _curves(sorted(group, key=lambda x: x[0].key not in keys)[:MOST_PANELS], keys), caption
        )
    page.heading("Values")
    shown = sorted({0, *range(max(len(days) - MOST_DAYS + 1, 0), len(days))})
    followed = [x for x in histories if x[0].name in (*MAIN, *LEAST)]
    since = {x.before.key: x.first for x in moved}
    rows = ([Cell(title(x[0])), *(_cell(x[k], k >= since.get(x[0].key, len(days))) for k in shown)] for x in followed)
    caption = "By the number of the recording. A value is marked from where it has moved. trend.csv has all values."
    page.table(("Value", *(str(k + 1) for k in shown)), rows, caption, f"{len(followed)} values" * (len(followed) > 60))
    page.heading("Recordings")
    files = zip(summary.recordings, days, strict=True)
    described = (
        (str(k), x.file, Cell("no values fit", "bad") if day.failing else excitation(day))
        for k, (x, day) in enumerate(files, 1)
    )
    page.table(("No.", "File", "Fitted from"), described)
    return page


def _cell(x: Estimate, has_moved: bool) -> Cell:
    if x.value is None or x.low is None or x.high is None:
        return Cell("not told", "bad" if has_moved else None)
    return Cell(quantity(x.name, x.value), "bad" if has_moved else None, note=quantity(x.name, x.low, x.high))


def _curves(histories: Sequence[Sequence[Estimate]], moved: set[str]) -> Panels:
    columns = min(len(histories), COLUMNS)
    panels = Panels(-(-len(histories) // columns), columns, 1.4, share_x=False)
    for axes in panels.axes.flat[len(histories) :]:
        axes.set_visible(False)
    for axes, history in zip(panels.axes.flat, histories, strict=False):
        first, has_moved = next(x.value for x in history if x.value), history[0].key in moved
        value, low, high = np.array([(x.value, x.low, x.high) for x in history], float).T / first
        numbers, style = (
            np.arange(1, len(history) + 1),
            (RED, "s-", "has moved") if has_moved else (BLUE, "o-", "has not"),
        )
        axes.axhline(1, color=BLACK, linewidth=0.8)
        axes.errorbar(
            numbers, value, (value - low, high - value), fmt=style[1], color=style[0], capsize=3, label=style[2]
        )
        axes.set_xlim(0.6, len(history) + 0.4)
        axes.set_xticks(numbers[:: -(-len(numbers) // 8)])
        axes.set_xlabel("Recording", fontsize=9.5)
        at_least(axes, 0.4)
        panel_title(axes, short(title(history[0]), 28))
    panels.label(["Value ÷ first"] * len(panels.axes), x="Recording")
    return panels
