"""Several files of one capture."""

import numpy as np
import pytest

from cosim.errors import InputError
from cosim.recordings import table
from tests.support.instruments import FILES, IT, TIME, TRUTH, V, assert_truth, lines, read
from tests.support.recording_layouts import Data, plain, save, shared
from tests.support.recording_layouts import read as read_grid

TEK = [FILES / "tek_tds_CH1.csv", FILES / "tek_tds_CH2.csv"]
AMPL = {"V_1": "C1.csv:Ampl", "It_1": "C2.csv:Ampl"}


def lecroy(folder, second=(TIME, IT)):
    head = ["LECROYWR0000,1,Waveform", "Segments,1,SegmentSize,300", "Segment,TrigTime,TimeSinceSegment1"]
    head += ["#1,02-Jan-2025 10:00:00,0", "Time,Ampl"]
    return [save(folder / f"C{k}.csv", [*head, *lines(*columns)]) for k, columns in ((1, (TIME, V)), (2, second))]


@pytest.mark.parametrize(
    "form", ["CH{}", "tek_tds_CH{}.csv", "tek_tds_CH{}.csv:#5", str(FILES / "tek_tds_CH{0}.csv:CH{0}")]
)
def test_a_tektronix_file_for_each_channel(form):
    assert assert_truth(TEK, {"V_1": form.format(1), "It_1": form.format(2)}) == []


def test_a_lecroy_file_for_each_channel(tmp_path):
    paths = lecroy(tmp_path, (TIME, -IT / 10))
    assert assert_truth(paths[::-1], AMPL | {"It_1": "C2.csv:Ampl*-10", "time": "Time"}) == []
    with pytest.raises(InputError, match=r"V_1 may be any of the columns C1.csv:#2 .*C2.csv:#2"):
        read(paths, {"V_1": "Ampl"})
    with pytest.raises(InputError, match=r"lacks V_1, It_1.*'C1.csv:Ampl', 'C2.csv:Time'"):
        read(paths)


def test_files_of_different_formats_and_one_that_is_not_used(tmp_path):
    paths = [FILES / "labview_milliamps.lvm", *lecroy(tmp_path)]
    assert assert_truth(paths, {"V_1": "C1.csv"}) == ["No signal is taken from C2.csv."]


def test_an_error_names_its_file(tmp_path):
    paths = lecroy(tmp_path)
    paths[1].write_text(paths[1].read_text().replace("0.00105,", "0.00105,?x"))
    with pytest.raises(InputError, match=r"^\S*C2.csv: row 111"):
        read(paths, AMPL)


def test_a_skew_within_a_sample_is_corrected_and_noted(tmp_path):
    found, (note,) = read(lecroy(tmp_path, (TIME + 2e-6, IT)), AMPL)
    np.testing.assert_allclose(found[2], np.interp(TIME, TIME + 2e-6, IT))
    assert "up to 2e-06 s" in note


def test_files_of_other_captures_are_refused(tmp_path):
    with pytest.raises(InputError, match="not seem to be of one capture"):
        read(lecroy(tmp_path, (TIME + 1, IT)), AMPL)


def test_a_file_that_starts_late_is_matched_by_its_times(tmp_path):
    found, notes = read(lecroy(tmp_path, (TIME[20:], IT[20:])), AMPL)
    np.testing.assert_array_equal(found, np.array(TRUTH)[:, 20:])
    assert notes[0].endswith("C2.csv from 0.2 ms to 2.99 ms. They are aligned by their clocks.")


def test_rows_are_matched_across_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "BLOCK_VALUES", 1)
    data, rows = shared(), np.r_[:2000, 2100:5001]
    other = save(tmp_path / "other.csv", ["t,I", *lines(data.time[rows], data.signal("It_2")[rows])])
    later = Data(data.time[700:], data.values[:, 700:])
    found, _ = read_grid([plain(tmp_path, later)[0], other], {"It_2": "other.csv:I"})
    lost = (later.time > 0.019995) & (later.time < 0.020995)
    np.testing.assert_array_equal(found.values, later.changed(It_2=np.where(lost, np.nan, later.signal("It_2"))).values)
