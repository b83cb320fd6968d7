"""The figures of one diagnosis."""

import math
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes

from cosim.report.plots import COLOURS, LIMIT, TRUTH, Panels, at_least, draw, logarithmic, mark, short, title
from cosim.results.summary import Summary
from cosim.results.traces import Envelope, Trace

MOST_UNITS, UNITS_IN_A_FIGURE, MOST_MARKS = 6, 3, 20
# Each estimate: its label, and the least span of its axis.
ESTIMATES = {"fa": ("Actuator fault (V)", 0.2), "fI": ("Faulty line current (A)", 0.2), "P": ("Load (W)", 10.0)}
SIGNALS = {"V": "Bus voltage V (V)", "It": "Filter current I_t (A)", "v": "Integrator v (V·s)"}
# A clock that starts later than this is drawn from its start (s).
LATE_CLOCK = 10.0


@dataclass(frozen=True)
class View:
    """A diagnosis, and the units of it to draw."""

    summary: Summary
    whole: Envelope
    units: list[str]

    @classmethod
    def of(cls, summary: Summary, whole: Envelope) -> "View":
        names = [unit["name"] for unit in summary["scenario"]["unit"]]
        recorded = [name for name in names if whole.signal(f"V_{name}") or whole.signal(f"It_{name}")]
        return cls(summary, whole, units_to_show([summary], recorded or names))

    @property
    def origin(self) -> float:
        return float(self.summary["start"]) if abs(self.summary["start"]) > LATE_CLOCK else 0.0

    @property
    def time_label(self) -> str:
        return f"Time since {self.origin:.6f} s (ms)" if self.origin else "Time (ms)"

    def in_parts(self) -> list["View"]:
        size = math.ceil(len(self.units) / math.ceil(len(self.units) / UNITS_IN_A_FIGURE))
        return [replace(self, units=self.units[i : i + size]) for i in range(0, len(self.units), size)]

    def lines_at(self, unit: str) -> list[str]:
        return [line["name"] for line in self.summary["scenario"].get("line", []) if unit in (line["from"], line["to"])]

    def lines_to_show(self, unit: str) -> list[str]:
        """Three at most, the faulty ones first."""
        faulty = {event["line"] for event in self.summary["events"]}
        return sorted(self.lines_at(unit), key=lambda line: line not in faulty)[:3]

    def alarms(self, unit: str, kind: str) -> list[float]:
        """When an event of this kind was decided at the unit, or on one of its lines."""
        lines = self.lines_at(unit)
        events = (e for e in self.summary["events"] if e["kind"] == kind and (e["unit"] == unit or e["line"] in lines))
        return [event["time"] for event in events][:MOST_MARKS]

    def panels(self, rows: list[str]) -> Panels:
        """A column for each unit, all over the whole run."""
        panels = Panels(len(rows), len(self.units), 1.5)
        panels.label(rows, [f"Unit {short(name)}" for name in self.units], self.time_label)
        if self.summary["stop"] > self.summary["start"]:
            for axes in panels.axes[0]:
                axes.set_xlim(*((self.summary[end] - self.origin) * 1e3 for end in ("start", "stop")))
        return panels


def units_to_show(summaries: list[Summary], names: list[str], most: int = MOST_UNITS) -> list[str]:
    """At most `most` of `names`, in their order: those with alarms first, then those with true faults."""
    wanted: list[str] = []
    for summary in summaries:
        ends = {line["name"]: [line["from"], line["to"]] for line in summary["scenario"].get("line", [])}
        alarms = [event for event in summary["events"] if event["kind"].endswith("_fault")]
        for event in (*alarms, *summary.get("score", {}).get("faults", [])):
            wanted += ends[event["line"]] if event["line"] is not None else [event["unit"]]
    chosen = [name for name in dict.fromkeys([*wanted, *names]) if name in names][:most]
    return [name for name in names if name in chosen]


