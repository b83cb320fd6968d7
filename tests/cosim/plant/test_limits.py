"""What cannot be simulated is refused at once, and a damaged cache is made again."""

import numpy as np
import pytest

from cosim import InputError, Plant, load_scenario, run_scenario
from cosim.builders.prebuilt import prebuilt_path
from cosim.plant.package import read_package, unpacked
from diag import Output

BRIEF = {"kind": "short", "line": "1", "R_f": 1, "at": 0.010002, "until": 0.010004}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"link.delay": 10}, r"\[link\] delay: 10 s is more than the limit of 1 s"),
        ({"link.jitter": 10}, r"\[link\] jitter: 10 s is more than the limit"),
        ({"line.1.L": 1e-15}, r"\[\[line\]\] '1' L: the time constant L/R .* limit of 1e-09 s"),
        ({"event": [BRIEF]}, r"\[\[event\]\] 1 until: .* would never act"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        Plant(load_scenario("case1", changes=changes))


def test_an_unpacked_library_that_is_cut_short_is_unpacked_again(tmp_path, monkeypatch):
    monkeypatch.setenv("DCMG_CACHE", str(tmp_path))
    package = read_package(prebuilt_path("case1", "averaged"))
    with unpacked(package, keep=True) as folder:
        whole = (folder / package.library).read_bytes()
    (folder / package.library).write_bytes(whole[:5000])
    with unpacked(package, keep=True) as folder:
        assert (folder / package.library).read_bytes() == whole


class Huge:
    def __init__(self, *_):
        pass

    def step(self, samples):
        return Output({"fI_1": 1e308 * np.sign(np.sin(3e3 * samples.time)), "own_1": np.full(len(samples), np.inf)})


def test_huge_estimates_do_not_lose_the_run(tmp_path):
    result = run_scenario({"grid": "case1", "stop": 0.01}, "averaged", method=Huge, out=tmp_path)
    assert result.estimates["fI_1"].max() == 1e308
    assert (tmp_path / "report.html").is_file()
