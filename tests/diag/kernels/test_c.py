"""The kernels give the same as C and as plain Python, and what C cannot hold is refused."""

import ctypes
from dataclasses import replace

import numpy as np
import pytest

from cosim import ScenarioEvent, load_scenario
from diag import Diagnosis
from diag.kernels.c.ctype import SubsetError
from diag.kernels.c.library import load
from diag.kernels.c.program import Program
from tests.support.cases import sampled


def test_a_run_gives_the_same_in_the_interpreter(monkeypatch):
    events = (ScenarioEvent("line", 0.004, line="1", size=1.0), ScenarioEvent("short", 0.007, line="2", R_f=0.1))
    scenario = replace(load_scenario("case1"), events=events, stop=0.008)
    samples = sampled(scenario)[0]
    samples.V[0, 300:303], samples.It[2, 500] = np.nan, 1e300
    compiled = Diagnosis(scenario.grid, scenario.sample_time).step(samples)
    monkeypatch.setenv("DCMG_INTERPRET", "1")
    interpreted = Diagnosis(scenario.grid, scenario.sample_time).step(samples)
    assert [(event.time, event.line) for event in interpreted.events] == [(e.time, e.line) for e in compiled.events]
    assert {event.line for event in compiled.events} >= {"1", "2"}
    for name, values in compiled.estimates.items():
        np.testing.assert_allclose(interpreted.estimates[name], values, rtol=1e-9, atol=1e-12, err_msg=name)


def uses_a_list(x: float) -> float:
    return sum([x, x])


def test_python_beyond_the_subset_is_refused():
    with pytest.raises(SubsetError):
        Program().function(uses_a_list)


def test_a_damaged_library_is_compiled_again(tmp_path, monkeypatch):
    monkeypatch.setenv("DCMG_CACHE", str(tmp_path / "first"))
    source = "#ifdef _WIN32\n__declspec(dllexport)\n#endif\nint answer(void) { return 42; }\n"
    built = type(tmp_path)(load(source)._name)
    damaged = tmp_path / "second" / built.relative_to(tmp_path / "first")
    damaged.parent.mkdir(parents=True)
    damaged.write_bytes(built.read_bytes()[:100])
    monkeypatch.setenv("DCMG_CACHE", str(tmp_path / "second"))
    library = load(source)
    assert isinstance(library, ctypes.CDLL) and library.answer() == 42
