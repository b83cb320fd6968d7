"""The small-signal stability of a grid at its operating point."""

import numpy as np
from numpy.typing import NDArray

from cosim.scenario.controllers import SmallSignal, controller_kind
from cosim.scenario.power_flow import OperatingPoint
from diag.block import Array
from diag.grid import Grid, Node, Unit

# Past this many nodes, the eigenvalues of the whole grid take longer than a run.
LARGEST_EXACT_CHECK = 150


def can_linearise(grid: Grid) -> bool:
    """Whether every controller declares its small-signal model."""
    return all(controller_kind(unit.control).small_signal for unit in grid.units)


def growth_rate(grid: Grid, point: OperatingPoint) -> tuple[float, Node]:
    """The largest real part of an eigenvalue (1/s), and the node in which that mode holds the most energy.

    A switched converter adds its parasitics and the delay of its PWM. A large grid is checked piece by piece:
    each unit with its neighbours.
    """
    return max((Piece(grid, point, members).worst_mode() for members in pieces(grid)), key=lambda pair: pair[0])


def pieces(grid: Grid) -> list[list[int]]:
    """All nodes, or for a large grid each unit with its neighbours."""
    if len(grid.nodes) <= LARGEST_EXACT_CHECK:
        return [list(range(len(grid.nodes)))]
    around = ({i, *(link.neighbour for link in grid.links[i])} for i in range(len(grid.units)))
    return [sorted(members)[:LARGEST_EXACT_CHECK] for members in around]


class Piece:
    """Some nodes and the lines between them. A quantity is a row: its derivative with respect to each state.

    A node's states are its capacitor's voltage, and for a unit I_t, the PWM's Padé state, the controller's, and one
    for a late duty. The units' references follow the states, as inputs.

    Attributes
    ----------
    outputs : the rows of each node's V, and of each unit's I_t and duty, by that name and the node's position
    """

    def __init__(self, grid: Grid, point: OperatingPoint, members: list[int]) -> None:
        self._grid, self._point, self._members = grid, point, members
        self._laws = {i: _law(grid.units[i], point.I_t[i]) for i in members if i < len(grid.units)}
        sizes = [3 + len(self._laws[i].A) + _late(grid.units[i]) if i in self._laws else 1 for i in members]
        self._first = dict(zip(members, np.cumsum([0, *sizes]).tolist(), strict=False))
        lines = dict.fromkeys(link.line for i in members for link in grid.links[i] if link.neighbour in self._first)
        self._line_state = {line.name: sum(sizes) + k for k, line in enumerate(lines)}
        self._order = sum(sizes) + len(lines)
        self._reference = {i: self._order + k for k, i in enumerate(self._laws)}
        self._state = np.eye(self._order + len(self._laws))
        self._jacobian = np.zeros((self._order, len(self._state)))
        self.outputs: dict[tuple[str, int], Array] = {}
        for line in lines:
            self._jacobian[self._line_state[line.name]] -= line.R / line.L * self._state[self._line_state[line.name]]
        for i in members:
            self._add_node(i)

    def worst_mode(self) -> tuple[float, Node]:
        values, vectors = np.linalg.eig(self._jacobian[:, : self._order])
        worst = int(np.argmax(values.real))
        squares = np.abs(vectors[:, worst]) ** 2

        def energy(i: int) -> float:
            node, first = self._grid.nodes[i], self._first[i]
            return node.C_t * squares[first] + (node.L_t * squares[first + 1] if isinstance(node, Unit) else 0.0)

        return float(values[worst].real), self._grid.nodes[max(self._members, key=energy)]

    def response(self, frequency: float, references: dict[int, float]) -> NDArray[np.complex128]:
        """The phasor of each of `outputs`, while the references of these units swing by so much."""
        inputs = np.array([references.get(i, 0.0) for i in self._reference])
        A, B = np.split(self._jacobian, [self._order], axis=1)
        states = np.linalg.solve(2j * np.pi * frequency * np.eye(self._order) - A, B @ inputs)
        return np.asarray(np.array(list(self.outputs.values())) @ np.append(states, inputs))

    def _add_node(self, i: int) -> None:
        node, first, state = self._grid.nodes[i], self._first[i], self._state
        links = [link for link in self._grid.links[i] if link.neighbour in self._first]
        conductance = node.G - node.P / self._point.V[i] ** 2
        net = np.zeros(len(state)) - sum(link.sign * state[self._line_state[link.line.name]] for link in links)
        if isinstance(node, Unit):
            net += node.circuit.bus_share(self._point.duty[i]) * state[first + 1]
        V = (state[first] + node.R_esr * net) / (1 + node.R_esr * conductance)
        self.outputs["V", i] = V
        if isinstance(node, Unit):
            net += self._add_converter(i, node, V)
        self._jacobian[first] = (net - conductance * V) / node.C_t
        for link in links:
            self._jacobian[self._line_state[link.line.name]] += link.sign * V / link.line.L

    def _add_converter(self, i: int, unit: Unit, V: Array) -> Array:
        """Returns what the change of duty adds to the current into the bus."""
        first, law, circuit, converter = self._first[i], self._laws[i], unit.circuit, unit.converter
        own = slice(first + 3, first + 3 + len(law.A))
        I_t, lagged, x = self._state[first + 1], self._state[first + 2], self._state[own]
        measured, V_ref = np.array([V, I_t]), self._state[self._reference[i]]
        by_rail = self._point.duty[i] * circuit.rail_bus * V
        asked = law.C @ x + law.D @ measured + law.D_ref * V_ref - by_rail  # The change of duty, times the rail.
        delayed = converter is not None and converter.switched
        if converter and converter.duty_delay:  # The averaged plant has a lag of one period, and the switched a delay.
            late = self._state[own.stop]
            self._jacobian[own.stop] = (2 if delayed else 1) * converter.f_sw * (asked - late)
            asked = 2 * late - asked if delayed else late
        applied = 2 * lagged - asked if delayed else asked
        R = unit.R_t + (converter.R_on if converter else 0.0)
        L = unit.L_t * (converter.inductance_share(self._point.I_t[i]) if converter else 1.0)
        self._jacobian[first + 1] = (circuit.direction * (applied + by_rail - circuit.back_bus * V) - R * I_t) / L
        self._jacobian[first + 2] = (
            4 * converter.f_sw * (asked - lagged) if converter and delayed else -lagged / unit.L_t
        )
        self._jacobian[own] = law.A @ x + law.B @ measured
        if law.B_ref is not None:
            self._jacobian[own] += np.outer(law.B_ref, V_ref)
        rail = circuit.rail(converter.V_dc, self._point.V[i]) if converter else 1.0
        self.outputs["I_t", i], self.outputs["duty", i] = I_t, applied / rail
        return -circuit.direction * circuit.rail_bus * self._point.I_t[i] * applied / rail


def _late(unit: Unit) -> int:
    return unit.converter.duty_delay if unit.converter else 0


def _law(unit: Unit, I_t: float) -> SmallSignal:
    small_signal = controller_kind(unit.control).small_signal
    assert small_signal is not None
    return small_signal(unit, I_t)
