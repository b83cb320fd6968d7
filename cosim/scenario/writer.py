"""From a scenario back to the tables of its file."""

from dataclasses import asdict
from typing import Any

from cosim.scenario.model import Mismatch, Scenario
from diag.grid import Unit


def scenario_to_dict(scenario: Scenario) -> dict[str, Any]:
    """Tables that stand alone, fit JSON and TOML, and that `scenario_from_dict` reads back as they were."""
    grid = scenario.grid
    converter = asdict(grid.units[0].converter) if grid.units[0].converter else {}
    tables = {
        "stop": scenario.stop,
        "sample_time": scenario.sample_time,
        "seed": scenario.seed,
        "converter": converter,
        "noise": asdict(grid.noise),
        "tolerance": asdict(grid.tolerance),
        "diagnosis": _given(asdict(scenario.diagnosis)),
        "unit": [_unit(unit, converter) for unit in grid.units],
        "line": [{"name": k.name, "from": k.source, "to": k.target, "R": k.R, "L": k.L} for k in grid.lines],
        "event": [_given(asdict(event)) for event in scenario.events],
        "mismatch": [_mismatch(off) for off in scenario.mismatches],
        "map": {signal: asdict(channel) for signal, channel in scenario.map.items()},
        "fmu_map": {signal: asdict(channel) for signal, channel in scenario.fmu_map.items()},
        "campaign": scenario.campaign,
    }
    return {key: value for key, value in tables.items() if value not in ([], {})}


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {key: list(x) if isinstance(x, tuple) else x for key, x in values.items() if x is not None}


def _unit(unit: Unit, shared: dict[str, float]) -> dict[str, Any]:
    values = asdict(unit)
    own = values.pop("converter") or {}
    return _given(values) | {key: value for key, value in own.items() if value != shared.get(key)}


def _mismatch(off: Mismatch) -> dict[str, Any]:
    if off.line is not None:
        return {"line": off.line, "R": off.R, "L": off.L}
    return {"unit": off.unit, "C_t": off.C_t, "V_offset": off.V_offset}
