"""A report as a list of parts. All text is escaped when the page is written."""

import base64
import re
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

import jinja2

from cosim.report.plots import Panels

NUMBER_AND_UNIT = re.compile(r"(?<=\d) (?=[mµnk]?(?:s|V|A|W|Ω|%)(?!\w))")


class Cell(NamedTuple):
    """A table cell with a background, a link, or a note in small print. The colour only repeats the words."""

    text: str
    tone: Literal["good", "mixed", "bad"] | None = None
    link: str | None = None
    note: str | None = None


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

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str | Cell]], caption: str = "") -> None:
        """A table without rows is left out."""
        cells = [[cell if isinstance(cell, Cell) else Cell(cell) for cell in row] for row in rows]
        if cells:
            self._parts.append(("table", {"header": header, "rows": cells, "caption": caption}))

    def figure(self, name: str, panels: Panels, caption: str) -> None:
        """`name` is the stem of the figure's own file, and so never a user's text."""
        self._parts.append(("figure", {"name": name, "panels": panels, "caption": caption}))

    def extend(self, other: "Page") -> None:
        """Add all parts of another page."""
        self._parts.extend(other._parts)

    def write(self, folder: Path, figures: str | None = None) -> None:
        """Write `report.html`, and with `figures` ("pdf" or "svg") each figure into the folder `figures`."""
        for part in (part for kind, part in self._parts if kind == "figure"):
            part["svg"] = base64.b64encode(part["panels"].render("svg")).decode()
            if figures:
                (folder / "figures").mkdir(exist_ok=True)
                (folder / "figures" / f"{part['name']}.{figures}").write_bytes(part["panels"].render(figures))
        environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
        environment.filters["unbroken"] = partial(NUMBER_AND_UNIT.sub, "\N{NO-BREAK SPACE}")
        template = environment.from_string(Path(__file__).with_suffix(".html").read_text(encoding="utf-8"))
        html = template.render(title=self.title, subtitle=self.subtitle, parts=self._parts)
        (folder / "report.html").write_text(html, encoding="utf-8", errors="replace", newline="\n")
