"""The raw files of SPICE simulators."""

import shutil
import subprocess

import numpy as np
import pytest

from cosim.errors import InputError
from tests.support.instruments import IT, TIME, TRUTH, V, assert_truth, read

CHANNELS = {"V_1": "V(bus)", "It_1": "I(L1)"}
LTSPICE = "Offset: 0.0\nCommand: Linear Technology Corporation LTspice\n"


def header(points, flags="real", more="", last="Binary", axis="time", plot="Transient Analysis"):
    variables = f"\t0\t{axis}\t{axis}\n\t1\tV(bus)\tvoltage\n\t2\tI(L1)\tdevice_current\n"
    counts = f"No. Variables: 3\nNo. Points: {points}\n"
    return f"Title: grid\nPlotname: {plot}\nFlags: {flags}\n{counts}{more}Variables:\n{variables}{last}:\n"


def single(time, V, It):
    return np.rec.fromarrays([time, V, It], formats=["<f8", "<f4", "<f4"]).tobytes()


MARKED = TIME * (-1) ** np.arange(300)
AS_TEXT = "".join(f"{k}\t{t}\n\t{v}\n\t{i}\n\n" for k, (t, v, i) in enumerate(TRUTH.T))
RAW = {
    "ltspice": header(300, "real forward", LTSPICE).encode("utf-16-le") + single(MARKED, V, IT),
    "ltspice IV": header(300, "real forward", LTSPICE).encode() + single(TIME, V, IT),
    "double": header(300, "real forward double", LTSPICE).encode("utf-16-le") + TRUTH.T.tobytes(),
    "fastaccess": header(300, "real forward fastaccess", LTSPICE).encode("utf-16-le")
    + b"".join([TIME.tobytes(), V.astype("<f4").tobytes(), IT.astype("<f4").tobytes()]),
    "ngspice": header(300).encode() + TRUTH.T.tobytes(),
    "text": (header(300, last="Values") + AS_TEXT).replace("\n", "\r\n").encode(),
    "after a sweep": header(1, axis="voltage").encode() + bytes(24) + header(300).encode() + TRUTH.T.tobytes(),
}


def saved(folder, content):
    (path := folder / "a.raw").write_bytes(content)
    return path


@pytest.mark.parametrize("kind", RAW)
def test_each_kind_reads_as_the_truth(tmp_path, kind):
    assert assert_truth(saved(tmp_path, RAW[kind]), CHANNELS) == []


def test_the_offset_is_added(tmp_path):
    head = header(300, "real forward", LTSPICE.replace("0.0", "0.25"))
    assert read(saved(tmp_path, head.encode() + single(*TRUTH)), CHANNELS)[0][0, 0] == 0.25


def test_a_stepped_simulation(tmp_path):
    head = header(600, "real forward stepped", LTSPICE).encode("utf-16-le")
    path = saved(tmp_path, head + single(TIME, 2 * V, IT) + single(*TRUTH))
    with pytest.raises(InputError, match="stepped simulation of 2 runs"):
        read(path, CHANNELS)
    assert_truth(path, CHANNELS, part="2")


def test_a_solvers_long_step_is_no_gap(tmp_path):
    rows = np.r_[:100, 200:300]
    found, _ = read(saved(tmp_path, header(200).encode() + TRUTH.T[rows].tobytes()), CHANNELS)
    np.testing.assert_allclose(found[2], np.interp(TIME, TIME[rows], IT[rows]))


def test_a_file_that_is_cut_short_or_holds_no_transient(tmp_path):
    found, notes = read(saved(tmp_path, RAW["ltspice"][:-100]), CHANNELS)
    assert (found.shape[1], "states 300 points, but holds 293" in notes[0]) == (293, True)
    for content, message in (
        (RAW["fastaccess"][:-100], "damaged or cut short"),
        (RAW["ngspice"][:100], "header ends before"),
        (header(1, "complex", axis="frequency", plot="AC Analysis").encode() + bytes(48), "only 'AC Analysis'"),
    ):
        with pytest.raises(InputError, match=message):
            read(saved(tmp_path, content), CHANNELS)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
@pytest.mark.parametrize("form", ["binary", "ascii"])
def test_what_ngspice_writes(tmp_path, form):
    circuit = f"RL\nV1 bus 0 48\nR1 bus a 10\nL1 a 0 10m\n.options filetype={form}\n.op\n.tran 10u 3m uic\n.end\n"
    (tmp_path / "a.cir").write_text(circuit)
    subprocess.run(["ngspice", "-b", "-r", "a.raw", "a.cir"], cwd=tmp_path, check=True, capture_output=True)
    (time, voltage, current), _ = read(tmp_path / "a.raw", CHANNELS)
    np.testing.assert_allclose(voltage, 48)
    np.testing.assert_allclose(current, 4.8 * (1 - np.exp(-1000 * time)), atol=2e-3)
