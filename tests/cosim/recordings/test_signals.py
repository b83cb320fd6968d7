"""Buses, duties, source voltages, line currents and breakers reach the samples as they were recorded."""

from dataclasses import replace

import numpy as np
import pytest

from cosim.errors import InputError
from cosim.recordings import open_recording, table
from cosim.recordings.review import coverage_notes
from tests.support.field_recordings import FIELD, columns, field_grid, without_controllers, write

DATA = {name: x[:600] for name, x in columns("faults").items()}
MEASURED = replace(field_grid(), lines=(field_grid().lines[0], replace(field_grid().lines[1], measured=True)))


def read(path, channels=None, grid=MEASURED):
    with open_recording(path, grid, channels) as recording:
        chunks = list(recording.chunks())
    fields = [name for name, x in vars(chunks[0]).items() if x is not None]
    return {name: np.hstack([getattr(chunk, name) for chunk in chunks]) for name in fields}, recording.notes


def renamed(data, old, new, values):
    return {name: x for name, x in data.items() if name != old} | {new: values}


@pytest.mark.parametrize("name", ["faults", "sensors"])
@pytest.mark.parametrize("grid", [field_grid(), without_controllers(field_grid())], ids=["pi", "none"])
def test_a_field_recording_reads_without_a_note(name, grid):
    found, notes = read(FIELD / f"{name}.csv", grid=grid)
    data, unknown = columns(name), np.full(3001, np.nan)
    assert (notes, list(found)) == ([], ["time", "V", "It", "v", "d"])
    np.testing.assert_array_equal(found["V"], [data["V_1"], data["V_3"], data["V_2"]])
    np.testing.assert_array_equal(found["d"], [data["d_1"], data["d_3"], unknown])
    assert coverage_notes(grid, data, "two-ended") == []


def test_a_recording_may_say_when_a_converter_runs(tmp_path):
    runs = (np.arange(600) < 200) | (np.arange(600) >= 450)
    found, notes = read(write(tmp_path / "a.csv", DATA | {"on_3": 1.0 * runs}), grid=field_grid())
    assert notes == []
    np.testing.assert_array_equal(found["on"], [np.full(600, np.nan), runs, np.full(600, np.nan)])


def test_a_line_that_opens_and_a_duty_at_its_limit_are_not_clipped(tmp_path):
    tripped = np.arange(600) >= 300
    current = DATA["It_3"] * np.clip((310 - np.arange(600)) / 10, 0, 1)
    more = {"Vdc_3": np.full(600, 650.0), "Ia_2": current, "IB_2": current, "trip_2": 1.0 * tripped}
    duty = np.minimum(DATA["d_1"] + 0.1 * np.cumsum(tripped), 1)
    found, notes = read(write(tmp_path / "a.csv", DATA | more | {"d_1": duty}))
    assert notes == []
    for quantity, row, expected in (("Vdc", 1, 650), ("Ia", 1, current), ("Ib", 1, current), ("trip", 1, tripped)):
        np.testing.assert_allclose(found[quantity][row], expected)
        assert np.isnan(found[quantity][0]).all()
    np.testing.assert_allclose(found["d"][0], duty)


def test_what_the_grid_file_does_not_measure_is_named(tmp_path):
    grid = replace(field_grid(), buses=(replace(field_grid().buses[0], measured=False),))
    path = write(tmp_path / "a.csv", DATA | {"Ia_1": DATA["It_1"]})
    found, notes = read(path, grid=grid)
    assert np.isnan(found["V"][2]).all() and "Ia" not in found
    assert ["bus 2 has measured = false" in notes[0], "line 1 lacks measured = true" in notes[1]] == [True, True]
    with pytest.raises(InputError, match="Ia_1: in the grid file, line 1 lacks measured = true"):
        read(path, {"Ia_1": "Ia_1"}, grid)


@pytest.mark.parametrize(
    ("column", "values", "channels"),
    [
        ("d_1 [%]", 100 * DATA["d_1"], {}),
        ("d_1_pct", 100 * DATA["d_1"], {}),
        ("D", 100 * DATA["d_1"], {"d_1": "D*0.01"}),
        ("D", 100 - 100 * DATA["d_1"], {"d_1": "1-D*0.01"}),
    ],
    ids=range(4),
)
def test_a_duty_in_percent_or_of_the_lower_switch(tmp_path, column, values, channels):
    found, notes = read(write(tmp_path / "a.csv", renamed(DATA, "d_1", column, values)), channels)
    np.testing.assert_allclose(found["d"][0], DATA["d_1"])
    assert notes == []


@pytest.mark.parametrize(
    ("column", "values", "message"),
    [
        ("d_1", 100 * DATA["d_1"], r"in percent, add --map 'd_1=d_1\*0.01'"),
        ("d_1", 100 * DATA["d_1"] * (np.arange(600) > 500), "in percent"),
        ("d_1", np.arange(600) // 5 % 2, "gate signal"),
        ("on_1", 5.0 * (np.arange(600) > 500), r"'on_1=on_1\*0.2'"),
        ("trip_1", 5.0 * (np.arange(600) > 500), r"'trip_1=trip_1\*0.2'"),
    ],
    ids=range(5),
)
def test_what_is_no_duty_or_state_is_refused(tmp_path, column, values, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path / "a.csv", DATA | {column: values}))


def test_a_logic_channel_is_no_duty(tmp_path):
    found, _ = read(write(tmp_path / "a.csv", renamed(DATA, "d_1", "D1", np.zeros(600))))
    assert np.isnan(found["d"][0]).all()


@pytest.mark.parametrize("block", [2**18, 1])
@pytest.mark.parametrize("extra", [0, 30, 3000], ids=["rows", "points", "means"])
def test_a_duty_is_held_and_shows_the_period_that_has_ended(tmp_path, monkeypatch, extra, block):
    """A solver's export, with two rows at the start of each period."""
    monkeypatch.setattr(table, "BLOCK_VALUES", block)
    data = {name: x[2000:3501] for name, x in columns("load-step").items()}
    ticks = np.r_[np.arange(1501), np.arange(10, 1500, 10) + 1e-9, np.random.default_rng(0).uniform(0, 1500, extra)]
    ticks.sort()
    duties = np.random.default_rng(1).uniform(0.3, 0.7, 151).round(6)
    export = {name: np.interp(ticks, np.arange(1501), x) for name, x in data.items()}
    export |= {"time": ticks * 1e-5, "d_1": duties[np.ceil(ticks / 10).astype(int)], "trip_1": 1.0 * (ticks > 700)}
    found, _ = read(write(tmp_path / "a.csv", export))
    at = np.rint(found["time"] / 1e-5 * 1e3) / 1e3
    np.testing.assert_array_equal(found["d"][0], duties[np.ceil(at / 10).astype(int)])
    np.testing.assert_array_equal(found["trip"][0], at >= 700)
