"""The keys of a converter and of a node's sensors, wherever they stand: in their table, a node's, or a mismatch."""

from dataclasses import asdict, replace
from typing import Any

from cosim.scenario.table import Table
from diag.grid import Converter, Sensors

BRIDGE_KEYS = ("V_dc", "f_sw", "R_on", "t_dead", "R_esr")
# A [[mismatch]] can give these to the plant alone, and a campaign can draw them.
CONVERTER_EFFECTS = ("duty_delay", "I_sat", "diode", "V_f", "R_source", "source_ripple", "f_ripple")
SENSOR_EFFECTS = (
    *("V_bandwidth", "It_bandwidth", "spike_rate", "V_spike", "It_spike"),
    *("V_hum", "f_hum", "V_noise", "It_noise", "noise_correlation"),
)
CONVERTER_KEYS, SENSOR_KEYS = (*BRIDGE_KEYS, *CONVERTER_EFFECTS), tuple(asdict(Sensors()))
# The solver takes 2π steps in a period of a filter's corner, so a faster filter costs much and changes nothing (Hz).
WIDEST_BANDWIDTH = 1e7


def read_converter(table: Table, base: Converter, whole: bool = True) -> Converter:
    """`base` with the table's values. Unless it is `whole`, a unit may still override them, so they need not agree."""
    converter = replace(
        base,
        V_dc=table.number("V_dc", base.V_dc, "positive"),
        f_sw=table.number("f_sw", base.f_sw, "positive"),
        R_on=table.number("R_on", base.R_on, "non-negative"),
        t_dead=table.number("t_dead", base.t_dead, "non-negative"),
        R_esr=table.number("R_esr", base.R_esr, "non-negative"),
        **converter_effects(table),
    )
    if converter.t_dead * converter.f_sw > 0.1:
        table.fail("t_dead", f"{converter.t_dead:g} s is more than a tenth of the carrier period 1/f_sw")
    if whole:
        check_effects(table, converter)
    return converter


def converter_effects(table: Table) -> dict[str, Any]:
    """Those of `CONVERTER_EFFECTS` that the table gives."""
    values = {
        "duty_delay": _duty_delay(table),
        "I_sat": table.optional("I_sat", "positive"),
        "diode": table.flag("diode", False),
        "V_f": table.optional("V_f", "non-negative"),
        "R_source": table.optional("R_source", "non-negative"),
        "source_ripple": _share(table, "source_ripple"),
        "f_ripple": table.optional("f_ripple", "positive"),
    }
    return {key: value for key, value in values.items() if key in table}


def check_effects(table: Table, converter: Converter) -> None:
    """Fails on values that cannot go together."""
    if converter.diode and converter.V_f >= converter.V_dc / 2:
        table.fail("V_f", f"a diode's drop of {converter.V_f:g} V must be below half of V_dc = {converter.V_dc:g} V")
    if converter.source_ripple and converter.f_ripple > converter.f_sw / 2:
        table.fail("f_ripple", f"{converter.f_ripple:g} Hz must be at most half of f_sw = {converter.f_sw:g} Hz")


def read_sensors(table: Table) -> Sensors:
    if "Vdc" in table and not isinstance(table.get("Vdc"), bool):
        table.fail("Vdc", "says whether the source is measured, and must be true or false; did you mean 'V_dc'?")
    values: dict[str, Any] = {key: table.optional(key, "non-negative") for key in ("v_noise", "V_step", "It_step")}
    values |= {key: table.flag(key, False) for key in ("feedback", "Vdc") if key in table}
    return Sensors(**values, **sensor_effects(table))


def sensor_effects(table: Table) -> dict[str, Any]:
    """Those of `SENSOR_EFFECTS` that the table gives."""
    values = {
        key: table.optional(key, "non-negative") for key in ("V_noise", "It_noise", "V_spike", "It_spike", "V_hum")
    }
    values |= {key: table.optional(key, "positive") for key in ("V_bandwidth", "It_bandwidth", "f_hum")}
    values |= {key: _share(table, key) for key in ("spike_rate", "noise_correlation")}
    for key in ("V_bandwidth", "It_bandwidth"):
        if (corner := values[key]) and corner > WIDEST_BANDWIDTH:
            table.fail(key, f"{corner:g} Hz is above the limit of {WIDEST_BANDWIDTH:g}; leave it out for no filter")
    return {key: value for key, value in values.items() if key in table}


def _duty_delay(table: Table) -> int:
    periods = table.number("duty_delay", 0)
    if periods not in (0, 1):
        table.fail("duty_delay", f"counts carrier periods and must be 0 or 1, not {periods:g}")
    return int(periods)


def _share(table: Table, key: str) -> float:
    share = table.number(key, 0.0, "non-negative")
    if share >= 1:
        table.fail(key, f"is a share (0.02 for 2 %) and must be below 1, not {share:g}")
    return share
