"""The limits that a fault must pass whatever the noise: the most that a load draws, and a sensor's own error."""

import math

from diag.block import Array
from diag.grid import Unit
from diag.kernels.structs import fields
from diag.two_ended.block import TwoEnded
from diag.two_ended.bounds import deviations_of
from diag.two_ended.decide.state import OF_BALANCE
from diag.two_ended.decide.verdicts import BEYOND_ANY_LOAD
from diag.two_ended.design.hardware import SAG, SOURCE
from diag.two_ended.residuals.load import ceiling, sensors_error


class WithFloors(TwoEnded):
    """The default method, which also says after some healthy samples where these limits are."""

    def least_errors(self, i: int) -> tuple[float, float]:
        """A smaller error of the V or the I_t sensor is taken as healthy (V, A)."""
        assert self._state is not None
        node = fields(self._state[0].nodes[i])
        return float(node.least_V_error), float(node.least_It_error)

    def smallest_overload(self, i: int, load: float, supply: float, line_currents: Array, is_at_bus: bool) -> float:
        """On top of the node's `load`, with these currents from its converter and in its lines (A).

        The limit of w allows for a share g of each current, and the fault's own current adds to those:

            f = ceiling − load + offsets + noise + g·(|currents| + f)

        Infinite where g is 1 or more. Without P_max, a fault `is_at_bus` only well beyond the ceiling.
        """
        assert self._state is not None
        tables, given = self._state[0], self._grid.nodes[i]
        node = fields(tables.nodes[i])
        ports = fields(tables.ports[node.first_port : node.end_port])
        shares = [port.per_amp if port.near == OF_BALANCE else 3 * math.sqrt(node.gain_error) for port in ports]
        if isinstance(given, Unit):
            by_source = 0.0 if node.meter.measures_source else given.circuit.rail_bus * (SAG + SOURCE)
            shares.append(math.hypot(3 * math.sqrt(node.gain_error), by_source))
        if (share := max(shares, default=0.0)) >= 1:
            return math.inf
        noise = node.alpha * deviations_of(self._clock, tables, i, OF_BALANCE)[node.level_scale]
        most = ceiling(node.load) * (BEYOND_ANY_LOAD if is_at_bus and given.P_max is None else 1.0)
        room = max(most - load, 0.0) + sensors_error(node.load, False) + noise
        return float((room + share * math.hypot(supply, *line_currents)) / (1 - share))
