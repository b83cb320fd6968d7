"""The checks on a grid of a boost, a bus and a buck under droop, with 12-bit sensors."""

from dataclasses import replace

import numpy as np
import pytest

from diag.block import Samples
from diag.consistency import check_consistency
from tests.support.field_recordings import columns, field_grid, without_controllers

FILES = ("faults", "sensors", "load-step")


def check(data, grid=None, **options):
    grid, unknown = grid or field_grid(), np.full(len(data["time"]), np.nan)
    fields = {q: [data.get(f"{q}_{node.name}", unknown) for node in grid.nodes] for q in ("V", "It", "v", "d", "Vdc")}
    fields |= {q: [data.get(f"{q}_{line.name}", unknown) for line in grid.lines] for q in ("Ia", "Ib")}
    samples = Samples(data["time"], **{q: np.array(rows) for q, rows in fields.items()})
    return check_consistency(grid, data["time"][1] - data["time"][0], [samples], **options)


def mends(data, grid=None):
    return [contradiction.mend or contradiction.complements for contradiction in check(data, grid).contradictions]


@pytest.mark.parametrize("duty", [True, False])
@pytest.mark.parametrize("grid", [field_grid(), without_controllers(field_grid())], ids=["pi", "none"])
@pytest.mark.parametrize("name", FILES)
def test_right_data_passes_wherever_it_starts(name, grid, duty):
    data = {key: x for key, x in columns(name).items() if duty or not key.startswith("d_")}
    for first in range(0, len(data["time"]) - 300, 151):
        found = check({key: x[first:] for key, x in data.items()}, grid)
        assert found.contradictions == [], first
        assert found.switched is (True if name == "load-step" else None)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("signal", ["V_1", "V_2", "V_3", "It_1", "It_3"])
@pytest.mark.parametrize("scale", [-1, 10, 0.01])
def test_a_wrong_sign_or_scale_is_mended(name, signal, scale):
    data = columns(name)
    assert mends(data | {signal: scale * data[signal]}) == [{signal: (signal, pytest.approx(1 / scale))}]


@pytest.mark.parametrize("signal", ["It_1", "It_3"])
@pytest.mark.parametrize("scale", [-1, 10])
def test_without_a_controller_the_duty_shows_a_currents_sign_and_scale(signal, scale):
    data = columns("faults")
    wrong = data | {signal: scale * data[signal]}
    assert mends(wrong, without_controllers(field_grid())) == [{signal: (signal, pytest.approx(1 / scale))}]


@pytest.mark.parametrize("signal", ["It_1", "It_3"])
def test_milliamperes_show_in_steady_data_without_a_controller(signal):
    data = {key: x[:500] for key, x in columns("faults").items()}
    wrong = data | {signal: 1000 * data[signal]}
    assert mends(wrong, without_controllers(field_grid())) == [{signal: (signal, 1e-3)}]


def test_wrong_duties_and_source_voltages_are_mended():
    data = columns("faults")
    assert mends(data | {"d_1": 1 - data["d_1"]}) == [("d_1",)]
    assert mends(data | {"d_3": data["d_3"] / 100}) == [{"d_3": ("d_3", 100)}]
    assert mends(data | {"d_1": data["d_3"], "d_3": data["d_1"]}) == [{"d_1": ("d_3", 1), "d_3": ("d_1", 1)}]
    assert mends(data | {"Vdc_1": np.full(3001, 26.0)}) == [{"Vdc_1": ("Vdc_1", 10)}]
    assert mends(data | {"Vdc_1": np.full(3001, 260.0)}) == []


def test_a_wrong_topology_is_said():
    boost, buck = field_grid().units
    (found,) = check(
        columns("faults"), replace(field_grid(), units=(replace(boost, topology="buck"), buck))
    ).contradictions
    assert "Check V_dc and the topology of unit 1" in found.text


@pytest.mark.parametrize("onset", [0, 8, 12])
@pytest.mark.parametrize("rate", [0.003, 0.1])
def test_an_open_switch_at_the_start_is_no_wrong_topology(onset, rate):
    data = {key: x[:500].copy() for key, x in columns("faults").items()}
    data["It_3"][onset:] = 0
    data["d_3"][onset:] = np.minimum(0.9 + rate * np.arange(500 - onset) / 10, 1)
    assert check(data).contradictions == []


def test_a_secondary_control_is_no_wrong_sign():
    data = columns("faults")
    raised = {key: x + 15 if key.startswith("V_") else x for key, x in data.items() if not key.startswith("d_")}
    assert check(raised).contradictions
    assert check(raised, references_move=True).contradictions == []


def test_a_grid_at_its_current_limits_is_no_wrong_scale():
    time = columns("faults")["time"]
    levels = {"V_1": 201.0, "V_2": 190.0, "V_3": 199.0, "It_1": 70.0, "It_3": 60.0}
    assert mends({"time": time} | {name: np.full(len(time), x) for name, x in levels.items()}) == []


@pytest.mark.parametrize(
    ("a", "b", "wrong"),
    [
        (1, 1, []),
        (0.2, 0.2, []),
        (1, -1, ["Ib_1"]),
        (-1, -1, ["Ia_1", "Ib_1"]),
        (1000, 1, ["Ia_1"]),
        (1, 0.1, ["Ib_1"]),
        (1000, 1000, ["Ia_1", "Ib_1"]),
    ],
)
@pytest.mark.parametrize("V_gain", [0, 0.005], ids=["clear drop", "drop within the sensors' errors"])
def test_line_currents(a, b, wrong, V_gain):
    wrong = [] if V_gain and a == b == -1 else wrong  # Only the voltages could show that.
    grid, data = field_grid(), columns("load-step")
    grid = replace(grid, lines=(replace(grid.lines[0], measured=True), grid.lines[1]))
    grid = replace(grid, tolerance=replace(grid.tolerance, V_gain=V_gain))
    current, scales = (data["V_1"] - data["V_2"]) / 0.18, {"Ia_1": a, "Ib_1": b}
    found = mends(data | {name: scale * current for name, scale in scales.items()}, grid)
    assert found == [{name: (name, pytest.approx(1 / scales[name]))} for name in wrong]


def test_a_boost_that_is_off_and_conducts_through_its_diode_has_no_wrong_duty():
    data, source = columns("load-step"), field_grid().units[0].converter.V_dc
    steady = np.ones(len(data["time"]))
    off = {"time": data["time"], "V_1": (source - 1) * steady, "It_1": 30 * steady, "d_1": 0 * steady}
    assert mends(off) == []
