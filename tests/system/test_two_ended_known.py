"""The two-ended method on an independent simulator's recordings, and on the paper's experiments."""

from pathlib import Path

import numpy as np
import pytest

from cosim import load_scenario, run_scenario
from diag.block import Samples
from diag.settings import Settings
from diag.two_ended.block import TwoEnded
from tests.support.line_trials import diagnose, simulate

RECORDINGS = Path(__file__).parents[1] / "data" / "recordings"


def diagnose_recording(name, settings=None):
    time, *signals = np.loadtxt(RECORDINGS / f"{name}.csv", delimiter=",", skiprows=1).T
    grid = load_scenario(RECORDINGS / "grid.toml").grid
    block = TwoEnded(grid.averaged() if "averaged" in name else grid, 1e-5, settings or Settings())
    output = block.step(Samples(time, *(np.array(signals[k::3]) for k in range(3))))
    return output, {key: values[-1] for key, values in output.estimates.items()}, block.summary()


def named(output):
    return [(event.kind, event.unit or event.line) for event in output.events]


def test_recorded_series_fault():
    output, last, _ = diagnose_recording("fault-plain")
    assert named(output) == [("load_change", "1"), ("line_fault", "1")]
    assert 0.035 < output.events[1].time < 0.036 and output.events[1].details["type"] == "series"
    assert [last[f"fI_{unit}"] for unit in "123"] == pytest.approx([0.8, -0.8, 0], abs=0.03)
    assert [last[f"P_{unit}"] for unit in "123"] == pytest.approx([120, 110, 140], abs=2)
    assert [last[f"status_{unit}"] for unit in "123"] == [2, 2, 0]


def test_recorded_short():
    output, last, summary = diagnose_recording("short")
    assert named(output) == [("line_fault", "1")] and 0.03 < output.events[0].time < 0.0303
    assert [last["fI_1"], last["fI_2"], last["P_1"]] == pytest.approx([332, 332, 100], rel=0.02)
    (fault,) = summary["1"]["faults"]
    assert fault["type"] == "short" and (fault["R_f"], fault["position"]) == pytest.approx((0.01, 0.5), rel=0.03)


def test_recorded_busy_loads_are_each_reported_once():
    output, _, _ = diagnose_recording("healthy-busy")
    assert sorted(named(output)) == [("load_change", unit) for unit in "123"]
    assert max(np.nanmax(output.estimates[f"evidence_{line}"]) for line in "12") < 1


@pytest.mark.parametrize("plant", ["switched", "averaged"])
def test_recorded_load_step(plant):
    output, last, _ = diagnose_recording(f"load-step-{plant}")
    assert named(output) == [("load_change", "1")] and not output.notes
    assert last["P_1"] == pytest.approx(300, abs=0.5)


def test_compensation_is_what_keeps_the_esr_out_of_the_load():
    peaks = [
        np.nanmax(diagnose_recording("load-step-switched", Settings(compensate=on))[0].estimates["P_3"])
        for on in (True, False)
    ]
    assert peaks[0] - 140 < (peaks[1] - 140) / 3


@pytest.mark.parametrize(
    ("name", "faults"),
    [
        ("case1", [("1", "series", 0.08, 3e-3)]),
        ("case2", [("2", "series", 0.05, 3e-3), ("1", "short", 0.1, 0.3e-3)]),
        ("sinusoidal-load", [("1", "series", 0.1, 10e-3)]),
        ("six-units", [("3-4", "series", 0.08, 10e-3), ("5-6", "short", 0.15, 1e-3)]),
    ],
)
def test_built_in_scenario(name, faults):
    scenario = load_scenario(name)
    samples, truth = simulate(scenario)
    output = diagnose(scenario, samples)
    alarms = [event for event in output.events if event.line]
    assert [(alarm.line, alarm.details.get("type")) for alarm in alarms] == [fault[:2] for fault in faults]
    assert all(0 < alarm.time - at < deadline for alarm, (*_, at, deadline) in zip(alarms, faults, strict=True))
    estimated, true = [output.estimates[f"fI_{unit}"][-1] for unit in scenario.grid.index], truth.fI[:, -1].copy()
    if name == "case2":  # The short collapses the grid, so the other fault is held at the size that it had then.
        true[2] = truth.fI[2, scenario.sample_at(0.1)]
    assert estimated == pytest.approx(true, rel=0.1, abs=0.03)


def test_a_growing_fault_does_not_leak_into_the_load():
    result = run_scenario("case1")
    growing = (result.signals["time"] > 0.088) & (result.signals["time"] < 0.12)
    assert abs(result.estimates["P_1"][growing] - 120).max() < 3
