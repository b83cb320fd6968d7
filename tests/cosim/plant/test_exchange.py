"""State events in an FMU from OpenModelica, against omc's own simulation."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cosim.errors import PlantError
from cosim.plant import Plant
from cosim.scenario import ScenarioEvent as Event
from cosim.scenario import load_scenario
from tests.support.omc import at, in_omc
from tests.support.plant_cases import each_plant, needs_omc, simulate

pytestmark = needs_omc

SOURCE = Path(__file__).parents[2] / "data" / "StateEvents.mo"
COMPARED = ("Latch", "Hysteresis", "Limiter")
UP, DOWN, STOP = 0.06, 0.1, 0.14


def grid(*events):
    """A unit under each controller, with lines between them that carry next to nothing."""
    filter_ = {"R_t": 0.2, "L_t": 1.8e-3, "C_t": 2.2e-3, "V_ref": 48, "P": 240}
    tables = {
        "stop": STOP,
        "noise": {"process": 0, "measurement": 0, "line": 0},
        "converter": {"R_esr": 0, "t_dead": 0},
        "unit": [{"name": name, "control": f"StateEvents.{name}", **filter_} for name in (*COMPARED, "Sliding")],
        "line": [{"name": name, "from": name, "to": "Sliding", "R": 1e6, "L": 1e3} for name in COMPARED],
    }
    return replace(load_scenario(tables, modelica=[SOURCE]), events=events)


@each_plant
def test_a_latch_a_hysteresis_and_a_limiter_act_as_in_omc(kind, tmp_path):
    """Each load doubles for a time."""
    values = f"R_t=0.2, L_t=1.8e-3, C_t=2.2e-3, V_ref=48, P=if time >= {UP} and time < {DOWN} then 480 else 240"
    values += ", R_esr=0, t_dead=0" * (kind == "switched")
    units = (
        f"DCMicrogrid.{kind.title()}Converter {x}(redeclare StateEvents.{x} controller, {values});" for x in COMPARED
    )
    source = f"{SOURCE.read_text()} model Three {' '.join(units)} end Three;"
    options = f', stopTime={STOP}, numberOfIntervals=14000, tolerance=1e-9, variableFilter=".*(bus.V|filter.I_t|ler.x)"'
    theirs = in_omc(tmp_path, "Three", source, options=options)
    scenario = grid(*(Event("load", UP, DOWN, unit=name, P=480) for name in COMPARED))
    ours = simulate(scenario, kind, builder="openmodelica")[0][round(0.9 * UP / scenario.sample_time) :]
    for row, name in enumerate(COMPARED):
        assert ours.V[row] == pytest.approx(at(theirs, f"{name}.bus.V", ours.time), abs=1e-4), name
        assert ours.It[row] == pytest.approx(at(theirs, f"{name}.filter.I_t", ours.time), abs=1e-4), name
    # All three did act: the latch holds, the hysteresis lets go, and the integrator was set back again and again.
    loaded, last = ours.V[:, ours.time < DOWN][:, -1], ours.V[:, -1]
    assert (loaded[:2], last[:2]) == (pytest.approx([47, 47.75], abs=0.25), pytest.approx([47, 48], abs=0.25))
    assert np.count_nonzero(np.diff(theirs["Limiter.controller.x"]) < -0.9) > 3


def test_a_sliding_mode_is_followed_and_named():
    with Plant(grid(Event("load", 0.001, unit="Sliding", P=480)), "averaged", builder="openmodelica") as plant:
        samples, _ = plant.advance(5000)
        notes = " ".join(plant.notes())
    V, I_t = samples.V[-1, -1], samples.It[-1, -1]
    assert 64 + 8 * (48 - V) - 2 * I_t == pytest.approx(V + 0.2 * I_t, abs=3e-3)
    assert V < 47.5
    assert re.search(r"warning at t = 0.013\d* s.*sliding mode", notes)


def test_an_input_that_jumps_is_an_event_and_one_without_end_is_named():
    with Plant(grid(), "averaged", builder="openmodelica") as plant:
        plant.advance(10)
        plant.set("dVref_Sliding", 20)
        with pytest.raises(PlantError, match=r"(?s)stopped at t = 0.00011 s.*keep changing each other"):
            plant.advance(10)


def test_a_controller_that_ends_the_simulation_stops_the_run():
    with pytest.raises(PlantError, match=r"(?s)stopped at t = 0.00196 s.*terminate"):
        simulate(grid(Event("bus_short", 0.001, unit="Sliding", R_f=1)), "averaged", builder="openmodelica")
