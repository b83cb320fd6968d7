"""Where a diagram puts each node: in the cells of a lattice, so that none overlap, with the lines short."""

import math
import random
from typing import TypeAlias

import numpy as np

Cell: TypeAlias = tuple[int, int]
Edge: TypeAlias = tuple[int, int]

# Cells for each node. Spare ones let a mesh keep its shape.
ROOM = 1.35
MOVES_A_NODE, MOST_MOVES = 200, 30_000
# Beyond this many nodes, all distances between them take too long to find.
MOST_FOR_SCALING = 300


def layout(nodes: int, edges: list[Edge], most_columns: int) -> list[Cell]:
    """The column and row of each node. The same graph always gives the same cells."""
    neighbours: list[list[int]] = [[] for _ in range(nodes)]
    for i, j in edges:
        neighbours[i].append(j)
        neighbours[j].append(i)
    columns = min(nodes, most_columns)
    starts = [_snake(neighbours, columns)]
    if 2 < nodes <= MOST_FOR_SCALING:
        starts.append(_scaled(nodes, edges, columns))
    rows = math.ceil(ROOM * nodes / columns) + 1
    tries = [starts[0], *(_annealed(start, neighbours, columns, rows) for start in starts)]
    return _without_gaps(min(tries, key=lambda cells: sum(_cost(cells[i], cells[j]) for i, j in edges)))


def _cost(a: Cell, b: Cell) -> float:
    """A line's squared length. A page is wide, and a line beyond the next cells has to go around others."""
    across, down = abs(a[0] - b[0]), abs(a[1] - b[1])
    return across * across + 1.2 * down * down + (3 if across > 1 or down > 1 else 0)


def _snake(neighbours: list[list[int]], columns: int) -> list[Cell]:
    """The nodes in depth-first order, row by row, to and fro. That is the best for a chain."""
    order: dict[int, int] = {}
    waiting = sorted(range(len(neighbours)), key=lambda node: (len(neighbours[node]), node), reverse=True)
    while waiting:
        if (node := waiting.pop()) not in order:
            order[node] = len(order)
            waiting += reversed(neighbours[node])
    places = (divmod(order[node], columns) for node in range(len(neighbours)))
    return [(columns - 1 - column if row % 2 else column, row) for row, column in places]


def _scaled(nodes: int, edges: list[Edge], columns: int) -> list[Cell]:
    """Classical scaling of the distances along the lines, sorted into rows. That is good for a mesh."""
    distance = np.where(np.eye(nodes), 0.0, np.inf)
    for i, j in edges:
        distance[i, j] = distance[j, i] = 1.0
    for via in range(nodes):
        np.minimum(distance, distance[:, [via]] + distance[[via]], out=distance)
    squares = np.minimum(distance, distance[np.isfinite(distance)].max() + 1) ** 2
    centred = squares - squares.mean(0) - squares.mean(1, keepdims=True) + squares.mean()
    values, vectors = np.linalg.eigh(-centred)
    points = vectors[:, -2:] * np.sqrt(np.abs(values[-2:]))
    width = min(columns, math.ceil(math.sqrt(nodes)))
    turned = (_into_rows(points, angle, width) for angle in np.linspace(0, math.pi, 24, endpoint=False))
    return min(turned, key=lambda cells: sum(_cost(cells[i], cells[j]) for i, j in edges))


def _into_rows(points: np.ndarray, angle: float, width: int) -> list[Cell]:
    x, y = np.round(points @ [[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]], 9).T
    downwards = sorted(range(len(x)), key=lambda node: y[node])
    cells: dict[int, Cell] = {}
    for row, first in enumerate(range(0, len(x), width)):
        across = sorted(downwards[first : first + width], key=lambda node: x[node])
        cells |= {node: (column, row) for column, node in enumerate(across)}
    return [cells[node] for node in range(len(x))]


def _annealed(start: list[Cell], neighbours: list[list[int]], columns: int, rows: int) -> list[Cell]:
    """Move a node next to one of its neighbours, in exchange for what is there. At first a worse move may stand."""
    cells, chance = list(start), random.Random(0)
    held = {cell: node for node, cell in enumerate(cells)}
    rows = max(rows, 1 + max(row for _, row in cells))

    def cost(moved: list[int]) -> float:
        return sum(_cost(cells[node], cells[other]) for node in moved for other in neighbours[node])

    moves = min(MOVES_A_NODE * len(cells), MOST_MOVES)
    for move in range(moves):
        node = chance.randrange(len(cells))
        old, near = cells[node], cells[chance.choice(neighbours[node] or [node])]
        new = near[0] + chance.randint(-1, 1), near[1] + chance.randint(-1, 1)
        if new == old or not (0 <= new[0] < columns and 0 <= new[1] < rows):
            continue
        moved = [node, held[new]] if new in held else [node]
        before = cost(moved)
        _put(cells, moved, (new, old))
        temperature = 2.0 * max(1 - 1.2 * move / moves, 0.0)
        if cost(moved) - before > temperature * chance.expovariate(1.0):
            _put(cells, moved, (old, new))
        else:
            del held[old]
            held |= {cells[each]: each for each in moved}
    return cells


def _put(cells: list[Cell], nodes: list[int], places: tuple[Cell, Cell]) -> None:
    for node, place in zip(nodes, places, strict=False):
        cells[node] = place


def _without_gaps(cells: list[Cell]) -> list[Cell]:
    columns, rows = (sorted(set(numbers)) for numbers in zip(*cells, strict=True))
    return [(columns.index(column), rows.index(row)) for column, row in cells]