def estimates_figure(view: View) -> Panels:
    """Each estimate against its truth, with the actuator estimate's threshold and the alarms."""
    panels = view.panels([label for label, _ in ESTIMATES.values()])
    for column, unit in enumerate(view.units):
        for row, (quantity, (_, span)) in enumerate(ESTIMATES.items()):
            axes, estimate = panels[row, column], view.whole.estimate(f"{quantity}_{unit}")
            draw(axes, view.whole.signal(f"{quantity}_{unit}"), "truth", view.origin, **TRUTH)
            draw(axes, estimate, "estimate", view.origin)
            at_least(axes, span)
            if estimate is None:
                _say_absent(axes, "not estimated")
        if limit := view.whole.estimate(f"falimit_{unit}"):
            for sign in (1, -1):
                draw(panels[0, column], Trace(limit.time, sign * limit.values), "threshold", view.origin, **LIMIT)
            panels[0, column].autoscale(axis="y")
        mark(panels[0, column], view.alarms(unit, "actuator_fault"), "alarm", view.origin)
        mark(panels[1, column], view.alarms(unit, "line_fault"), "alarm", view.origin)
    return panels


def line_colours(view: View) -> dict[str, str]:
    """One colour for each line in all of a report's figures. Red is the threshold's."""
    lines = dict.fromkeys(line for unit in view.units for line in view.lines_to_show(unit))
    colours = (COLOURS[0], *COLOURS[2:])
    return {line: colours[k % len(colours)] for k, line in enumerate(lines)}


def thresholds_figure(view: View, colours: dict[str, str]) -> Panels:
    """What the line method compares with its threshold, and the status that follows."""
    paper = view.summary["method"] == "paper"
    panels = view.panels([f"{'Residual' if paper else 'Evidence'} ÷ threshold", "Status σ"])
    for column, unit in enumerate(view.units):
        axes = panels[0, column]
        if paper:
            draw(axes, view.whole.estimate(f"residual_{unit}"), "residual", view.origin)
        else:
            for line in view.lines_to_show(unit):
                evidence = view.whole.estimate(f"evidence_{line}")
                draw(axes, evidence, f"line {short(line)}", view.origin, color=colours[line])
        threshold_axis(axes)
        draw(panels[1, column], view.whole.estimate(f"status_{unit}"), None, view.origin, color="#444444")
        status_axis(panels[1, column])
        mark(axes, view.alarms(unit, "line_fault"), "alarm", view.origin)
    return panels


def threshold_axis(axes: Axes) -> None:
    """For curves that are multiples of their threshold."""
    axes.axhline(1, label="threshold", linewidth=1.1, zorder=3, **LIMIT)
    logarithmic(axes, 0.05)


def status_axis(axes: Axes) -> None:
    axes.set_yticks([0, 1, 2])
    axes.set_ylim(-0.2, 2.2)


def signals_figure(view: View, ripple: Envelope) -> Panels:
    """The measurements of all shown units, whole and at the start."""
    panels = Panels(len(SIGNALS), 2, 1.5)
    panels.label(SIGNALS.values(), x=view.time_label)
    title(panels[0, 0], "Whole")
    title(panels[0, 1], "Ripple and noise")
    for row, quantity in enumerate(SIGNALS):
        for unit, colour in zip(view.units, COLOURS, strict=False):
            name, label = f"{quantity}_{unit}", f"unit {short(unit)}"
            draw(panels[row, 0], view.whole.signal(name), label, view.origin, color=colour, alpha=0.85)
            draw(panels[row, 1], centred(ripple.signal(name)), label, view.origin, color=colour, marker=".", ms=3)
        if not panels[row, 0].lines:
            _say_absent(panels[row, 0], "not recorded")
    return panels


def centred(trace: Trace | None) -> Trace | None:
    """A curve less its mean."""
    return trace and Trace(trace.time, trace.values - np.nanmean(trace.values))


def _say_absent(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color="#57606a")
