"""The keys of [campaign] that draw each node's converter and sensors. The plant gets them, and the diagnosis not."""

from dataclasses import replace
from typing import Any

from cosim.scenario.campaign_keys import Range, Scales, read_range, read_share
from cosim.scenario.dice import Dice
from cosim.scenario.hardware_tables import (
    CONVERTER_EFFECTS,
    SENSOR_EFFECTS,
    check_effects,
    converter_effects,
    sensor_effects,
)
from cosim.scenario.table import Table
from diag.grid import Converter, Grid

HARDWARE_KEYS = ("hardware", *CONVERTER_EFFECTS, *SENSOR_EFFECTS)
# These are the share of the units that have it, here with the usual one. Any other key is a range.
SHARES = {"duty_delay": 0.5, "diode": 0.25}
# Each of these counts only with another.
NEEDS = {
    "V_f": "diode",
    "f_ripple": "source_ripple",
    "f_hum": "V_hum",
    "V_spike": "spike_rate",
    "It_spike": "spike_rate",
}

Hardware = dict[str, Any]


def read_hardware(table: Table, grid: Grid, scales: Scales) -> Hardware:
    """What is drawn: the keys that are given, or with `hardware = true` all that are usual. Zero draws nothing."""
    usual, every = _usual(grid, scales), table.flag("hardware", False)
    values: Hardware = {"hardware": True} if every else {}
    for key in (*CONVERTER_EFFECTS, *SENSOR_EFFECTS):
        wanted = _is_drawn(values, NEEDS[key]) if key in NEEDS else every
        if key in table and key in NEEDS and not wanted:
            table.fail(key, f"counts only with {NEEDS[key]} above 0")
        if key in SHARES and (wanted or key in table):
            values[key] = read_share(table, key, SHARES[key])
        elif key in table or (wanted and key in usual):
            values[key] = read_range(table, key, usual.get(key, (0.0, 0.0)), "non-negative")
    _check_ends(table, grid, values)
    return values


def drawn_hardware(hardware: Hardware, keys: tuple[str, ...], dice: dict[str, Dice]) -> dict[str, Any]:
    """One node's values of these keys. Each key has its own dice, so that none moves another."""
    values: dict[str, Any] = {}
    for key in (key for key in keys if _is_drawn(hardware, key)):
        if key not in SHARES:
            values[key] = dice[key].even(hardware[key])
        elif dice[key].chance(hardware[key]):
            values[key] = True if key == "diode" else 1
    return {key: value for key, value in values.items() if NEEDS.get(key, key) in values}


def _is_drawn(hardware: Hardware, key: str) -> bool:
    return hardware.get(key, 0) not in (0, (0, 0))


def _usual(grid: Grid, scales: Scales) -> dict[str, Range]:
    f_sw, V, I = min((unit.converter or Converter()).f_sw for unit in grid.units), scales.V, scales.I
    return {
        "I_sat": (2.5 * I, 5 * I),
        "V_f": (0.5, 1.5),
        "R_source": (0.0, 0.01 * V / I),
        "source_ripple": (0.0, 0.03),
        "V_bandwidth": (0.25 * f_sw, 2 * f_sw),
        "It_bandwidth": (0.5 * f_sw, 2.5 * f_sw),
        "spike_rate": (0.0, 0.002),
        "V_spike": (0.005 * V, 0.03 * V),
        "It_spike": (0.03 * I, 0.2 * I),
        "V_hum": (0.0, 0.001 * V),
        "noise_correlation": (0.0, 0.34),
    }


def _check_ends(table: Table, grid: Grid, hardware: Hardware) -> None:
    """Both ends of each range must be values that a scenario could have."""
    ranges = {key: x for key, x in hardware.items() if isinstance(x, tuple) and _is_drawn(hardware, key)}
    for end in (0, 1):
        values = Table({key: x[end] for key, x in ranges.items()}, table.source, table.where)
        sensor_effects(values)
        effects = converter_effects(values) | ({"diode": True} if _is_drawn(hardware, "diode") else {})
        for converter in {unit.converter for unit in grid.units if unit.converter}:
            check_effects(values, replace(converter, **effects))
