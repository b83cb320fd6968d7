"""A drawing of lines, boxes and words, in pixels from the top left. A page holds it as SVG."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from markupsafe import Markup

if TYPE_CHECKING:
    from cosim.report.plots import Panels

Point: TypeAlias = tuple[float, float]
INK = "#1b1f23"
PIXELS_IN_AN_INCH = 96
# On a narrow screen a drawing shrinks to this, at which its words can still be read. Then it scrolls.
LEAST_SCALE = 0.85


class Stroke(NamedTuple):
    """A line through some points. `dash` is the lengths of a dash and a gap."""

    points: list[Point]
    colour: str = INK
    width: float = 1.5
    dash: tuple[float, float] | None = None


class Box(NamedTuple):
    """A rectangle around `centre`, with its corners rounded by `radius`."""

    centre: Point
    width: float
    height: float
    fill: str = "#ffffff"
    colour: str = INK
    edge: float = 1.2
    radius: float = 0.0
    dash: tuple[float, float] | None = None


class Words(NamedTuple):
    """A line of text, centred on `at` or, with `left`, starting there."""

    at: Point
    text: str
    size: float = 12.0
    colour: str = INK
    bold: bool = False
    left: bool = False


Shape: TypeAlias = Stroke | Box | Words


class Part(NamedTuple):
    """Shapes that belong together. The pointer shows `tip`, and a click shows `owner` in the page's chart."""

    shapes: list[Shape]
    tip: str = ""
    owner: str = ""


@dataclass
class Drawing:
    """Later parts cover earlier ones."""

    width: float
    height: float
    parts: list[Part] = field(default_factory=list)

    def svg(self) -> Markup:
        """The drawing as an element of a page, with all text escaped."""
        opening = Markup(
            '<svg class="drawing" role="img" viewBox="0 0 {0:.0f} {1:.0f}" width="{0:.0f}" height="{1:.0f}" '
            'xmlns="http://www.w3.org/2000/svg" style="min-width: {2:.0f}px" '
            'font-family="system-ui, sans-serif" stroke-linejoin="round">'
        )
        opening = opening.format(self.width, self.height, LEAST_SCALE * self.width)
        return Markup("\n").join([opening, *map(_group, self.parts), Markup("</svg>")])

    def panels(self) -> "Panels":
        """The same as a figure to print."""
        from matplotlib.patches import BoxStyle, FancyBboxPatch

        from cosim.report.plots import Panels

        panels, points = Panels(1, 1), 72 / PIXELS_IN_AN_INCH
        panels.figure.set_size_inches(self.width / PIXELS_IN_AN_INCH, self.height / PIXELS_IN_AN_INCH)
        axes = panels[0, 0]
        axes.set(position=(0, 0, 1, 1), xlim=(0, self.width), ylim=(self.height, 0))
        axes.set_axis_off()
        for order, shape in enumerate(shape for part in self.parts for shape in part.shapes):
            if isinstance(shape, Words):
                font = {"size": shape.size * points * 0.95, "weight": "bold" if shape.bold else "normal"}
                place = {"ha": "left" if shape.left else "center", "va": "center_baseline", "zorder": order}
                axes.text(*shape.at, shape.text, font | place, color=shape.colour, parse_math=False)
            elif isinstance(shape, Stroke):
                x, y = zip(*shape.points, strict=True)
                dash = (0, tuple(length / shape.width for length in shape.dash)) if shape.dash else "-"
                axes.plot(x, y, color=shape.colour, linewidth=shape.width * points, linestyle=dash, zorder=order)
            else:
                corner = (shape.centre[0] - shape.width / 2, shape.centre[1] - shape.height / 2)
                box = FancyBboxPatch(corner, shape.width, shape.height, BoxStyle.Round(0, shape.radius), zorder=order)
                box.set(facecolor=shape.fill, edgecolor=shape.colour, linewidth=shape.edge * points)
                box.set_linestyle("--" if shape.dash else "-")
                axes.add_patch(box)
        return panels


def _group(part: Part) -> Markup:
    opening = Markup('<g data-owner="{}">').format(part.owner) if part.owner else Markup("<g>")
    tip = Markup("<title>{}</title>").format(part.tip) if part.tip else ""
    return Markup("").join([opening, tip, *map(_element, part.shapes), Markup("</g>")])


def _element(shape: Shape) -> Markup:
    if isinstance(shape, Words):
        return Markup(
            '<text x="{:.1f}" y="{:.1f}" font-size="{:g}" fill="{}" font-weight="{}" text-anchor="{}">{}</text>'
        ).format(
            shape.at[0],
            shape.at[1] + 0.35 * shape.size,
            shape.size,
            shape.colour,
            "bold" if shape.bold else "normal",
            "start" if shape.left else "middle",
            shape.text,
        )
    dash = Markup(' stroke-dasharray="{:g} {:g}"').format(*shape.dash) if shape.dash else ""
    if isinstance(shape, Stroke):
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in shape.points)
        line = Markup('<polyline points="{}" fill="none" stroke="{}" stroke-width="{:g}"{}/>')
        return line.format(points, shape.colour, shape.width, dash)
    x, y = shape.centre[0] - shape.width / 2, shape.centre[1] - shape.height / 2
    box = Markup('<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}" rx="{:g}" ')
    style = Markup('fill="{}" stroke="{}" stroke-width="{:g}"{}/>').format(shape.fill, shape.colour, shape.edge, dash)
    return box.format(x, y, shape.width, shape.height, shape.radius) + style
