"""Each instrument's and program's layout gives the same values on the same clock."""

import re
import shutil

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter

from cosim.errors import InputError
from tests.support.instruments import FILES, IT, TIME, TRUTH, V, assert_truth, lines, read
from tests.support.recording_layouts import save, save_mat

CHANNELS = {"V_1": "CH1", "It_1": "CH2"}
BY_PLACE = {"V_1": "#2", "It_1": "#3"}
BY_NAME = ["ct_no_fraction.cfg", "ct_numbered_from_0.cfg", "dspace_controldesk.mat", "dymola_as_plotted.mat"]
BY_NAME += ["labview_milliamps.lvm", "labview_x_none.lvm", "modelica_PI_x.csv", "modelica_matrix_T.mat"]
BY_NAME += ["pandas_index.csv", "workspace_dt_only_x.mat", "workspace_x_state.mat"]


@pytest.mark.parametrize(
    ("name", "channels"),
    [
        *((name, {}) for name in BY_NAME),
        ("labview_milliamps.lvm", BY_PLACE),
        ("pscad_title.out", BY_PLACE),
        ("yokogawa_with_time.csv", CHANNELS),
        ("siglent_side_settings.csv", CHANNELS),
        ("dspace_controldesk.mat", {"time": "rec.X.Data", "V_1": "rec.Y(1).Data", "It_1": "rec.Y(2).Data"}),
    ],
)
def test_a_file_reads_as_the_truth(name, channels):
    assert assert_truth(FILES / name, channels) == []


@pytest.mark.parametrize("name", ["false_stall_missing_code.csv", "false_stall_steady_then_ringing.csv"])
def test_a_quiet_channel_is_kept_whole(name):
    np.testing.assert_array_equal(read(FILES / name)[0], np.loadtxt(FILES / name, delimiter=",", skiprows=1).T)


@pytest.mark.parametrize("share", [0.02, 0.3, 0.7])
def test_a_level_that_flickers_at_the_lowest_code_is_not_clipped(tmp_path, share):
    low = 0.1 + 0.04 * np.repeat(np.random.default_rng(0).random(100) < share, 10)
    edge = [2.18, 1.26, 0.74, 0.5, 0.3, 0.22, 0.18]
    current = np.r_[3.2 - low, edge, low, edge[::-1], 3.2 - low].round(2)
    time = np.arange(len(current)) * 1e-6
    found, notes = read(save(tmp_path / "a.csv", ["time,V_1,It_1", *lines(time, 0 * time + 48, current)]))
    assert notes == []
    np.testing.assert_array_equal(found[2], current)


def test_a_steady_simulation_that_begins_to_ring_has_not_stalled(tmp_path):
    k = np.arange(-300, 300)
    ringing = (k > 0) * np.exp(-k.clip(0) / 60) * np.sin(2.5 * k)
    assert read(save(tmp_path / "a.csv", ["time,V_1,It_1", *lines(k * 1e-5, 48 + ringing, 2 - ringing)]))[1] == []


# The time column


@pytest.mark.parametrize("other", ["x", "T", "X", "t", "PI.x", "timer.time", "Timestamp", "T [s]"])
def test_a_variable_beside_the_time_is_no_clock(tmp_path, other):
    state = 0.48 + 2 * TIME if other != "T [s]" else 0 * TIME + 1
    assert assert_truth(save(tmp_path / "a.csv", [f"{other},time,V_1,It_1", *lines(state, *TRUTH)])) == []


@pytest.mark.parametrize("name", ["", "t", "X", "T", "sampling_time", "relTime", "Unnamed: 1 [s]"])
def test_an_index_is_no_clock(tmp_path, name):
    assert_truth(save(tmp_path / "a.csv", [f",{name},V_1,It_1", *lines(np.arange(300), *TRUTH)]))


def test_an_index_may_stand_last(tmp_path):
    assert_truth(save(tmp_path / "a.csv", ["It_1,V_1,sampling_time,", *lines(*TRUTH[::-1], np.arange(300))]))


def test_without_a_clock_it_asks(tmp_path):
    index = save(tmp_path / "a.csv", [",V_1,It_1", *lines(np.arange(300), V, IT)])
    for path in (index, save_mat(tmp_path / "a.mat", {"x": 0.48 + 2 * TIME, "V_1": V, "It_1": IT})):
        with pytest.raises(InputError, match=r"has no time column.*--sample-time"):
            read(path)
        assert_truth(path, sample_time=1e-5)


def test_a_doubtful_clock_is_named(tmp_path):
    (note,) = assert_truth(save_mat(tmp_path / "a.mat", {"x": TIME, "V_1": V, "It_1": IT}))
    assert note == "The column 'x' is taken for the time in seconds."


# Units


