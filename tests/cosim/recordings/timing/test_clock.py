"""The sample time, rounded and repeated times, uneven steps and gaps."""

import numpy as np
import pytest

from cosim.errors import InputError
from cosim.recordings import table
from tests.support.recording_layouts import Data, plain, read, shared


@pytest.fixture(params=[2**18, 1], ids=["one block", "many blocks"])
def block_size(request, monkeypatch):
    monkeypatch.setattr(table, "BLOCK_VALUES", request.param)


def triangle(time):
    """Ripple of 0.55 A at 20 kHz and duty 0.4 about 7 A, on every channel."""
    return Data(time, np.tile(7 + 0.55 * np.interp(time / 50e-6 % 1, [0, 0.4, 1], [-0.5, 0.5, -0.5]), (9, 1)))


@pytest.mark.parametrize("step", [1e-5, 1 / 30_000, 7e-6, 1e-7, 1e-5 * np.pi])
def test_index_times_step_reads_back_bit_for_bit(tmp_path, block_size, step):
    data = Data(np.arange(1500) * step, np.random.default_rng(0).normal(size=(9, 1500)))
    found, recording = read(*plain(tmp_path, data))
    assert recording.sample_time == step
    assert np.array_equal(found.time, data.time)
    assert np.array_equal(found.values, data.values)


@pytest.mark.parametrize(
    ("start", "step", "written"),
    [
        (0, 1e-5, "{:.4f}".format),
        (0.08, 1e-5, "{:.3e}".format),
        (-0.02, 1e-5, "{:.2e}".format),
        (0, 1.25e-5, "{:.5f}".format),
        (0, 1 / 120_000, "{:.6f}".format),
        (100, 1e-5, lambda t: repr(float(np.float32(t)))),
        (1.7e9, 1e-5, "{:.6f}".format),
    ],
)
def test_rounded_times_lose_no_row(tmp_path, block_size, start, step, written):
    data = Data(start + step * np.arange(4000), shared().values[:, :4000])
    found, recording = read(*plain(tmp_path, data, time=written))
    assert recording.sample_time == pytest.approx(step, rel=2e-5)
    assert np.array_equal(found.values, data.values)
    assert np.abs(found.time - data.time).max() < 0.6 * step


def test_a_gap_among_rounded_times_is_found(tmp_path):
    found, recording = read(*plain(tmp_path, shared()[np.r_[:2000, 2500:5001]], time="{:.4f}".format))
    assert len(found.time) == 5001
    assert np.array_equal(np.flatnonzero(np.isnan(found.values[0])), np.arange(2000, 2500))
    assert "gap in the recording from 19.99 ms to 25 ms" in recording.notes[-1]


@pytest.mark.parametrize("every", [1, 5, 700])
def test_rows_doubled_at_events_are_not_taken_for_rounded_times(tmp_path, block_size, every):
    data = shared()[:2000]
    found, recording = read(*plain(tmp_path, data[np.sort(np.r_[:2000, :2000:every])]))
    assert (recording.sample_time, recording.notes) == (1e-5, [])
    assert np.array_equal(found.values, data.values)


def test_an_event_between_samples_changes_nothing(tmp_path, block_size):
    data = shared()[:2000]
    extra = data[np.sort(np.r_[:2000, 1200, 1200])]
    extra.time[1201:1203] += 3e-6
    found, _ = read(*plain(tmp_path, extra))
    np.testing.assert_allclose(found.values, data.values, rtol=0, atol=1e-9)


@pytest.mark.parametrize(("first", "stop"), [(1000, 1001), (500, 530), (512, 1700)])
def test_lost_rows_become_nan_and_a_note(tmp_path, block_size, first, stop):
    data = shared()[:2000]
    found, recording = read(*plain(tmp_path, data[np.r_[:first, stop:2000]]))
    expected = data.values.copy()
    expected[:, first:stop] = np.nan
    np.testing.assert_array_equal(found.values, expected)
    np.testing.assert_allclose(found.time, data.time, rtol=0, atol=1e-12)
    assert f"gap in the recording from {(first - 1) / 100:g} ms to {stop / 100:g} ms" in recording.notes[0]


