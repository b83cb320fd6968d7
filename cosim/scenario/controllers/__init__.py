"""The values of a unit's `control`. Each module here declares one, as `CONTROLLER`; any other is a user's class."""

import re
from dataclasses import replace

from cosim.scenario.controllers.base import ControllerKind, SmallSignal
from cosim.scenario.controllers.user import user_controller
from diag.grid import Grid, Unit
from diag.registry import declared

__all__ = ["CONTROLLERS", "ControllerKind", "SmallSignal", "controller_kind", "designed", "is_class_name"]

CONTROLLERS: dict[str, ControllerKind] = declared(__name__, "CONTROLLER")


def controller_kind(control: str) -> ControllerKind:
    return CONTROLLERS.get(control) or user_controller(control)


def is_class_name(text: str) -> bool:
    """Only such text goes into Modelica source as a name."""
    return re.fullmatch(r"[A-Za-z_]\w*(\.[A-Za-z_]\w*)*", text, re.ASCII) is not None


def designed(grid: Grid) -> Grid:
    """The grid with a value for every parameter that its controllers can design."""

    def complete(unit: Unit) -> Unit:
        more = controller_kind(unit.control).design(unit, grid)
        return replace(unit, parameters=more | unit.parameters) if more else unit

    return replace(grid, units=tuple(map(complete, grid.units)))