@pytest.mark.parametrize(
    "head",
    [
        ["time,V_1,It_1", "s,V DC,mA rms"],
        ["time,V_1,It_1", "с,В,мА"],
        ["Vertical Units,V,mA", "TIME,V_1,It_1"],
        ["time,V_1,It_1 (mA)", "Second,Value,Value"],
        ["time,V_1,It_1 (mA)", "Second,Volt,Volt"],
        ['"TraceName","V_1","It_1"', '"VUnit","V","mA"', '"Time","10:00:00.5","10:00:00.5"'],
    ],
)
def test_milliamperes_are_never_amperes(tmp_path, head):
    assert_truth(save(tmp_path / "a.csv", [*head, *lines(TIME, V, IT * 1e3)]))


@pytest.mark.parametrize("name", ["I(mA)", "It(mA)", "CH2mV", "I_mA_avg", "I [mA] probe 2", "mA"])
def test_a_unit_anywhere_in_a_name_counts(tmp_path, name):
    assert_truth(save(tmp_path / "a.csv", [f"time,V_1,{name}", *lines(TIME, V, IT * 1e3)]), {"It_1": "#3"})


def test_a_rating_in_a_name_is_no_unit(tmp_path):
    path = save(tmp_path / "a.csv", ["time,Bus 0.05 kV,It_1", "s,V,A", *lines(*TRUTH)])
    assert assert_truth(path, {"V_1": "#2"}) == []


@pytest.mark.parametrize("title", ["Two small converters", "Case 2 at 400 V and 10 kHz", "Test", "Grid, case 2"])
def test_a_title_names_no_column(tmp_path, title):
    assert_truth(save(tmp_path / "a.out", [title, *lines(*TRUTH, separator="  ")]), BY_PLACE)


def test_the_stored_units_of_mat_files(tmp_path):
    signals = np.array(
        [("V_1", "kV", V / 1e3), ("It_1", "mA", IT * 1e3)], [(k, object) for k in ("Name", "Unit", "Data")]
    )
    assert_truth(save_mat(tmp_path / "a.mat", {"rec": {"X": {"Unit": "ms", "Data": TIME * 1e3}, "Y": signals}}))
    assert_truth(save_mat(tmp_path / "b.mat", {"t": TIME, "log": signals}))
    result = {
        "Aclass": np.array(["Atrajectory", "1.1", "", "binNormal"]),
        "name": np.array(["Time", "V_1", "It_1"]),
        "description": np.array(["Time in [s]", "Voltage [V|kV]", "Current [mA]"]),
        "dataInfo": np.array([[0, 1, 0, -1], [2, 2, 0, -1], [2, 3, 0, -1]], np.int32),
        "data_2": np.column_stack([TIME, V, IT * 1e3]),
    }
    assert_truth(save_mat(tmp_path / "c.mat", result, "4"))


def test_yokogawa_without_a_time_column(tmp_path):
    text = (FILES / "yokogawa_with_time.csv").read_text()
    (tmp_path / "a.csv").write_text(re.sub(r"(?m)^[0-9][^,]*", "", text))
    assert_truth(tmp_path / "a.csv", CHANNELS)


def test_pscad_names_and_units_come_from_the_inf_file(tmp_path):
    channel = 'PGB({}) Output  Desc="{}"  Group="Main"  Max=2.0  Min=-2.0  Units="{}"'
    save(tmp_path / "grid.inf", [channel.format(1, "V_1", "kV"), channel.format(11, "It_1", "kA")])
    paths = [
        save(tmp_path / f"grid_0{k}.out", ["A title", *lines(TIME, x / 1e3, separator="  ")])
        for k, x in ((1, V), (2, IT))
    ]
    assert assert_truth([tmp_path / "grid.inf", *paths]) == []


# One channel and no time


@pytest.mark.parametrize(
    ("head", "scale"),
    [([], 1), (["Ampl"], 1), (["300", "CH1", "mV"], 1e3), (["Points,300", "Vertical Units,mV"], 1e3)],
)
def test_a_file_may_be_one_column(tmp_path, head, scale):
    paths = [save(tmp_path / name, [*head, *lines(x * scale)]) for name, x in (("a.csv", V), ("b.csv", IT))]
    channels = {"V_1": "a.csv", "It_1": "b.csv"}
    assert assert_truth(paths, channels, sample_time=1e-5) == []
    with pytest.raises(InputError, match=r"has no time column.*--sample-time"):
        read(paths, channels)


def test_one_column_with_a_decimal_comma_is_not_two(tmp_path):
    columns = {"V_1": V, "It_1": IT}
    paths = [
        save(tmp_path / f"{name}.csv", ["dt=1e-5", name, *(f"{value:.4f}".replace(".", ",") for value in x)])
        for name, x in columns.items()
    ]
    with pytest.raises(InputError, match="may be one number or two"):
        read(paths)
    assert assert_truth(paths, decimal=",") == []