def test_rows_that_are_often_lost_are_interpolated_and_noted(tmp_path, block_size):
    found, recording = read(*plain(tmp_path, shared()[np.arange(5001) % 100 != 50]))
    assert not np.isnan(found.values).any()
    assert "interpolated: from 0.49 ms to 0.51 ms, from 1.49 ms" in recording.notes[1]
    assert "and 42 more times" in recording.notes[1]


def test_channels_that_start_late(tmp_path):
    data = shared()[np.arange(5001)]
    data.values[:, :2000] = np.nan
    found, recording = read(*plain(tmp_path, data, number=lambda x: "" if np.isnan(x) else repr(x)))
    np.testing.assert_array_equal(found.values, data.values)
    assert "v_3 are missing from 0 ms to 19.99 ms" in recording.notes[0]
    assert "40 % of the recording" in recording.notes[1]


def test_a_gap_of_an_hour_is_not_filled(tmp_path):
    data = shared()[:2000]
    found, _ = read(*plain(tmp_path, Data(data.time + 3600.000003 * (data.time > 0.01), data.values)))
    jumps = np.flatnonzero(np.diff(found.time) > 1.5e-5)
    assert len(found.time) < 5000
    assert len(jumps) == 1
    assert np.isnan(found.values[:, jumps[0] : jumps[0] + 2]).all()


def uneven_times():
    """A solver's: every corner of the ripple, crowded just after it, and random steps between."""
    corners = (50e-6 * (np.arange(200)[:, None] + [0, 0.4])).ravel()
    crowded = (corners[:, None] + [0, 1e-14, 1e-9, 1e-8, 1e-7]).ravel()
    return 0.3 + np.sort(np.r_[crowded, np.random.default_rng(1).uniform(0, 0.01, 1500)])


def test_uneven_steps_keep_the_mean_of_the_ripple(tmp_path, block_size):
    found, recording = read(*plain(tmp_path, triangle(uneven_times())))
    assert recording.sample_time == 1e-5
    assert len(recording.notes) == 1
    np.testing.assert_allclose(np.diff(found.time), 1e-5, rtol=1e-9)
    np.testing.assert_allclose(found.values[1, :990].reshape(-1, 5).mean(axis=1), 7, rtol=0, atol=1e-7)
    assert np.ptp(found.values[1]) > 0.35


def test_a_solvers_long_steps_are_halved_for_the_default_method(tmp_path):
    time = np.cumsum(np.random.default_rng(1).uniform(2e-4, 4e-4, 500))
    found, recording = read(*plain(tmp_path, Data(time, np.tile(7 + time, (9, 1)))))
    assert recording.sample_time == 1.5e-4
    np.testing.assert_allclose(found.values[1], 7 + found.time, atol=1e-5)


def test_a_gap_and_a_missing_value_among_uneven_steps_are_not_bridged(tmp_path, block_size):
    time = uneven_times()
    data = triangle(time[(time < 0.304) | (time > 0.305)])
    data.values[0, np.searchsorted(data.time, 0.308)] = np.nan
    found, recording = read(*plain(tmp_path, data))
    assert np.isnan(found.values[:, (found.time >= 0.304) & (found.time <= 0.305)]).all()
    assert 100 <= np.isnan(found.values[1]).sum() <= 104
    assert 1 <= np.isnan(found.values[0]).sum() - np.isnan(found.values[1]).sum() <= 3
    assert "gap" in recording.notes[1]


def test_a_fast_scope_is_averaged_to_a_microsecond(tmp_path, block_size):
    found, recording = read(*plain(tmp_path, triangle(np.arange(6000) * 2e-8)))
    assert recording.sample_time == 1e-6
    assert found.values[1, :100].mean() == pytest.approx(7, abs=1e-9)


def test_time_that_goes_back_is_refused_with_its_row(tmp_path):
    with pytest.raises(InputError, match=r"row 102: the time goes back, from 0\.00099 s to 0 s"):
        read(*plain(tmp_path, shared()[np.r_[:100, :100]]))


def test_a_stated_sample_time_replaces_the_time_column(tmp_path):
    stuck = Data(np.zeros(100), shared().values[:, :100])
    with pytest.raises(InputError, match=r"does not advance.*--sample-time"):
        read(*plain(tmp_path, stuck))
    found, _ = read(*plain(tmp_path, stuck), sample_time=2e-5)
    assert np.array_equal(found.time, 2e-5 * np.arange(100))
