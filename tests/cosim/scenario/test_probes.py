"""[probe]: its frequencies, its signal on both plants, the ripple that it costs, and what is refused."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from cosim import InputError, Plant, diagnose_recording, load_scenario, run_scenario
from cosim.scenario import scenario_from_dict, scenario_to_dict
from cosim.scenario.probes import probe_notes
from diag import Probe, probe_frequencies
from tests.support.large_grids import ring_scenario


def probed(name, amplitude=0.01, stop=1.0, **changes):
    scenario = load_scenario(name, changes={"probe.amplitude": amplitude, **changes})
    return replace(scenario, events=(), mismatches=(), stop=stop)


@pytest.mark.parametrize("name", ["case1", "six-units", "droop-380", "published-iss", "published-consensus"])
def test_frequencies_keep_apart_and_clear_of_the_mains(name):
    grid = probed(name).grid
    tones = [f for own in probe_frequencies(grid).values() for f in own]
    assert len(tones) == 3 * len(grid.units)
    assert min(abs(a - b) for a, b in combinations(tones, 2)) >= 3
    assert min(abs(f - k * mains) for f in tones for mains in (50, 60) for k in range(1, 13)) >= 4
    assert probe_frequencies(grid.averaged().without_loads()) == probe_frequencies(grid)


def test_a_slower_loop_gets_lower_tones():
    slow = probe_frequencies(probed("ring-380", **{"unit.mains.Kp_v": 0.5}).grid)["mains"]
    assert max(slow) < max(probe_frequencies(probed("ring-380").grid)["mains"])


def test_a_large_grid_uses_tones_again_but_not_next_door():
    grid = replace(ring_scenario(100).grid, probe=Probe(0.01))
    tones = probe_frequencies(grid)
    assert len({f for own in tones.values() for f in own}) < 60
    assert not any({*tones[line.source]} & {*tones[line.target]} for line in grid.lines)


def test_a_stored_scenario_keeps_its_tones_and_a_unit_may_have_none():
    scenario = probed("ring-380", **{"unit.mains.probe_frequencies": []})
    assert scenario_from_dict(scenario_to_dict(scenario)).grid == scenario.grid
    with Plant(scenario, "averaged") as plant:
        probe = plant.advance(500)[0].probe
    assert not probe[0].any() and probe[1].any() and np.isnan(probe[2:]).all()


def test_without_probes_there_is_no_signal():
    with Plant(load_scenario("ring-380"), "averaged") as plant:
        assert plant.advance(5)[0].probe is None
    assert "probe" not in scenario_to_dict(load_scenario("ring-380"))


@pytest.mark.parametrize(("name", "plant"), [("ring-380", "switched"), ("ring-380", "averaged"), ("case1", "averaged")])
def test_the_plant_has_the_probe_and_the_ripple_that_was_predicted(name, plant):
    quiet = {"noise": {"process": 0, "measurement": 0, "line": 0}, "sensors": {"V_noise": 0, "V_step": 0}}
    scenario = probed(name, stop=1.5, sample_time=5e-5, **quiet)
    with Plant(scenario, plant) as running:
        samples, note = running.advance(scenario.n_samples)[0], running.info["note"]
    unit = scenario.grid.units[0]
    tones = np.sin(2 * np.pi * np.outer(unit.probe_frequencies, samples.time)).sum(axis=0)
    assert samples.probe[0] == pytest.approx(0.01 * unit.V_ref / 3 * tones, abs=1e-9)
    volts, node = re.search(r"±([\d.]+) V .* at node (\w+)", note).groups()
    V = samples.V[scenario.grid.index[node], samples.time > 0.5]
    assert np.abs(V - V.mean()).max() == pytest.approx(float(volts), rel=0.15)


@pytest.mark.parametrize("name", ["case1", "droop-380"])
def test_probes_raise_no_alarm_in_a_run_or_its_recording(name, tmp_path):
    scenario = probed(name, stop=0.15)
    assert run_scenario(scenario, out=tmp_path).events == []
    again = diagnose_recording(tmp_path / "signals.csv", load_scenario(name))
    assert again.events == []
    assert np.abs(again.signals[f"probe_{scenario.grid.units[0].name}"]).max() > 0.1


def test_an_amplitude_that_reaches_a_limit_is_refused_with_one_that_does_not():
    with pytest.raises(InputError, match=r"\[probe\] amplitude: 0.08 would drive unit .* I_max") as refusal:
        probed("ring-380", 0.08)
    most = float(re.search(r"up to ([\d.]+)", str(refusal.value))[1])
    assert probe_notes(probed("ring-380", most).grid)
    with pytest.raises(InputError, match="would drive"):
        probed("ring-380", 1.1 * most)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"probe.amplitude": 1}, "is a share of V_ref"),
        ({"probe.amplitud": 1}, "amplitude"),
        ({"unit.mains.probe_frequencies": [40, 40]}, "twice"),
        ({"unit.mains.probe_frequencies": [9000]}, "9000 Hz is too high"),
        ({"unit.mains.probe_frequencies": 40}, "must be a list"),
        ({"unit.mains.V_dc": 383, "probe.amplitude": 0.02}, "the limit of its duty"),
    ],
)
def test_bad_probes_are_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        probed("ring-380", **changes)