# LabVIEW


def labview(tmp_path, name, change):
    (path := tmp_path / name).write_text(change((FILES / name).read_text()))
    return path


@pytest.mark.parametrize("name", ["labview_milliamps.lvm", "labview_x_none.lvm"])
@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(".", ","),
        lambda text: text.replace("\t", ",").replace("Tab", "Comma"),
        lambda text: text.rstrip("\n") + "\ta comment\n",
        lambda text: text.replace("LabVIEW Measurement", "Bench 2"),
    ],
    ids=["decimal comma", "commas", "comment", "title"],
)
def test_labview_spellings(tmp_path, name, change):
    assert assert_truth(labview(tmp_path, name, change)) == []


def test_labview_segments(tmp_path):
    def in_two(text, change):
        rows = text.splitlines()
        return "\n".join([*rows[:122], *map(change, rows[11:22]), *rows[122:]])

    name = "labview_x_none.lvm"
    assert_truth(labview(tmp_path, name, lambda text: in_two(text, lambda row: row.replace("00.5", "00.501"))))
    _, notes = read(labview(tmp_path, name, lambda text: in_two(text, lambda row: row.replace("00.5", "00.502"))))
    assert "gap in the recording from 0.99 ms to 2 ms" in notes[0]
    with pytest.raises(InputError, match="row 128: this segment has another Y_Unit_Label"):
        read(labview(tmp_path, name, lambda text: in_two(text, lambda row: row.replace("Amps", "mA"))))


# COMTRADE


def comtrade(tmp_path, cfg=str, dat=bytes):
    shutil.copyfile(FILES / "ct_no_fraction.cfg", path := tmp_path / "a.cfg")
    path.write_text(cfg(path.read_text()))
    (tmp_path / "a.dat").write_bytes(dat((FILES / "ct_no_fraction.dat").read_bytes()))
    return path


def test_one_more_sample_is_read_with_a_note():
    assert assert_truth(FILES / "ct_one_more_sample.cfg") == [
        "The file states 299 samples, but its data holds 300. All are read."
    ]


@pytest.mark.parametrize("padding", [b"\x1a", b"\0" * 496, b"\x1a" * 496, bytes(range(40, 90))], ids=range(4))
def test_padding_is_no_sample(tmp_path, padding):
    path = comtrade(tmp_path, dat=lambda data: data + padding)
    assert assert_truth([path, path.with_suffix(".dat")]) == []


@pytest.mark.parametrize("first", [0, 1, 5000])
def test_text_samples_may_count_from_any_number(tmp_path, first):
    rows = "".join(
        f"{first + k},,{(v - 48) * 1e3:.0f},{i * 1e3:.0f}\n" for k, (v, i) in enumerate(zip(V, IT, strict=True))
    )
    assert_truth(
        comtrade(tmp_path, lambda text: text.replace("BINARY", "ascii"), lambda _: rows.encode() + b"\x1a" * 9)
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("V_1", "V_1, bus", "row 3: has 14 fields.*comma"),
        ("A,0.001", "A,milli", "row 4: the multiplier, 'milli', is not a number"),
        ("2,2A,0D", "2", "row 2: must give the numbers of channels"),
        ("100000.000", "fast", "row 7: the sample rate, 'fast'"),
        ("BINARY\n1\n", "", "ends after row 9, before the type of the data file"),
        ("BINARY", "PACKED", "row 10: .*'PACKED'"),
    ],
)
def test_a_wrong_configuration_names_its_row(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(comtrade(tmp_path, lambda text: text.replace(old, new)))


# TDMS


def tdms(path, groups):
    with TdmsWriter(path) as writer:
        for part in (slice(100), slice(100, None)):
            writer.write_segment([ChannelObject(g, name, x[part], stated) for g, name, x, stated in groups])
    return path


def test_tdms_waveforms_and_time_channels(tmp_path):
    clock = {"wf_increment": 1e-5, "wf_start_offset": 0.0}
    channels = [("a", "V_1", V, clock), ("a", "It_1", IT * 1e3, clock | {"unit_string": "mA"})]
    assert assert_truth(tdms(tmp_path / "a.tdms", channels)) == []
    stamps = np.datetime64("2025-01-02T10:00:00") + np.arange(300) * np.timedelta64(10, "us")
    for time in (TIME, stamps):
        timed = [("b", "Time", time, {}), ("b", "V_1", V, {"wf_increment": 1.0}), ("b", "It_1", IT, {})]
        path = tdms(tmp_path / "b.tdms", [*channels, *timed])
        assert assert_truth(path, part="b") == assert_truth(path, {"V_1": "a.V_1", "It_1": "a.It_1"}) == []
    with pytest.raises(InputError, match="may be any of the columns"):
        read(path)
