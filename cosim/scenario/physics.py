"""Checks that a grid can work at all."""

from cosim.errors import InputError
from diag.grid import Grid
from diag.model import growth_rate, steady_currents


def check_sources(grid: Grid, source: str) -> None:
    """Every converter must be able to hold its reference, with a duty between 0 and 1."""
    for unit, I_t in zip(grid.units, steady_currents(grid), strict=True):
        if unit.converter is None:
            continue
        bridge = unit.V_ref + (unit.R_t + unit.converter.R_on) * I_t
        needed = max(unit.V_ref, bridge + unit.converter.dead_time_drop)
        if needed >= unit.converter.V_dc:
            raise InputError(
                f"{source}: [[unit]] {unit.name!r} V_dc: {unit.converter.V_dc:g} V is too low for V_ref = "
                f"{unit.V_ref:g} V; at {I_t:.3g} A the source must be above {needed:.4g} V"
            )
        if bridge <= 0:
            raise InputError(
                f"{source}: [[unit]] {unit.name!r} V_ref: {unit.V_ref:g} V is so far below its neighbours' that "
                f"the converter cannot take the {-I_t:.3g} A that would flow in"
            )


def check_stable(grid: Grid, source: str) -> None:
    """The steady state must be stable, with the delay of the PWM where the grid has converters."""
    rate, unit = growth_rate(grid)
    if rate > -1e-9:
        delay = f" and the delay of a {unit.converter.f_sw:g} Hz carrier (f_sw)" if unit.converter else ""
        raise InputError(
            f"{source}: [[unit]] {unit.name!r} K: the grid is not stable with the gains {list(unit.K)}{delay} "
            f"at these loads; one of its modes has the real part {max(rate, 0):+.3g}/s"
        )
