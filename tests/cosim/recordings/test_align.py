"""Channels with clocks of their own, dates, and dumps with one value a line."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from cosim import load_scenario
from cosim.errors import InputError
from cosim.recordings import open_recording

STEP, N = 5e-5, 400
TIME = np.arange(N) * STEP
SIGNALS = {"V_1": (48, 10), "It_1": (2, 30), "d_1": (0.4, 5)}
START = datetime(2025, 3, 4, 23, 59, 59, 990000, UTC)


def signal(name, time):
    """A straight line, which interpolation gives exactly."""
    return SIGNALS[name][0] + SIGNALS[name][1] * time


def read(path):
    with open_recording(path, load_scenario("case1").grid) as recording:
        chunks = list(recording.chunks())
        values = {name: np.concatenate([getattr(x, name[:-2])[0] for x in chunks]) for name in recording.channels}
        return np.concatenate([x.time for x in chunks]), values, " ".join(recording.notes)


def assert_right(path, time=TIME):
    found, values, notes = read(path)
    assert found == pytest.approx(time, abs=1e-9)
    for name in SIGNALS:
        assert values[name][1:-2] == pytest.approx(signal(name, time)[1:-2], abs=1e-6)
    return notes


def table(path, columns, separator=","):
    length = max(len(cells) for _, cells in columns)
    rows = zip(*([name, *map(str, cells), *[""] * (length - len(cells))] for name, cells in columns), strict=True)
    path.write_text("".join(separator.join(row) + "\n" for row in rows))
    return path


@pytest.mark.parametrize(
    ("name", "spelled"),
    [
        ("time", lambda t: t.isoformat(" ", "microseconds")[:-6]),
        ("timestamp", lambda t: t.isoformat("T", "microseconds").replace("+00:00", "Z")),
        ("Time [hh:mm:ss]", lambda t: f"{t:%H:%M:%S.%f}"),
        ("when", lambda t: f"{t:%d.%m.%Y %H:%M:%S,%f}"),
        ("Date/Time", lambda t: f"{t:%m/%d/%Y %I:%M:%S.%f %p}"),
        ("timestamp", lambda t: f"{t.timestamp() * 1e3:.3f}"),
        ("t", lambda t: round(t.timestamp() * 1e6)),
        ("time [ns]", lambda t: round(t.timestamp() * 1e6) * 1000),
    ],
)
def test_dates_and_epochs_count_from_the_first_row_and_show_lost_rows(tmp_path, name, spelled):
    def saved(time):
        clock = [spelled(START + timedelta(seconds=t)) for t in time]
        return table(tmp_path / "a.csv", [(name, clock), *((x, signal(x, time)) for x in SIGNALS)], ";")

    assert "23:59:59.990000" in assert_right(saved(TIME))
    _, values, _ = read(saved(np.delete(TIME, range(100, 120))))
    assert np.flatnonzero(np.isnan(values["V_1"])).tolist() == list(range(100, 120))


CLOCKS = {
    "a late start": ({"It_1": TIME + 2e-3}, TIME[40:]),
    "a shift within a sample": ({"It_1": TIME + 1e-5}, TIME),
    "a slow duty": ({"d_1": TIME[::2]}, TIME),
    "a slow current": ({"It_1": TIME[::2]}, TIME[::2]),
    "a fast voltage": ({"V_1": np.arange(5 * N // 2) * 2e-5}, TIME),
}


@pytest.mark.parametrize("case", CLOCKS)
@pytest.mark.parametrize("form", ["csv", "tdms", "mf4"])
def test_channels_are_aligned_by_their_clocks(tmp_path, monkeypatch, case, form):
    monkeypatch.setattr("cosim.recordings.recording.block_rows", lambda width: 64)
    path, times = tmp_path / f"a.{form}", dict.fromkeys(SIGNALS, TIME) | CLOCKS[case][0]
    if form == "csv":
        table(path, [column for x, t in times.items() for column in (("time", t), (x, signal(x, t)))])
    elif form == "tdms":
        from nptdms import ChannelObject, TdmsWriter

        with TdmsWriter(path) as file:
            for x, t in times.items():
                clock = {"wf_start_offset": t[0], "wf_increment": round(t[1] - t[0], 9)}
                file.write_segment([ChannelObject("bench", x, signal(x, t), clock)])
    else:
        asammdf = pytest.importorskip("asammdf")
        with asammdf.MDF(version="4.10") as file:
            for x, t in times.items():
                file.append([asammdf.Signal(signal(x, t), t, name=x)])
            file.save(path)
    assert_right(path, CLOCKS[case][1])


def test_mdf_scales_its_values_and_leaves_out_invalid_ones(tmp_path):
    asammdf = pytest.importorskip("asammdf")
    counts = np.arange(N, dtype=np.int16)
    with asammdf.MDF(version="4.10") as file:
        V = asammdf.Signal(counts, TIME, "mV", "V_1", conversion={"a": 0.5, "b": 48e3}, invalidation_bits=counts == 7)
        file.append([V, asammdf.Signal(signal("It_1", TIME), TIME, "A", "It_1")])
        file.save(tmp_path / "a.mf4")
    expected = np.where(counts == 7, np.nan, signal("V_1", TIME))
    assert read(tmp_path / "a.mf4")[1]["V_1"] == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(("every", "is_read"), [(2, True), (4, True), (10, False)])
def test_a_duty_in_every_few_rows(tmp_path, every, is_read):
    columns = {name: signal(name, TIME).tolist() for name in SIGNALS}
    duty = [x if k % every == 0 else "" for k, x in enumerate(columns.pop("d_1"))]
    _, values, notes = read(table(tmp_path / "a.csv", [("time", TIME), *columns.items(), ("D 1", duty)]))
    assert ("d_1" in values, "too slow" in notes) == (is_read, not is_read)
    assert not is_read or values["d_1"][:-4] == pytest.approx(signal("d_1", TIME)[:-4])


def test_one_value_a_line(tmp_path):
    lines = ["dt=5e-5", "#V_1,It_1,d_1,", *(str(signal(name, t)) for t in TIME for name in SIGNALS)]
    (path := tmp_path / "a.txt").write_text("\n".join(lines) + "\n")
    assert_right(path)
    path.write_text("\n".join(lines[:100] + lines[101:]) + "\n")
    with pytest.raises(InputError, match="the last sample has 2 of its 3 values"):
        read(path)


@pytest.mark.parametrize(
    ("year", "value", "is_missing"),
    [("", 999999, True), ("", 99999, False), (",1999", 99999, True), (",2013", 99999, False), (",2013", "", True)],
)
def test_comtrade_marks_a_missing_value_by_its_revision(tmp_path, year, value, is_missing):
    channels = [f"{k},{x},,,{unit},0.0005,0,0,0,99999" for k, x, unit in ((1, "V_1", "V"), (2, "It_1", "A"))]
    config = [f"a,b{year}", "2,2A,0D", *channels, "50", "1", f"20000,{N}", *["01/01/2025,00:00:00.0"] * 2, "ASCII"]
    (tmp_path / "a.cfg").write_text("\n".join(config))
    (tmp_path / "a.dat").write_text("".join(f"{k + 1},0,{value if k == 9 else 96000 + k},{k}\n" for k in range(N)))
    found = read(tmp_path / "a.cfg")[1]["V_1"][9]
    assert found == pytest.approx(np.nan if is_missing else 49.9995, nan_ok=True)
