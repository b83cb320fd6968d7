"""Figures in one style: a grid of panels with one legend."""

import io
import logging
import warnings
from collections.abc import Iterable
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from cosim.report.colours import BLACK, BLUE, COLOURS, GREEN, GREY, ORANGE, PURPLE, RED, SKY  # noqa: F401
from cosim.results.traces import Trace

TRUTH: dict[str, Any] = {"color": "#f0c66b", "linewidth": 4, "zorder": 1.5}
LIMIT: dict[str, Any] = {"color": RED, "linestyle": "--"}
PLANT_STYLES: dict[str, dict[str, Any]] = {
    "averaged": {"label": "averaged plant", "color": BLACK, "linewidth": 0.8, "zorder": 2.5},
    "switched": {"label": "switched plant", "color": SKY, "linewidth": 2.4},
}
WIDTH, LONGEST_NAME = 11.0, 24
STYLE: Any = {
    "text.parse_math": False,  # A name with $ stays text.
    "svg.fonttype": "none",
    "svg.hashsalt": "dcmg",
    "pdf.fonttype": 42,
}

logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)


class Panels:
    """Rows and columns of axes. Margins are fixed in inches, which is several times faster than a layout engine."""

    def __init__(
        self, rows: int, columns: int, row_height: float = 1.7, *, share_x: bool = True, figure: Figure | None = None
    ) -> None:
        """`figure` is an empty one to draw on, in place of a new one."""
        top, bottom, gap = 0.65, 0.5, 0.25 if share_x else 0.85
        height = top + bottom + rows * row_height + (rows - 1) * gap
        width = (WIDTH - 1.05 - 0.8 * (columns - 1)) / columns
        margins = {"left": 0.9 / WIDTH, "right": 1 - 0.15 / WIDTH, "top": 1 - top / height, "bottom": bottom / height}
        spacing = {"hspace": gap / row_height, "wspace": 0.8 / width}
        self.figure = figure or Figure()
        self.figure.set_size_inches(WIDTH, height)
        self.axes = self.figure.subplots(
            rows, columns, squeeze=False, sharex="col" if share_x else False, gridspec_kw=margins | spacing
        )
        for axes in self.axes.flat:
            axes.spines[["top", "right"]].set_visible(False)
            axes.tick_params(labelsize=8.5)
            axes.ticklabel_format(useOffset=False)
            axes.grid(color="#e4e8ec", linewidth=0.6)
            axes.set_axisbelow(True)
            axes.margins(x=0)
            axes.xaxis.set_major_locator(MaxNLocator(max(3, round(width * 1.4)), steps=[1, 2, 2.5, 5, 10]))
            axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))

    def __getitem__(self, place: tuple[int, int]) -> Axes:
        axes: Axes = self.axes[place]
        return axes

    def label(self, rows: Iterable[str] = (), columns: Iterable[str] = (), x: str = "Time (ms)") -> None:
        """The quantity of each row, the title of each column, and the quantity along the bottom."""
        for axes, text in zip(self.axes[:, 0], rows, strict=False):
            axes.set_ylabel(text, fontsize=9.5, parse_math=False)
        for axes, text in zip(self.axes[0], columns, strict=False):
            title(axes, text)
        for axes in self.axes[-1]:
            axes.set_xlabel(x, fontsize=9.5)

    def render(self, file_format: str) -> bytes:
        """The figure as "svg", "pdf" or "png". The same figure gives the same bytes."""
        buffer = io.BytesIO()
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(file_format, {})
        with matplotlib.rc_context(STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # A browser has its own fonts.
            self.add_legend()
            self.figure.savefig(buffer, format=file_format, metadata=undated, dpi=110)
        return buffer.getvalue()

    def add_legend(self) -> None:
        """One legend above all panels. `render` adds it."""
        entries: dict[str, Any] = {}
        for axes in self.axes.flat:
            handles, labels = axes.get_legend_handles_labels()
            entries |= dict(zip(labels, handles, strict=True))
        if entries and not self.figure.legends:
            with matplotlib.rc_context(STYLE):
                self.figure.legend(entries.values(), entries, loc="upper center", ncols=8, frameon=False, fontsize=9.5)


def title(axes: Axes, text: str) -> None:
    axes.set_title(text, fontsize=10, y=1.0, parse_math=False)


def short(name: str, most: int = LONGEST_NAME) -> str:
    """A user's name, cut to fit a figure."""
    return name if len(name) <= most else name[: most - 1] + "…"


def draw(axes: Axes, trace: Trace | None, label: str | None = None, origin: float = 0.0, **style: Any) -> None:
    """Draw a curve against milliseconds since `origin`. None draws nothing."""
    if trace is not None:
        style = {"color": BLUE, "linewidth": 1.1, **style}
        axes.plot((trace.time - origin) * 1e3, trace.values, label=label, **style)


def mark(axes: Axes, times: Iterable[float], label: str, origin: float = 0.0, color: str = BLACK) -> None:
    """A dotted line at each instant."""
    for time in times:
        axes.axvline((time - origin) * 1e3, color=color, linestyle=":", linewidth=1.1, label=label)


def at_least(axes: Axes, span: float) -> None:
    """Keep a flat curve from being blown up until its rounding shows."""
    low, high = axes.get_ylim()
    if high - low < span:
        axes.set_ylim((low + high - span) / 2, (low + high + span) / 2)


def threshold_axis(axes: Axes) -> None:
    """For curves that are multiples of their threshold."""
    axes.axhline(1, label="threshold", linewidth=1.1, zorder=3, **LIMIT)
    logarithmic(axes, 0.05)


def status_axis(axes: Axes) -> None:
    axes.set_yticks([0, 1, 2])
    axes.set_ylim(-0.2, 2.2)


def logarithmic(axes: Axes, bottom: float | None = None) -> None:
    """A logarithmic y axis with plain labels."""
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:g}")
    axes.yaxis.set_minor_locator(NullLocator())
    if bottom is not None:
        axes.set_ylim(bottom=bottom, top=max(axes.get_ylim()[1], 100 * bottom))
