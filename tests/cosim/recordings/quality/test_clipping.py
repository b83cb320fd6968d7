"""What is clipped, and what only sits flat."""

import numpy as np
import pytest

from tests.support.recording_layouts import NAMES, Data, plain, read, shared


@pytest.mark.parametrize(
    ("name", "signal", "low", "high"),
    [
        ("short", "It_1", -np.inf, 20),
        ("short", "V_2", 40, np.inf),
        ("fault-plain", "It_1", -np.inf, 7.7),  # only the ripple's tips
        ("fault-plain", "V_1", -np.inf, 47.99),  # from the first row
        ("healthy-busy", "It_3", -np.inf, 0),
        ("load-step-averaged", "It_1", -np.inf, 8.5),
    ],
)
def test_a_clipped_stretch_becomes_nan_and_a_note(tmp_path, name, signal, low, high):
    data = shared(name)
    x = data.signal(signal)
    beyond = (x <= low) | (x >= high)
    found, recording = read(*plain(tmp_path, data.changed(**{signal: x.clip(low, high)})))
    np.testing.assert_array_equal(found.values, data.changed(**{signal: np.where(beyond, np.nan, x)}).values)
    note = recording.notes[0]
    assert note.startswith(f"{signal} is clipped at {low if np.isfinite(low) else high:g} ")
    assert f" {data.time[beyond][0] * 1e3:g} ms" in note


@pytest.mark.parametrize("quantum", [1e-3, 0.01, 0.08, 0.4])
@pytest.mark.parametrize("name", ["fault-plain", "short", "load-step-averaged", "load-step-switched"])
def test_coarse_or_noise_free_signals_are_not_clipped(tmp_path, name, quantum):
    data = shared(name)
    found, recording = read(*plain(tmp_path, Data(data.time, (np.rint(data.values / quantum) * quantum).round(4))))
    assert not any("clipped" in note for note in recording.notes)
    assert not np.isnan(found.values).any()


def test_voltages_too_coarse_for_the_tolerances_are_noted(tmp_path):
    data = shared()
    _, recording = read(*plain(tmp_path, data.changed(V_2=np.rint(data.signal("V_2") / 0.05) * 0.05)))
    assert recording.notes[0].startswith("The steps of V_2, 0.05 V or more, are coarser")


def test_a_value_that_a_logger_holds_is_not_clipped(tmp_path):
    data = shared()
    _, recording = read(*plain(tmp_path, Data(data.time, data.values[:, np.arange(5001) // 7 * 7])))
    assert recording.notes == []


@pytest.mark.parametrize("marker", [np.inf, -np.inf, 9.9e37])
def test_an_instruments_mark_for_out_of_range(tmp_path, marker):
    data = shared()[np.arange(300)]
    data.signal("It_2")[100:110] = marker
    found, recording = read(*plain(tmp_path, data))
    assert np.isnan(found.values).sum() == 10 == np.isnan(found.values[NAMES.index("It_2")]).sum()
    assert recording.notes[0].startswith("It_2 is clipped (out of range) from 1 ms to 1.09 ms")


def test_keep_flat_keeps_every_value(tmp_path):
    data = shared("short").changed(It_1=shared("short").signal("It_1").clip(max=20))
    assert np.array_equal(read(*plain(tmp_path, data), keep_flat=True)[0].values, data.values)
