"""What each source does to the residuals, as columns of B.

A vector holds the rise and the bend of each channel. A source may take any course in time, so it has a column for its
own rise and one for its bend. A sensor's error also acts through its slope and through the lines' lag, and takes
`SHAPES` columns, which `responses.py` works out from the residuals' transfer functions.
"""

from diag.kernels.structs import Table
from diag.two_ended.decide import table
from diag.two_ended.decide.state import OF_BALANCE, OF_INDUCTOR, SHAPES, Own, view_of


def write_columns(own: Own, source: int, k: int, scale: int, slot: int, out: Table[float]) -> int:
    """Write the source's columns, one after the other. `k` is the port of the row's line. Returns how many."""
    count = 0
    if source == table.OWN_LOAD:
        count = _add_pair(own, out, 0, OF_BALANCE, OF_BALANCE)
    elif source == table.BRIDGE and own.node.meter.has_duty:
        count = _add_pair(own, out, 0, OF_INDUCTOR, OF_INDUCTOR)
    elif source == table.FAR_LOAD and own.channels[own.ports[k].far].has_load:
        count = _add_pair(own, out, 0, own.ports[k].far, own.ports[k].far)
    elif source == table.THROUGH:
        count = _add_pair(own, out, 0, own.ports[k].near, own.ports[k].far)
    elif source == table.OWN_LEAK:
        count = _add_pair(own, out, 0, own.ports[k].near, own.ports[k].near)
    elif source == table.FAR_LEAK:
        count = _add_pair(own, out, 0, own.ports[k].far, own.ports[k].far)
    elif source == table.OTHER_LOADS:
        for index in range(len(own.residuals), len(own.channels)):
            if own.channels[index].has_load and (k < 0 or index != own.ports[k].far):
                count = _add_pair(own, out, count, index, index)
    elif source == table.V_ERROR:
        count = _write_V_error(own, scale, slot, out)
    elif source == table.IT_ERROR and own.node.meter.has_duty:
        count = _write_It_error(own, scale, slot, out)
    elif source == table.INDUCTOR and own.node.meter.has_duty:
        _clear(own, out, 0, 1)
        out[2 * OF_INDUCTOR], out[2 * OF_INDUCTOR + 1] = own.looks[slot].inductor_rise, own.looks[slot].inductor_bend
        count = 1
    return count


def _clear(own: Own, out: Table[float], first: int, count: int) -> None:
    for index in range(2 * len(own.channels) * first, 2 * len(own.channels) * (first + count)):
        out[index] = 0.0


def _add_pair(own: Own, out: Table[float], count: int, up: int, down: int) -> int:
    """A current that raises one channel, and lowers another if that is not the same."""
    size = 2 * len(own.channels)
    _clear(own, out, count, 2)
    for part in range(2):
        out[(count + part) * size + 2 * down + part] = -1.0
        out[(count + part) * size + 2 * up + part] = 1.0
    return count + 2


def _add_response(own: Own, out: Table[float], channel: int, factor: float, response: Table[float]) -> None:
    for shape in range(SHAPES):
        for part in range(2):
            out[2 * (shape * len(own.channels) + channel) + part] += factor * response[2 * shape + part]


def _write_V_error(own: Own, scale: int, slot: int, out: Table[float]) -> int:
    """r = share·e, w = −C_t·de/dt, and each line's Î gains e/(R + L·p)."""
    design = own.node.scales[scale]
    _clear(own, out, 0, SHAPES)
    _add_response(own, out, OF_INDUCTOR, own.looks[slot].share, design.V_plain)
    _add_response(own, out, OF_BALANCE, -1.0, design.V_capacitor)
    for k, port in enumerate(own.ports):
        if not view_of(own, k, slot).is_open:
            _add_response(own, out, port.near, -1.0, port.scales[scale].V_line)
            _add_response(own, out, port.far, 1.0, port.scales[scale].V_line)
    return SHAPES


def _write_It_error(own: Own, scale: int, slot: int, out: Table[float]) -> int:
    """r = (R + L_t·p)·e, and w = share·e. A boost's w also loses the power that this r seems to take."""
    design, look = own.node.scales[scale], own.looks[slot]
    _clear(own, out, 0, SHAPES)
    _add_response(own, out, OF_INDUCTOR, 1.0, design.It_inductor)
    _add_response(own, out, OF_BALANCE, look.share, design.It_plain)
    _add_response(own, out, OF_BALANCE, -own.node.meter.rail_bus * look.J / own.node.load.V_ref, design.It_inductor)
    return SHAPES
