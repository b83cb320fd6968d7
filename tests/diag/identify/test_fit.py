"""The fit on simulated samples: its accuracy, its intervals, what it cannot tell, and data that no values fit."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from cosim import load_scenario
from diag.identify import parts
from diag.identify.ageing import moved_values
from diag.identify.estimates import Estimate
from diag.identify.identification import NoData
from diag.identify.misfit import Mend
from tests.support.probed_grids import ProbedDraw, error, fitted, recorded, true_loads, true_values

WORN = [{"line": "1", "R": 1.8}, {"line": "2", "R": 0.6}, {"unit": "hall", "C_t": 0.7}]


def ring(stop=1.0, **changes):
    """Two converters and two buses, with current sensors on the lines."""
    tables = {"probe.amplitude": 0.01, "stop": stop, "event": [], "mismatch": WORN}
    return load_scenario("ring-380", changes=tables | changes)


@cache
def ring_samples():
    return recorded(ring())


def by_key(findings):
    return {x.key: x for x in findings.estimates}


def assert_near(scenario, findings, R=0.03, C_t=0.03):
    truth = true_values(scenario)
    for x in findings.estimates:
        if x.name in ("R", "C_t"):
            assert error(x, truth[x.key]) < {"R": R, "C_t": C_t}[x.name], x


def share_held(draws):
    held = [
        x.low <= truth[x.key] <= x.high for found, truth in draws for x in found.estimates if x.value and x.key in truth
    ]
    assert len(held) > 10 * len(draws)
    return np.mean(held)


def test_intervals_hold_the_truth_on_drawn_grids_and_are_not_needlessly_wide():
    draws = []
    for seed in range(6):
        scenario = ProbedDraw(seed).scenario([], 2.0)
        chunks = recorded(scenario)
        draws.append((fitted(scenario, chunks), true_values(scenario) | true_loads(scenario, chunks)))
    assert share_held(draws) > 0.92
    assert (
        np.median([x.high / x.value - 1 for found, _ in draws for x in found.estimates if x.name == "R" and x.value])
        < 0.15
    )


def test_without_probes_load_steps_tell_the_values_and_wander_does_not_bias_them():
    draws = []
    for seed in range(6):
        draw = ProbedDraw(seed, amplitude=0)
        scenario = draw.scenario([draw.load(node, 0.1 * k + 0.1) for k, node in enumerate(draw.loads)], 0.8)
        draws.append((fitted(scenario), true_values(scenario)))
    assert {found.source for found, _ in draws} == {"steps"}
    assert share_held(draws) > 0.85
    # Without the correction for wander, R comes out 25 % too high.
    ratios = [x.value / truth[x.key] for found, truth in draws for x in found.estimates if x.name == "R" and x.value]
    assert np.median(ratios) == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize("measured", [False, True])
def test_a_faults_step_is_left_out(measured):
    events = [
        {"kind": "load", "unit": "hall", "at": 0.1, "P": 13000},
        {"kind": "line_resistance", "line": "1", "at": 0.3, "factor": 6},
    ]
    scenario = ring(0.4, event=events, **{"probe.amplitude": 0, "line.*.measured": measured})
    found = fitted(scenario)
    assert found.odd_steps and not found.failing
    R = by_key(found)["line.1.R"]
    assert R.low < true_values(scenario)[R.key] < R.high
    assert "another node" in by_key(found)["bus.hall.C_t"].advice


def test_quiet_data_tells_nothing_and_asks_for_probes():
    found = fitted(ring(0.3, **{"probe.amplitude": 0, "line.*.measured": False}))
    assert found.source == "nothing"
    assert all(x.value is None and "probes" in x.advice for x in found.estimates if x.name in ("R", "L", "C_t"))


def test_how_the_samples_are_cut_into_chunks_hardly_matters():
    small = [chunk[k : k + 777] for chunk in ring_samples() for k in range(0, len(chunk), 777)]
    values = (
        [x.value for x in fitted(ring(), chunks).estimates if x.name == "R"] for chunks in (ring_samples(), small)
    )
    assert next(values) == pytest.approx(next(values), rel=1e-3)


@pytest.mark.parametrize(("plant", "sample_time"), [("switched", 1e-5), ("switched", 2e-4), ("averaged", 5e-5)])
def test_other_sample_times_and_the_averaged_plant(plant, sample_time):
    scenario = ring(sample_time=sample_time)
    grid = scenario.grid.averaged() if plant == "averaged" else scenario.grid
    assert_near(scenario, fitted(scenario, recorded(scenario, plant), grid))


def test_effects_that_the_description_lacks():
    rough = {
        "spike_rate": 0.002,
        "V_spike": 10,
        "It_spike": 5,
        "V_hum": 0.4,
        "V_bandwidth": 8e3,
        "noise_correlation": 0.3,
    }
    soft = {"duty_delay": 1, "I_sat": 120, "R_source": 0.1, "source_ripple": 0.03}
    scenario = ring(2.0, mismatch=[*WORN, {"unit": "battery", **rough, **soft}, {"unit": "office", **rough}])
    found = fitted(scenario)
    assert_near(scenario, found, R=0.08, C_t=0.05)
    assert share_held([(found, true_values(scenario))]) > 0.9


@pytest.mark.parametrize("unit", ["mains", "battery"])
def test_a_diode_that_blocks_spoils_only_its_own_inductors_values(unit):
    light = {"unit.*.I_max": 200, f"unit.{unit}.V_ref": 365.5, "mismatch": [*WORN, {"unit": unit, "diode": True}]}
    found = fitted(scenario := ring(**light))
    assert_near(scenario, found)
    assert "stays above zero" in by_key(found)[f"unit.{unit}.L_t"].advice


def test_gaps_and_a_breaker_that_opens_for_a_while_are_left_out():
    scenario = ring(1.5, event=[{"kind": "disconnect", "line": "2", "at": 0.9, "until": 1.1}])
    chunks = recorded(scenario)
    chunks[1].V[2, 100:2000] = chunks[2].It[0, ::50] = np.nan
    found = fitted(scenario, chunks)
    assert found.seconds == pytest.approx(1.2, abs=0.05)
    assert_near(scenario, found)
    with pytest.raises(NoData):
        fitted(scenario, [chunks[0][:20]])


def test_a_line_that_is_open_throughout_is_not_told():
    scenario = ring(event=[{"kind": "disconnect", "line": "2", "at": 0.0}])
    values = by_key(fitted(scenario))
    assert "is closed" in values["line.2.R"].advice
    assert error(values["line.1.R"], true_values(scenario)["line.1.R"]) < 0.03


def test_line_sensors_tell_gains_and_the_loads_currents():
    off = [*WORN, {"unit": "hall", "V_gain": 0.002}, {"unit": "mains", "It_gain": 0.03}]
    scenario = ring(2.0, mismatch=off)
    chunks = recorded(scenario)
    values, loads = by_key(fitted(scenario, chunks)), true_loads(scenario, chunks)
    assert error(values["bus.hall.I_load"], loads["bus.hall.I_load"]) < 0.03
    assert values["bus.hall.V_gain"].value == pytest.approx(0.0015, abs=0.0006)
    assert values["unit.mains.It_gain"].value == pytest.approx(0.015, abs=0.004)


def test_a_signal_that_is_not_recorded_is_named():
    chunks = [replace(x, It=x.It * np.array([[np.nan], [1], [1], [1]])) for x in ring_samples()]
    values = by_key(fitted(ring(), chunks))
    assert values["unit.mains.C_t"].advice == "a recording with It_mains"
    assert error(values["unit.battery.C_t"], true_values(ring())["unit.battery.C_t"]) < 0.05


@pytest.mark.parametrize("changes", [False, True])
def test_a_load_is_split_if_it_stays_the_same_at_three_voltages(changes):
    levels = ((1, 330), (2, 430))
    events = [
        {"kind": "reference", "unit": unit, "at": at, "V_ref": V_ref, "tau": 0.005}
        for unit in ("mains", "battery")
        for at, V_ref in levels
    ] + [{"kind": "load", "unit": "hall", "at": 2, "P": 3000}] * changes
    values = by_key(fitted(ring(3.0, event=events, **{"bus.hall.G": 0.02, "bus.hall.I": 5})))
    if changes:
        assert values["bus.hall.P"].value is None and "has changed" in values["bus.hall.P"].advice
        return
    for name, truth in {"G": 0.02, "I": 5, "P": 8000}.items():
        assert values[f"bus.hall.{name}"].low < truth < values[f"bus.hall.{name}"].high
    assert error(values["bus.hall.P"], 8000) < 0.15


@pytest.mark.parametrize("wrong", [Mend("V", ("hall", "office")), Mend("It", ("battery",))], ids=str)
def test_no_values_fit_wrong_channels_and_the_cause_is_named(wrong):
    scenario = ring()
    found = fitted(scenario, [wrong.of_samples(x, scenario.grid) for x in ring_samples()])
    assert found.failing and found.mend == wrong
    assert all(x.value is None for x in found.estimates)


def test_no_values_fit_a_grid_that_lacks_a_line():
    scenario = ring(**{"line.*.measured": False})
    *others, lacking = scenario.grid.lines
    found = fitted(
        scenario,
        [replace(x, trip=None, Ia=None, Ib=None) for x in ring_samples()],
        replace(scenario.grid, lines=tuple(others)),
    )
    assert found.mend.field == "line" and {*found.mend.nodes} == {lacking.source, lacking.target}


def test_a_grid_fitted_in_parts_has_every_value_once(monkeypatch):
    scenario = load_scenario("droop-380", changes={"probe.amplitude": 0.01, "stop": 2.0, "event": []})
    monkeypatch.setattr(parts, "WHOLE", 1)
    monkeypatch.setattr(parts, "CORE", 1)
    cut = list(parts.parts(scenario.grid, np.zeros(4, bool)))
    assert len(cut) == 5 and min(len(x.nodes) for x in cut) == 3
    assert_near(scenario, fitted(scenario), R=0.04, C_t=0.2)


def day(*R, C_t=1.0, sigma=0.01):
    values = [("line", str(k), "R", x) for k, x in enumerate(R)] + [("bus", "hall", "C_t", C_t)]
    return [Estimate(table, owner, name, 1.0, x, x, x, "", np.log(x), sigma) for table, owner, name, x in values]


@pytest.mark.parametrize(
    ("later", "moved"),
    [
        (day(1.12, 1.12, 1.12), []),
        (day(0.88, 0.88, 0.88), []),
        (day(1.12, 1.0, 1.12), []),
        (day(1.12, 1.3, 1.12), ["line.1.R"]),
        (day(1.0, 1.1, 1.0), ["line.1.R"]),
        (day(1.0, 1.1, 1.0, sigma=0.05), []),
        (day(1.0, 1.5), ["line.1.R"]),
        (day(1.12), []),
        (day(1.5), ["line.0.R"]),
        (day(2.0, 2.0), ["line.0.R", "line.1.R"]),
        (day(1.12, 1.12, C_t=0.85), ["bus.hall.C_t"]),
    ],
)
def test_what_counts_as_moved(later, moved):
    assert [x.before.key for x in moved_values([day(*[1.0] * (len(later) - 1)), later])] == moved
