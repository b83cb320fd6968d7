"""From a scenario back to the tables of its file."""

from dataclasses import asdict
from typing import Any

from cosim.scenario.controllers import controller_kind
from cosim.scenario.diagnosis_table import settings_table
from cosim.scenario.hardware_tables import BRIDGE_KEYS, CONVERTER_EFFECTS
from cosim.scenario.model import Mismatch, Protection, Scenario, ScenarioEvent
from diag.grid import Bus, Communication, Converter, Line, Probe, Tolerance, Unit

# Format 1 has these keys with their defaults. Later keys are written only where they are set, so that a scenario
# of format 1 gives the same tables as it did, and a stored campaign is recognised.
TOLERANCES, NODE_MISMATCHES = ("R", "L", "C_t", "V_offset"), ("unit", "C_t", "V_offset")


def scenario_to_dict(scenario: Scenario) -> dict[str, Any]:
    """Tables that stand alone, fit JSON and TOML, and that `scenario_from_dict` reads back as they were."""
    grid = scenario.grid
    converter = _shared_converter(grid.units)
    tables = {
        "stop": scenario.stop,
        "sample_time": scenario.sample_time,
        "seed": scenario.seed,
        "converter": converter,
        "noise": asdict(grid.noise),
        "tolerance": _changed(grid.tolerance, Tolerance(), TOLERANCES),
        "sensors": _given(asdict(grid.sensors)),
        "link": _changed(grid.link, Communication()),
        "probe": _changed(grid.probe, Probe()),
        "diagnosis": settings_table(scenario.diagnosis),
        "protection": _changed(scenario.protection, Protection()),
        "secondary": _given(asdict(scenario.secondary)) if scenario.secondary else {},
        "unit": [_unit(unit, converter) for unit in grid.units],
        "bus": [_bus(bus) for bus in grid.buses],
        "line": [_line(line) for line in grid.lines],
        "event": [_event(event) for event in scenario.events],
        "mismatch": [_mismatch(off) for off in scenario.mismatches],
        "map": {signal: asdict(channel) for signal, channel in scenario.map.items()},
        "fmu_map": {signal: asdict(channel) for signal, channel in scenario.fmu_map.items()},
        "campaign": scenario.campaign,
    }
    return {key: value for key, value in tables.items() if value not in ([], {})}


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {key: list(x) if isinstance(x, tuple) else x for key, x in values.items() if x is not None}


def _changed(part: Any, default: Any, always: tuple[str, ...] = ()) -> dict[str, Any]:
    return _given({key: x for key, x in asdict(part).items() if key in always or x != getattr(default, key)})


def _converter(converter: Converter | None) -> dict[str, float]:
    if converter is None:
        return {}
    effects = (key for key in CONVERTER_EFFECTS if getattr(converter, key) != getattr(Converter, key))
    return {key: getattr(converter, key) for key in (*BRIDGE_KEYS, *effects)}


def _shared_converter(units: tuple[Unit, ...]) -> dict[str, float]:
    """The first unit's bridge, and the effects that all units have alike."""
    first, *others = (_converter(unit.converter) for unit in units)
    return {key: x for key, x in first.items() if key in BRIDGE_KEYS or all(y.get(key) == x for y in others)}


def _unit(unit: Unit, shared: dict[str, float]) -> dict[str, Any]:
    values = asdict(unit)
    del values["converter"]
    for key in ("topology", "control"):
        if values[key] == getattr(Unit, key):
            del values[key]
    parameters = values.pop("parameters")
    values |= {"parameters": parameters} if "parameters" in controller_kind(unit.control).keys else parameters
    values |= values.pop("sensors")
    return _given(values) | {
        key: value for key, value in _converter(unit.converter).items() if value != shared.get(key)
    }


def _bus(bus: Bus) -> dict[str, Any]:
    values = asdict(bus)
    values |= values.pop("sensors")
    return _given(values)


def _line(line: Line) -> dict[str, Any]:
    values = {"name": line.name, "from": line.source, "to": line.target, "R": line.R, "L": line.L}
    measured = line.measured or line.measured_at
    return values | {"measured": measured} if measured else values


def _event(event: ScenarioEvent) -> dict[str, Any]:
    values = asdict(event)
    values |= values.pop("more")
    return _given(values)


def _mismatch(off: Mismatch) -> dict[str, Any]:
    values = _changed(off, Mismatch(), ("line", "R", "L") if off.line is not None else NODE_MISMATCHES)
    return {key: x for key, x in values.items() if key not in ("converter", "sensors")} | off.converter | off.sensors
