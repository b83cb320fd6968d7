"""Checks that a grid can work at all: it has controllers, an operating point, and is stable there."""

from collections.abc import Sequence
from contextlib import suppress

from cosim.errors import InputError
from cosim.scenario.controllers import controller_kind, designed
from cosim.scenario.model import Mismatch
from cosim.scenario.power_flow import NoOperatingPoint, OperatingPoint, operating_point
from cosim.scenario.stability import can_linearise, growth_rate
from diag.grid import Grid, Node, Unit


def check_grid(grid: Grid, source: str) -> None:
    """Refuse a grid that works on neither plant. One without controllers serves for recordings, and passes."""
    if any(_lacks_controller(unit) for unit in grid.units):
        return
    if grid.as_in_paper:
        check_stable(grid.averaged(), source, checked_point(grid, source))
        return
    with suppress(InputError):
        check_plant(grid.averaged(), source)
        return
    check_plant(grid, source)


def check_plant(grid: Grid, source: str, errors: Sequence[Mismatch] = ()) -> OperatingPoint:
    """The stable operating point of a grid that is to be simulated. Raises InputError with the cause."""
    for unit in grid.units:
        if _lacks_controller(unit):
            raise InputError(
                f"{source}: [[unit]] {unit.name!r} K: is missing; a simulation needs a controller: "
                'give the gains K, or control = "pi"'
            )
    grid = designed(grid)
    point = checked_point(grid, source, errors)
    check_stable(grid, source, point)
    return point


def checked_point(grid: Grid, source: str, errors: Sequence[Mismatch] = ()) -> OperatingPoint:
    """The operating point, at which every converter must have a duty between 0 and 1."""
    try:
        point = operating_point(grid, errors)
    except NoOperatingPoint as failure:
        converters = [unit.converter for unit in grid.units if unit.converter]
        limits = ", sources (R_source)" * any(x.R_source for x in converters)
        limits += ", diodes" * any(x.diode for x in converters)
        limits += " and the limits I_max" * any("I_max" in unit.parameters for unit in grid.units)
        raise InputError(
            f"{source}: {table_name(grid.nodes[failure.weakest])} P: the grid has no operating point; its converters, "
            f"lines{limits} carry only about {100 * failure.share:.0f} % of these loads, and the voltage gives way here"
        ) from None
    for unit, I_t, duty in zip(grid.units, point.I_t, point.duty, strict=True):
        _check_duty(unit, I_t, duty, source)
    return point


def check_stable(grid: Grid, source: str, point: OperatingPoint) -> None:
    """The operating point must be stable, with the delay of the PWM where the grid switches."""
    if not can_linearise(grid):
        return
    rate, node = growth_rate(grid, point)
    if rate <= -1e-9:
        return
    mode = f"one of its modes has the real part {max(rate, 0):+.3g}/s"
    if not isinstance(node, Unit):
        raise InputError(
            f"{source}: {table_name(node)} C_t: the grid is not stable at these loads; {mode}, and is strongest "
            "at this bus. A constant-power load needs enough capacitance and damping"
        )
    switched = node.converter if node.converter and node.converter.switched else None
    delay = f" and the delay of a {switched.f_sw:g} Hz carrier (f_sw)" if switched else ""
    if node.converter and (harder := [key for key in ("duty_delay", "I_sat") if getattr(node.converter, key)]):
        delay += f", with {' and '.join(f'{key} = {getattr(node.converter, key):g}' for key in harder)},"
    key, gains = ("K", str(list(node.K))) if node.K else ("control", describe_gains(node.parameters))
    raise InputError(
        f"{source}: {table_name(node)} {key}: the grid is not stable with the gains {gains}{delay} "
        f"at these loads; {mode}"
    )


def describe_gains(gains: dict[str, float]) -> str:
    return ", ".join(f"{key} = {value:g}" for key, value in gains.items())


def _check_duty(unit: Unit, I_t: float, duty: float, source: str) -> None:
    """The operating point of a controller without a small-signal model is a guess, so only its reference counts."""
    if (converter := unit.converter) is None:
        return
    ideal = unit.circuit.ideal_duty(converter.V_dc, unit.V_ref)
    if controller_kind(unit.control).small_signal is None:
        duty = ideal
    needed = max(ideal, duty + converter.t_dead * converter.f_sw)
    where = f"{source}: {table_name(unit)}"
    if needed >= 1 > ideal and converter.R_source:
        raise InputError(
            f"{where} R_source: at {I_t:.3g} A, {converter.R_source:g} Ω makes the source of {converter.V_dc:g} V sag "
            f"too far for V_ref = {unit.V_ref:g} V"
        )
    if needed >= 1:
        wrong, side, limit = ("low", "above", needed) if unit.circuit.rail_dc else ("high", "below", 1 / needed)
        raise InputError(
            f"{where} V_dc: {converter.V_dc:g} V is too {wrong} for V_ref = {unit.V_ref:g} V; at {I_t:.3g} A "
            f"the source of a {unit.topology} must be {side} {limit * converter.V_dc:.4g} V"
        )
    if duty <= 0:
        side, verb = ("below", "take") if I_t < 0 else ("above", "give")
        raise InputError(
            f"{where} V_ref: {unit.V_ref:g} V is so far {side} its neighbours' that "
            f"the converter cannot {verb} the {abs(I_t):.3g} A that would flow"
        )


def _lacks_controller(unit: Unit) -> bool:
    return unit.control == Unit.control and unit.K is None


def table_name(node: Node) -> str:
    return f"[[{'unit' if isinstance(node, Unit) else 'bus'}]] {node.name!r}"
