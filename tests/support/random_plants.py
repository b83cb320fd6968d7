"""Random grids of a boost, a buck and a bus under droop, each with one fault, for the plant's accuracy."""

from contextlib import suppress

import numpy as np

from cosim.errors import InputError
from cosim.scenario import scenario_from_dict
from cosim.scenario.physics import check_plant

FAULTS = ("load", "short", "open", "bus_short", "switch_open", "actuator", "line_resistance")

HARDWARE_EVENTS = ("load", "stop", "source", "switch_short", "short", "bus_short")


def random_hardware(seed):
    """Such a grid with about half of the effects of real converters, and ten samples a period."""
    return random_plant(seed, HARDWARE_EVENTS, _add_hardware)


def _add_hardware(rng, tables):
    T = tables["stop"] / 40
    tables["sample_time"] = T / 10
    for unit in tables["unit"]:
        I_max, Z = unit["I_max"], unit["V_ref"] / unit["I_max"]
        effects = (
            {"duty_delay": 1},
            {"I_sat": I_max * rng.uniform(0.6, 2)},
            {"diode": True, "V_f": rng.uniform(0.3, 1.5)},
            {"R_source": Z * rng.uniform(0, 0.03)},
            {"source_ripple": rng.uniform(0, 0.05)},
        )
        for keys in effects:
            unit |= keys if rng.random() < 0.5 else {}
    for event in tables["event"]:
        if event["kind"] == "source":
            event["V_dc"] *= next(unit["V_dc"] for unit in tables["unit"] if unit["name"] == event["unit"])


def random_plant(seed, kinds=FAULTS, amend=lambda rng, tables: None):
    """24 V to 1,500 V, 10 A to 300 A, and 5 kHz to 100 kHz. What is not stable, or starts near I_max, is redrawn."""
    rng = np.random.default_rng(seed)
    for _ in range(100):
        with suppress(InputError):
            tables = _tables(rng, kinds[seed % len(kinds)])
            amend(rng, tables)
            scenario = scenario_from_dict(tables)
            if abs(check_plant(scenario.grid, "").I_t).max() < 0.8 * scenario.grid.units[0].parameters["I_max"]:
                return scenario
    raise AssertionError("no stable grid was drawn")


def _tables(rng, kind):
    def spread(least, most):
        return float(np.exp(rng.uniform(np.log(least), np.log(most))))

    V, I_max, f_sw = spread(24, 1500), spread(10, 300), float(rng.choice([5e3, 10e3, 20e3, 50e3]))
    Z, T = V / I_max, 1 / f_sw

    def node(name, load):
        C_t = spread(30, 1000) * T / Z
        return {"name": name, "V_ref": V, "C_t": C_t, "R_esr": Z * spread(3e-4, 1e-2), "P": V * I_max * load}

    def unit(name, topology, V_dc):
        carrier = f_sw * int(rng.choice([1, 1, 2]))
        filter = {"R_t": Z * spread(2e-3, 2e-2), "L_t": Z * T * spread(0.5, 4), "R_on": Z * 1e-3}
        bridge = {"topology": topology, "V_dc": V_dc, "f_sw": carrier, "t_dead": T * spread(1e-3, 2e-2)}
        control = {"control": "pi", "R_droop": Z * spread(0.02, 0.08), "I_max": I_max}
        return node(name, rng.uniform(-0.2, 0.2)) | filter | bridge | control

    def line(name, source):
        R = Z * spread(3e-3, 5e-2)
        return {"name": name, "from": source, "to": "bus", "R": R, "L": R * spread(2e-5, 1e-3)}

    at_unit, on_line = {"unit": str(rng.choice(["boost", "buck"]))}, {"line": str(rng.choice(["1", "2"]))}
    fault = {
        "load": {"unit": "bus", "P": V * I_max * rng.uniform(-0.5, 1)},
        "short": on_line | {"R_f": Z * spread(1e-3, 10), "position": rng.uniform(0.03, 0.97)},
        "open": on_line,
        "bus_short": at_unit | {"R_f": Z * spread(1e-2, 10)},
        "switch_open": at_unit | {"which": str(rng.choice(["upper", "lower", "both"]))},
        "actuator": at_unit | {"size": V * rng.uniform(-0.2, 0.2)},
        "line_resistance": on_line | {"factor": spread(2, 100)},
        "stop": at_unit | {"until": 20 * T},
        "source": at_unit | {"V_dc": 0.9},
        "switch_short": at_unit | {"which": "upper" if on_line["line"] == "1" else "lower"},
    }[kind]
    return {
        "stop": 40 * T,
        "sample_time": T / int(rng.choice([1, 2, 5, 7, 10])),
        "noise": {"process": 0, "measurement": 0, "line": 0},
        "unit": [unit("boost", "boost", V * rng.uniform(0.4, 0.8)), unit("buck", "buck", V * rng.uniform(1.3, 2.5))],
        "bus": [node("bus", rng.uniform(-0.3, 0.6))],
        "line": [line("1", "boost"), line("2", "buck")],
        "event": [{"kind": kind, "at": 5 * T} | fault],
    }
