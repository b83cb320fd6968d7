"""The field trials on ordinary hardware, of which the diagnosis is not told, and on an ordinary day."""

from dataclasses import replace

from tests.support.field_trials import BARS

HEALTHY = "load steps and ramps"
FAULTS = [name for name, bar in BARS.items() if bar.deadline is not None and "one line" not in name]


def _nodes(d):
    """Each node's table, with its mismatch."""
    tables = {node["name"]: node for node in (*d.tables["unit"], *d.tables["bus"])}
    return [(tables[x["unit"]], x) for x in d.tables["mismatch"] if "unit" in x]


def _units(d):
    return [(unit, mismatch) for unit, mismatch in _nodes(d) if "V_dc" in unit]


def at_nodes(values):
    def change(d):
        for _, mismatch in _nodes(d):
            mismatch.update(values(d))

    return change


def at_units(values):
    def change(d):
        for unit, mismatch in _units(d):
            mismatch.update(values(d, unit))

    return change


def _other_unit(d):
    """One that no actuator's or sensor's fault is drawn at, if there is one."""
    others = [unit for unit in d.tables["unit"] if unit is not d.unit]
    return next((unit for unit in others if unit["name"] != d.node), others[0])


def _source(d, unit):
    d.tables["tolerance"]["V_dc"] = 0.05
    return {"source_ripple": 0.03} if d.rng.random() < 0.5 else {"R_source": 0.04 * unit["V_dc"] ** 2 / (d.V * d.I)}


def _light_diode(d):
    """Every unit has a diode. One has its reference lowered after the start, so that it carries little or nothing."""
    for _, mismatch in _units(d):
        mismatch["diode"] = True
    return [
        {"kind": "reference", "unit": _other_unit(d)["name"], "at": 0.002, "V_ref": d.rng.uniform(0.96, 0.985) * d.V}
    ]


def _stop(d):
    return [{"kind": "stop", "unit": _other_unit(d)["name"], "at": 0.005, "until": d.at - 0.025}]


def _disconnect(d):
    """A line to a unit with only that one, which is closed again through a resistor. A ring has none."""
    ends = [end for line in d.tables["line"] for end in (line["from"], line["to"])]
    leaves = {unit["name"] for unit in d.tables["unit"] if ends.count(unit["name"]) == 1}
    lines = [line for line in d.tables["line"] if line is not d.line]
    line = next((line for line in lines if {line["from"], line["to"]} & leaves), lines[0])
    times = {"at": 0.004, "until": 0.01, "R_precharge": 0.1 * d.V / d.I, "precharge_time": 0.005}
    return [{"kind": "disconnect", "line": line["name"], **times}]


# Each changes a draw's tables, and may give further events.
CONDITIONS = {
    "spikes": at_nodes(lambda d: {"spike_rate": 0.002, "V_spike": 0.0375 * d.V, "It_spike": 0.24 * d.I}),
    "gains": at_nodes(lambda d: {"V_gain": d.error(0.01), "It_gain": d.error(0.05)}),
    "hum": at_nodes(lambda d: {"V_hum": 0.001 * d.V}),
    "filters": at_nodes(lambda d: {"V_bandwidth": d.f_sw / 2, "It_bandwidth": 1.5 * d.f_sw, "noise_correlation": 0.34}),
    "late duty": at_units(lambda d, unit: {"duty_delay": 1}),
    "source": at_units(_source),
    "saturation": at_units(lambda d, unit: {"I_sat": 0.6 * unit["I_max"]}),
    "diode": _light_diode,
    "stop and start": _stop,
    "pre-charge": _disconnect,
}


def under(condition, name):
    """The bar `name`, with the condition added to its draw."""

    def events(d):
        return BARS[name].events(d) + (CONDITIONS[condition](d) or [])

    return replace(BARS[name], events=events)
