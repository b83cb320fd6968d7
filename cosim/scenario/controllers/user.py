"""A user's own Modelica class, with its `parameters`."""

import re
from typing import Any

from cosim.scenario.controllers.base import ControllerKind
from cosim.scenario.table import Table


def user_controller(name: str) -> ControllerKind:
    return ControllerKind(name, name, keys=("parameters",), read=_read)


def _read(table: Table) -> dict[str, Any]:
    given = table.table("parameters")
    for key in given.data:
        if not re.fullmatch(r"[A-Za-z_]\w*", key, re.ASCII):
            given.fail(repr(key), "is not the name of a Modelica parameter")
    return {"parameters": {key: x if isinstance(x, bool) else given.number(key) for key, x in given.data.items()}}
