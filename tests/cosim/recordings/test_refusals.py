"""A file that is ambiguous or wrong is refused with its cause, and the flag that is named settles it."""

import re
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from cosim.errors import InputError
from cosim.recordings import table
from cosim.recordings.formats import text
from tests.support import recording_layouts as layouts
from tests.support.recording_layouts import CHANNELS, NAMES, Data, mapped, plain, read, save, save_mat, shared

DATA = shared()[:40]
HEADER = ",".join(["time", *NAMES])


def refused(message):
    return pytest.raises(InputError, match=".*".join(map(re.escape, message.split("…"))))


def with_row(tmp_path, change, row=20):
    """The plain file with its row number `row` changed."""
    lines = [HEADER, *DATA.lines()]
    lines[row - 1] = ",".join(change(lines[row - 1].split(",")))
    return save(tmp_path / "a.csv", lines)


def test_missing_columns_list_those_found(tmp_path):
    path, channels = layouts.tektronix(tmp_path, DATA)
    with refused("lacks V_1, It_1…found are 'TIME', 'CH1'…'CH9'…--map V_1="):
        read(path)
    with refused("no column 'CH12' for V_1…'CH9'"):
        read(path, channels | {"V_1": "CH12"})
    with refused("CH2 is mapped to both V_1 and It_1"):
        read(path, channels | {"V_1": "CH2"})
    with refused("It1: the grid has no such signal…It_1"):
        read(path, {"It1": "CH2"})


def test_a_map_scales_inverts_and_leaves_out(tmp_path):
    path, channels = layouts.tektronix(tmp_path, DATA)
    found, recording = read(path, channels | {"V_1": "ch1*10", "It_1": "-#3", "v_1": "none", "time": "TIME*2"})
    expected = DATA.changed(V_1=10 * DATA.signal("V_1"), It_1=-DATA.signal("It_1"), v_1=np.full(40, np.nan))
    np.testing.assert_allclose(found.values, expected.values)
    assert recording.sample_time == 2e-5


def test_V_and_v_that_values_cannot_tell_apart(tmp_path):
    data = DATA.changed(v_1=DATA.signal("V_1") + 1)
    path = save(tmp_path / "a.csv", [HEADER.upper(), *data.lines()])
    with refused("letter case…--map 'V_1=#2' --map 'v_1=#4'"):
        read(path)
    assert np.array_equal(read(path, {"V_1": "#2", "v_1": "#4"})[0].values, data.values)


def test_a_lone_lower_case_v_near_the_reference_is_the_voltage(tmp_path):
    lines = [",".join(line.split(",")[:3]) for line in [HEADER.lower(), *DATA.lines()]]
    found, _ = read(save(tmp_path / "a.csv", lines))
    assert np.array_equal(found.values[:2], DATA.values[:2])
    assert np.isnan(found.values[2:]).all()


def test_unit_names_that_look_like_units_or_need_quotes(tmp_path):
    names = ["mV", 'Süd, "b" (mA)', "MV"]
    grid = replace(layouts.grid(), lines=())
    grid = replace(grid, units=tuple(replace(u, name=name) for u, name in zip(grid.units, names, strict=True)))
    quoted = ['"{}_{}"'.format(q, name.replace('"', '""')) for name in names for q in ("V", "It", "v")]
    found, recording = read(save(tmp_path / "a.csv", [",".join(["time", *quoted]), *DATA.lines()]), on=grid)
    assert np.array_equal(found.values, DATA.values)
    assert recording.notes == []


@pytest.mark.parametrize("row", [2, 20, 41])
def test_text_in_a_cell_names_its_row_and_column(tmp_path, row):
    with refused(f"row {row}, column 'It_1': '7.2 A?' is not a number"):
        read(with_row(tmp_path, lambda cells: [*cells[:2], "7.2 A?", *cells[3:]], row))


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#DIV/0!"])
def test_a_missing_value_is_nan_and_noted(tmp_path, cell):
    found, recording = read(with_row(tmp_path, lambda cells: [*cells[:2], cell, *cells[3:]]))
    assert np.argwhere(np.isnan(found.values)).tolist() == [[1, 18]]
    assert recording.notes == ["Values of It_1 are missing at 0.18 ms."]


def test_a_row_that_lost_or_gained_a_cell_shifts_nothing(tmp_path):
    found, recording = read(with_row(tmp_path, lambda cells: cells[:2] + cells[3:]))
    assert np.isnan(found.values[:, 18]).all()
    assert "row 20" in recording.notes[0]
    with refused("row 20: has 11 values"):
        read(with_row(tmp_path, lambda cells: [*cells[:2], "7", *cells[2:]]))


def test_a_file_cut_within_its_last_number(tmp_path):
    (path := tmp_path / "a.csv").write_text("\n".join([HEADER, *DATA.lines(number="{:.5f}".format)])[:-7])
    assert np.argwhere(np.isnan(read(path)[0].values)).tolist() == [[8, 39]]


def test_commas_as_both_separator_and_decimal_mark(tmp_path):
    with refused("20 values under 10 column names…decimal mark"):
        read(
            save(tmp_path / "a.csv", [HEADER, *(line.replace(".", ",") for line in DATA.lines(number="{:.5f}".format))])
        )


