"""Where a key belongs that was written in the wrong table."""

from collections.abc import Collection, Mapping
from dataclasses import fields

from cosim.scenario.model import Protection, Secondary
from cosim.suggest import meant, suggestion
from diag.grid import Communication, Converter, Noise, Probe, Sensors, Tolerance, Unit
from diag.settings import Settings

AT_THE_TOP = ("stop", "sample_time", "seed", "grid")
FLAGS = {"modelica": "--modelica", "plant": "--plant", "fmu": "--plant"}
TABLES = {
    "[converter]": Converter,
    "[diagnosis]": Settings,
    "[sensors]": Sensors,
    "[link]": Communication,
    "[probe]": Probe,
    "[protection]": Protection,
    "[secondary]": Secondary,
    "[noise]": Noise,
    "[[unit]]": Unit,
    "[tolerance]": Tolerance,
}
NO_KEYS = ("switched", "converter", "name", "line")


def hint(key: str, known: Collection[str], where: str, of_kinds: Mapping[str, Collection[str]]) -> str:
    """The end of a message about the unknown `key` of the table `where`, which takes the keys `known`.

    `of_kinds` has the keys that the table takes with each other `kind`.
    """
    if key in FLAGS:
        return f"a scenario names no plant and no code; use {FLAGS[key]}"
    near = suggestion(key, known)
    if key in AT_THE_TOP and where:
        also = f"; or {near}" if meant(key, known) else ""
        return f"it belongs at the top of the file, before the first table{also}"
    if kinds := [kind for kind, keys in of_kinds.items() if key in keys]:
        return f"it belongs to the kind {' or '.join(map(repr, kinds))}; {near}"
    homes = [table for table, part in TABLES.items() if key in (field.name for field in fields(part))]
    homes = [table for table in homes if not where.startswith(table) and key not in NO_KEYS]
    return f"it belongs in {' or '.join(homes)}" if homes and not meant(key, known) else near
