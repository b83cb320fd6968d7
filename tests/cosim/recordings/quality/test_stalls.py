"""What is a stalled logger, and what stands still by itself."""

import numpy as np
import pytest

from cosim.recordings import table
from tests.support.recording_layouts import NAMES, Data, plain, read, shared


def stalled(channels, first, stop):
    """The shared data with these rows held at the row before, and the same with NaN there."""
    data = shared()
    held, lost = data.values.copy(), data.values.copy()
    held[channels, first:stop], lost[channels, first:stop] = held[channels, max(first - 1, 0), None], np.nan
    return Data(data.time, held), lost


@pytest.mark.parametrize(
    ("channels", "first", "stop", "told"),
    [
        (slice(None), 1001, 1301, "v_3 repeat from 10.01 ms to 13 ms"),
        (slice(None), 1001, 1006, "v_3 repeat from 10.01 ms to 10.05 ms"),
        (slice(None), 0, 200, "v_3 repeat from 0 ms to 1.99 ms"),
        (slice(None), 4000, 5001, "v_3 repeat from 40 ms to 50 ms"),
        (slice(3, 6), 500, 2500, "of V_2, It_2, v_2 repeat from 5 ms to 24.99 ms"),
        (slice(1, 2), 1010, 1040, "of It_1 repeat from 10.1 ms to 10.39 ms"),
    ],
)
@pytest.mark.parametrize("block", [2**20, 1])
def test_a_stall_becomes_nan_and_a_note(tmp_path, monkeypatch, channels, first, stop, told, block):
    monkeypatch.setattr(table, "BLOCK_VALUES", block)
    data, lost = stalled(channels, first, stop)
    found, recording = read(*plain(tmp_path, data))
    np.testing.assert_array_equal(found.values, lost)
    assert told in recording.notes[0]


def test_a_stall_at_a_channels_highest_value_is_no_clipping(tmp_path):
    first = int(shared().values[NAMES.index("It_1")].argmax()) + 1
    _, recording = read(*plain(tmp_path, stalled(slice(None), first, first + 100)[0]))
    assert ["stalled" in note for note in recording.notes] == [True]


@pytest.mark.parametrize("noise", [0.2, 0.5, 0.8, 1.2, 2.0])
def test_noise_of_about_a_quantum_is_no_stall(tmp_path, noise):
    values = 48 + 1e-3 * np.rint(np.random.default_rng(0).normal(0, noise, (9, 20_000)))
    _, recording = read(*plain(tmp_path, Data(np.arange(20_000) * 1e-5, values.round(3))))
    assert recording.notes == []


def test_keep_flat_keeps_a_stall(tmp_path):
    data, _ = stalled(slice(None), 1001, 1301)
    assert np.array_equal(read(*plain(tmp_path, data), keep_flat=True)[0].values, data.values)