def test_a_comma_that_may_group_thousands(tmp_path):
    header = ";".join(["time (us)", *(f"{name} (mV)" for name in NAMES)])
    path = save(tmp_path / "a.csv", [header, *Data(DATA.time * 1e6, DATA.values * 1e3).lines(";", "{:,.0f}".format)])
    with refused("may be a decimal mark or may group thousands…--decimal"):
        read(path)
    np.testing.assert_allclose(read(path, decimal=".")[0].values, DATA.values, atol=6e-4)


def test_a_time_unit_that_is_not_known(tmp_path):
    path = save(tmp_path / "a.csv", [HEADER.replace("time", "time [ticks]"), *DATA.lines()])
    with refused("'ticks', which is no known unit of time…--map 'time="):
        read(path)
    assert read(path, {"time": "time*0.5"})[1].sample_time == 5e-6


def test_a_count_of_samples_without_its_increment(tmp_path):
    lines = [f"X,{','.join(CHANNELS)}", "Sequence" + ",Volt" * 9, *Data(np.arange(40), DATA.values).lines()]
    with refused("states no Increment…--sample-time"):
        read(save(tmp_path / "a.csv", lines), mapped(CHANNELS))


def test_time_columns_that_differ(tmp_path):
    lines = [f"{HEADER},time", *(f"{line},{k}" for k, line in enumerate(DATA.lines()))]
    with refused("row 3: the time columns #1 and #11 differ"):
        read(save(tmp_path / "a.csv", lines))


def test_another_code_page(tmp_path):
    path = save(tmp_path / "a.csv", [HEADER.replace("V_1", "電圧"), *DATA.lines()], "shift_jis")
    assert np.array_equal(read(path, {"V_1": "電圧"}, encoding="shift_jis")[0].values, DATA.values)
    with refused("--encoding klingon"):
        read(path, encoding="klingon")


@pytest.mark.parametrize("block", [2**20, 700])
def test_a_stepped_simulation(tmp_path, monkeypatch, block):
    monkeypatch.setattr(text, "BLOCK_CHARACTERS", block)
    runs, lines = [shared()[40 * k : 40 * k + 40] for k in range(3)], [HEADER.replace(",", "\t")]
    for k, run in enumerate(runs, 1):
        lines += [f"Step Information: R={k}m  (Run: {k}/3)", *layouts.ltspice_lines(Data(DATA.time, run.values))]
    path = save(tmp_path / "a.txt", lines)
    with refused("stepped simulation of 3 runs…--part"):
        read(path)
    for k, run in enumerate(runs, 1):
        np.testing.assert_allclose(read(path, part=str(k))[0].values, run.values, rtol=1e-14)


def test_a_workbook_with_two_tables(tmp_path):
    path, _ = layouts.workbook(tmp_path, DATA)
    book = openpyxl.load_workbook(path)
    book.copy_worksheet(book["Run 7"])
    book.save(path)
    with refused("'Run 7', 'Run 7 Copy'…--part"):
        read(path)
    assert np.array_equal(read(path, part="run 7")[0].values, DATA.values)


def test_a_mat_file_with_two_runs(tmp_path):
    run = {"time": DATA.time, **mapped(DATA.values)}
    path = save_mat(tmp_path / "a.mat", {"before": run, "after": run | {"V_1": 2 * run["V_1"]}})
    with refused("'before.…'after.…--map"):
        read(path)
    assert np.array_equal(read(path, part="before")[0].values, DATA.values)


def test_a_timeseries_says_how_to_save_it(tmp_path):
    import h5py

    path = save_mat(tmp_path / "a.mat", {"tout": DATA.time, "ans": np.arange(6)}, "7.3")
    with h5py.File(path, "r+") as file:
        file["ans"].attrs.update(MATLAB_class=np.bytes_("timeseries"), MATLAB_object_decode=3)
    with refused("timeseries…save plain arrays"):
        read(path)


def test_comtrade_data_that_is_cut_short_or_absent(tmp_path):
    path, _ = layouts.comtrade(tmp_path, DATA, "BINARY")
    dat = tmp_path / "event.DAT"
    np.testing.assert_allclose(read(dat)[0].values, DATA.values)
    dat.write_bytes(dat.read_bytes()[:-30])
    with refused("states 40 samples, but its data holds 38"):
        read(path)
    dat.unlink()
    with refused("event.dat is not beside it"):
        read(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (HEADER.encode(), "no rows of numbers"),
        (bytes(range(256)), "binary file"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"1," * text.LONGEST_LINE, "row 1: is longer than the limit"),
        (b"1," * table.MOST_COLUMNS + b"1\n", "more than the limit of 20000"),
    ],
    ids=range(6),
)
def test_what_is_no_recording(tmp_path, content, message):
    (tmp_path / "a.csv").write_bytes(content)
    with refused(message):
        read(tmp_path / "a.csv")


def test_a_file_past_the_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MOST_TEXT_BYTES", 1000)
    with refused("more than the limit"):
        read(*plain(tmp_path, DATA))
