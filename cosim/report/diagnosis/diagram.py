"""The one-line diagram of a grid, with what the diagnosis found on it."""

import math
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from cosim.report.diagnosis.flags import DOUBT, FAULT, FLAGS, MISSED, TRIP, UNWATCHED, Flag, flags_of
from cosim.report.diagnosis.layout import Cell, layout
from cosim.report.diagnosis.places import Places
from cosim.report.drawing import INK, Box, Drawing, Part, Point, Shape, Stroke, Words
from cosim.results.stored_scenario import StoredNode
from cosim.results.summary import Summary
from cosim.results.words import amount

# All lengths are in pixels. A page is this wide, and a character about this wide at a size of 1.
PAGE_WIDTH, CHARACTER = 1080, 0.64
# Up to this many nodes, each has a second line of text, and every line has its name.
MOST_DETAILED = 24
SYMBOL, BADGE, PALE, WHITE = 14, 16, "#57606a", "#ffffff"


class Sizes(NamedTuple):
    """Of a node's box, of a cell of the lattice, and of the names."""

    box: Point
    cell: Point
    font: float
    characters: int
    detailed: bool

    @classmethod
    def of(cls, places: Places) -> "Sizes":
        detailed = len(places.nodes) <= MOST_DETAILED
        font, most = (13, 20) if detailed else (11.5, 12)
        characters = min(max(map(len, places.nodes)), most)
        width = SYMBOL + 17 + max(characters * CHARACTER * font, 76 if detailed else 16)
        if detailed:
            return cls((width, 40), (width + 100, 104), font, characters, detailed)
        return cls((width, 24), (width + 34, 64), font, characters, detailed)

    def centre(self, cell: tuple[float, float]) -> Point:
        return (cell[0] + 0.5) * self.cell[0], (cell[1] + 0.5) * self.cell[1]


