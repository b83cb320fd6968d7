"""A report as a list of parts. All text is escaped when the page is written."""

import base64
import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import jinja2

from cosim.report import interactive
from cosim.report.chart import Chart
from cosim.report.drawing import Drawing

if TYPE_CHECKING:
    from cosim.report.plots import Panels

NUMBER_AND_UNIT = re.compile(r"(?<=\d) (?=[mµnk]?(?:s|V|A|W|Ω|%)(?!\w))")


class Cell(NamedTuple):
    """A table cell with a background, a link, or a note in small print. The colour only repeats the words."""

    text: str
    tone: Literal["good", "mixed", "bad"] | None = None
    link: str | None = None
    note: str | None = None
    is_command: bool = False


class Page:
    """Add parts in the order in which they are read, then `write`."""

    def __init__(self, title: str = "", subtitle: str = "") -> None:
        self.title, self.subtitle = title, subtitle
        self._parts: list[tuple[str, dict[str, Any]]] = []

    def box(
        self, headline: str, points: Sequence[str] = (), remarks: Sequence[str] = (), *, warning: bool = False
    ) -> None:
        """A verdict, set off from the rest."""
        self._parts.append(("box", {"headline": headline, "points": points, "remarks": remarks, "warning": warning}))

    def heading(self, text: str, anchor: str = "") -> None:
        self._parts.append(("heading", {"text": text, "anchor": anchor or f"part-{len(self._parts)}"}))

    def text(self, text: str) -> None:
        self._parts.append(("text", {"text": text}))

    def table(
        self,
        header: Sequence[str],
        rows: Iterable[Sequence[str | Cell]],
        caption: str = "",
        folded: str = "",
        *,
        compact: bool = False,
    ) -> None:
        """A table without rows is left out. With `folded`, only that text shows until it is clicked.

        A `compact` table has one low line for each row.
        """
        cells = [[cell if isinstance(cell, Cell) else Cell(cell) for cell in row] for row in rows]
        if cells:
            look = {"caption": caption, "folded": folded, "compact": compact}
            self._parts.append(("table", {"header": header, "rows": cells, **look}))

    def figure(self, name: str, panels: "Panels", caption: str) -> None:
        """`name` is the stem of the figure's own file, and so never a user's text."""
        self._parts.append(("figure", {"name": name, "panels": panels, "caption": caption}))

    def drawing(self, name: str | None, drawing: Drawing, caption: str) -> None:
        """A drawing, whose text can be searched. `name` is as for a figure; without one, it gets no file."""
        self._parts.append(("drawing", {"name": name or "drawing", "svg": drawing.svg(), "caption": caption}))
        if name:
            self.saved_figure(name, drawing.panels)

    def link(self, text: str, file: str) -> None:
        """A paragraph that leads to a file beside the page."""
        self._parts.append(("link", {"text": text, "file": file}))

    def chart(self, chart: Chart, caption: str, stand_in: "Panels | None" = None) -> None:
        """Curves to zoom into. `stand_in` is shown where scripts are not run, as on many CI servers."""
        self._parts.append(("chart", {**interactive.packed_chart(chart), "caption": caption, "panels": stand_in}))

    def saved_figure(self, name: str, draw: Callable[[], "Panels"]) -> None:
        """A figure that is not on the page. It is drawn only if the figures are saved."""
        self._parts.append(("saved", {"name": name, "draw": draw}))

    def extend(self, other: "Page") -> None:
        """Add all parts of another page."""
        self._parts.extend(other._parts)

    def write(self, folder: Path, figures: str | None = None) -> None:
        """Write `report.html`, and with `figures` ("pdf" or "svg") each figure into the folder `figures`."""
        for part in (part for kind, part in self._parts if figures and kind in ("figure", "saved")):
            panels = part["panels"] if "panels" in part else part["draw"]()
            (folder / "figures").mkdir(exist_ok=True)
            (folder / "figures" / f"{part['name']}.{figures}").write_bytes(panels.render(figures))
        (folder / "report.html").write_text(self.html(), encoding="utf-8", errors="replace", newline="\n")

    def html(self, *, fragment: bool = False) -> str:
        """The whole file or, for a notebook, a `fragment` whose style touches nothing around it."""
        loader = jinja2.FileSystemLoader(Path(__file__).parent)
        environment = jinja2.Environment(
            loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
        )
        environment.filters["unbroken"] = partial(NUMBER_AND_UNIT.sub, "\N{NO-BREAK SPACE}")
        environment.filters["svg"] = lambda panels: base64.b64encode(panels.render("svg")).decode()
        environment.filters["base64"] = lambda text: base64.b64encode(text.encode(errors="replace")).decode()
        template = environment.get_template("parts.html" if fragment else "page.html")
        return template.render(title=self.title, subtitle=self.subtitle, parts=self._parts, interactive=interactive)