def diagram(summary: Summary) -> Drawing:
    """Lines first, then the nodes, then the lines' names and flags, so that nothing hides a flag."""
    places, flags, tables = Places(summary), flags_of(summary), summary.scenario
    sizes, number = Sizes.of(places), {name: k for k, name in enumerate(places.nodes)}
    edges = [(number[source], number[target]) for source, target in places.ends.values()]
    cells = layout(len(number), edges, int(PAGE_WIDTH // sizes.cell[0]))
    width, height = (sizes.cell[axis] * (1 + max(cell[axis] for cell in cells)) for axis in (0, 1))
    lines, labels = [], []
    for row, route in zip(tables.lines, routes(cells, edges, sizes), strict=True):
        title = places.lines[row.name]
        own = flags.get(title, {})
        tip = _tip(f"{title}, from {row.source} to {row.target}, {amount(row.R, 'Ω')}", own)
        lines.append(Part([Stroke(route, WHITE, 5), _wire(route, own)], tip, title))
        labels.append((bool(own), Part(_line_label(row.name, route, own, sizes), tip, title)))
    nodes = [
        _node(row, title, sizes.centre(cell), flags.get(title, {}), sizes)
        for row, title, cell in zip(tables.nodes, places.nodes.values(), cells, strict=True)
    ]
    key = _key([flag for flag in FLAGS if any(flag in own for own in flags.values())], bool(tables.buses), height)
    shown = [label for _, label in sorted(labels, key=lambda pair: pair[0]) if label.shapes]
    return Drawing(max(width, key.width), key.height, [*lines, *nodes, *shown, *key.parts])


def routes(cells: list[Cell], edges: list[tuple[int, int]], sizes: Sizes) -> list[list[Point]]:
    """The path of each line: straight where no other node is in the way, and else along the gaps between the nodes."""
    held, paths = set(cells), []
    uses: Counter[object] = Counter()
    for i, j in edges:
        a, b, pair = cells[i], cells[j], frozenset((i, j))
        uses[pair] += 1
        if uses[pair] == 1 and _is_free(a, b, held - {a, b}, sizes):
            paths.append([sizes.centre(a), sizes.centre(b)])
        else:
            paths.append([sizes.centre(point) for point in _around(a, b, uses, sizes)])
    return paths


def _is_free(a: Cell, b: Cell, others: set[Cell], sizes: Sizes) -> bool:
    """Whether a straight line is short, and keeps 5 pixels from the boxes in `others`."""
    if max(abs(a[0] - b[0]), abs(a[1] - b[1])) > 3:
        return False
    reach = [(sizes.box[axis] / 2 + 5) / sizes.cell[axis] for axis in (0, 1)]
    for step in range(61):
        x, y = (a[axis] + (b[axis] - a[axis]) * step / 60 for axis in (0, 1))
        if (round(x), round(y)) in others and abs(x - round(x)) < reach[0] and abs(y - round(y)) < reach[1]:
            return False
    return True


def _around(a: Cell, b: Cell, uses: Counter[object], sizes: Sizes) -> list[Point]:
    """A path in cells. Lines in one gap take its tracks in turn, and leave a box beside its middle."""

    def track(axis: int, middle: float) -> float:
        uses[axis, middle] += 1
        room = 1 - sizes.box[axis] / sizes.cell[axis]
        return middle + room * (0.14, -0.14, 0.28, -0.28)[(uses[axis, middle] - 1) % 4]

    right, down = 1 if b[0] >= a[0] else -1, 1 if b[1] >= a[1] else -1
    beside = [0.28 * sizes.box[axis] / sizes.cell[axis] for axis in (0, 1)]
    if a[0] == b[0]:
        x, start, end = track(0, a[0] + 0.5), a[1] + down * beside[1], b[1] - down * beside[1]
        return [(a[0], start), (x, start), (x, end), (b[0], end)]
    y, start = track(1, a[1] + down / 2), a[0] + right * beside[0]
    if abs(a[1] - b[1]) <= 1:
        end = b[0] - right * beside[0]
        return [(start, a[1]), (start, y), (end, y), (end, b[1])]
    x, end = track(0, b[0] - right / 2), b[1] - down * beside[1]
    return [(start, a[1]), (start, y), (x, y), (x, end), (b[0], end)]


def _wire(route: list[Point], flags: dict[Flag, str]) -> Stroke:
    flag = next((flag for flag in flags if flag in (FAULT, DOUBT, MISSED)), None)
    dash = (7, 5) if TRIP in flags else (2, 3) if UNWATCHED in flags else None
    return Stroke(route, flag.colour if flag else PALE, 3.5 if flag else 1.5, dash)


def _line_label(name: str, route: list[Point], flags: dict[Flag, str], sizes: Sizes) -> list[Shape]:
    """A large grid names only the lines on which something was found. It is on the path's longest leg."""
    a, b = max(pairwise(route), key=lambda leg: math.dist(*leg))
    # The two diagonals of a square cross in the middle.
    share = 0.5 if a[0] == b[0] or a[1] == b[1] or not sizes.detailed else 0.38 if a[1] < b[1] else 0.62
    x, y = (a[axis] + share * (b[axis] - a[axis]) for axis in (0, 1))
    if not sizes.detailed and not set(flags) - {UNWATCHED}:
        return _badges(list(flags), (x, y))
    text, level = _cut(name, 12), a[1] == b[1]
    width = len(text) * CHARACTER * 11 + 8
    if level and flags:
        at, badges = (x, y + (17 if sizes.detailed else 21)), (x + BADGE * (len(flags) - 1) / 2, y)
    else:
        at = (x - BADGE * len(flags) / 2, y)
        badges = (at[0] + width / 2 + BADGE * (len(flags) - 0.5), y)
    label: list[Shape] = [
        Box(at, width, 15, WHITE, WHITE, 0, 3),
        Words(at, text, 11, INK if flags else PALE, bool(flags)),
    ]
    return [*label, *_badges(list(flags), badges)]


def _node(row: StoredNode, title: str, centre: Point, flags: dict[Flag, str], sizes: Sizes) -> Part:
    (x, y), (width, height), is_bus = centre, sizes.box, title.startswith("bus")
    flag = next((flag for flag in flags if flag is not UNWATCHED), None)
    fill, dash = ("#eef0f2", (3, 2)) if UNWATCHED in flags else (WHITE, None)
    left, kind = x - width / 2 + 5, "bus" if is_bus else row.topology
    shapes: list[Shape] = [
        Box(centre, width, height, fill, flag.colour if flag else INK, 2.6 if flag else 1.1, 3, dash),
        *_symbol((left + SYMBOL / 2, y), is_bus),
    ]
    name, voltage = _cut(row.name, sizes.characters), amount(row.V_ref, "V")
    if sizes.detailed:
        shapes.append(Words((left + SYMBOL + 6, y - 8), name, sizes.font, bold=True, left=True))
        shapes.append(Words((left + SYMBOL + 6, y + 9), f"{kind}, {voltage}", 11, PALE, left=True))
    else:
        shapes.append(Words((left + SYMBOL + 5, y), name, sizes.font, left=True))
    shapes += _badges(list(flags), (x + width / 2 - 2, y - height / 2 - 3))
    return Part(shapes, _tip(f"{title}, {voltage}" if is_bus else f"{title}, {kind}, {voltage}", flags), title)


def _symbol(centre: Point, is_bus: bool) -> list[Shape]:
    """A bus bar, or a converter's square with its diagonal."""
    (x, y), half = centre, SYMBOL / 2
    if is_bus:
        return [Box(centre, 4, SYMBOL + 2, INK, INK, 0)]
    return [Box(centre, SYMBOL, SYMBOL, edge=1), Stroke([(x - half, y + half), (x + half, y - half)], INK, 1)]


def _badges(flags: list[Flag], last: Point) -> list[Shape]:
    """A row of badges that ends at `last`."""
    shapes: list[Shape] = []
    for k, flag in enumerate(flags, 1 - len(flags)):
        at, ink = (last[0] + k * BADGE, last[1]), INK if flag is DOUBT else WHITE
        shapes += [Box(at, BADGE, BADGE, flag.colour, WHITE, 1, BADGE / 2), Words(at, flag.letter, 11, ink, True)]
    return shapes


def _key(flags: list[Flag], buses: bool, top: float) -> Drawing:
    """What the symbols mean, in rows below `top`."""
    key, x, y = Drawing(0, 0), 16.0, top + 12
    entries: list[tuple[Flag | None, str]] = [(None, "unit"), (None, "bus")] if buses else [(None, "unit")]
    for flag, meaning in [*entries, *((flag, flag.meaning) for flag in flags)]:
        width = 30 + len(meaning) * 6.6
        x, y = (x, y) if x + width < PAGE_WIDTH else (16.0, y + 22)
        symbol = _badges([flag], (x, y)) if flag else _symbol((x, y), meaning == "bus")
        key.parts.append(Part([*symbol, Words((x + 13, y), meaning, 12, PALE, left=True)]))
        x += width
        key.width, key.height = max(key.width, x), y + 14
    return key


def _tip(what: str, flags: dict[Flag, str]) -> str:
    return "\n".join([what, *flags.values()])


def _cut(name: str, most: int) -> str:
    """Names of one grid often differ only at their ends, so a long one loses its middle."""
    return name if len(name) <= most else f"{name[: most // 2]}…{name[len(name) - (most - 1) // 2 :]}"
