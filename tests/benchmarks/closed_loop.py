"""The rows of the speed benchmark that hold the loop against Pulsim, and the closed loop against the open one."""

import os
import subprocess
import sys
import time
from dataclasses import replace
from importlib.util import find_spec

from cosim import Plant, Scenario, ScenarioEvent, load_scenario
from cosim.pipeline import make_diagnosis
from cosim.scenario.model import Protection
from diag import Grid, Line, Unit
from tests.benchmarks.timing import Row, in_turn, loop_time, seconds
from tests.support.loops import CascadedPI, external_ring


def pulsim_rows():
    if not find_spec("pulsim"):
        yield Row("against Pulsim", "not measured: pulsim is not installed")
        return
    from tests.benchmarks import pulsim_grid

    for size in (3, 10):
        units, lines = pulsim_grid.grid(size)
        grid = Grid(
            tuple(Unit(str(k), *values) for k, values in enumerate(units)),
            tuple(Line(str(k), str(i), str(j), R, L) for k, (i, j, R, L) in enumerate(lines)),
        )
        scenario = Scenario(grid, (ScenarioEvent("load", 0.01, unit="0", P=300),), stop=1.0)
        ours, cpu, theirs = in_turn(
            lambda scenario=scenario: loop_time(scenario, 1) / scenario.sample_time,
            lambda scenario=scenario: loop_time(scenario, 1, time.process_time) / scenario.sample_time,
            lambda size=size: pulsim_grid.cpu_per_simulated_second(size),
        )
        what = f"switched plant, noise and diagnosis, against Pulsim's plant alone: {size} units"
        text = f"{ours:.3f} against {theirs:.2f} s a simulated second: {theirs / ours:.1f} times"
        yield Row(what, text)
        text = f"{cpu:.3f} s of CPU: {theirs / cpu:.1f} times"
        yield Row("the same, with the time of both cores added up", text)


def breaker_rows():
    for name in ("case1", "ring-380"):
        plain = replace(load_scenario(name), stop=1.5, events=(), protection=Protection())
        armed = replace(plain, protection=Protection(trip=("short",)))
        opened, closed = in_turn(*(lambda x=x: loop_time(x, 1) for x in (plain, armed)))
        what = f"breakers armed, against the open loop: `{name}`"
        yield Row(what, f"{closed / opened:.2f} times the time")


def controller_rows():
    armed = replace(external_ring(), stop=0.6)
    calm = replace(armed, events=())
    cases = {"": replace(calm, protection=Protection()), ", breakers armed": calm, ", after a line has opened": armed}
    for words, scenario in cases.items():
        each = min(loop_time(scenario, 1, controllers=[CascadedPI()]) for _ in range(3)) / scenario.sample_time
        what = f"a Python controller at each 20 kHz period, with diagnosis{words}"
        yield Row(what, f"{each:.2f} s a simulated second")


def single_step_rows():
    scenario = load_scenario()
    with Plant(scenario) as plant:
        samples = [plant.advance()[0] for _ in range(scenario.n_samples)]

    def step_all(method):
        block = make_diagnosis(scenario.with_diagnosis(method=method), scenario.grid, scenario.sample_time)
        return seconds(lambda: [block.step(sample).events for sample in samples], clock=time.process_time)

    for method in ("two-ended", "paper"):
        each = min(step_all(method) for _ in range(3)) / len(samples)
        what = f"one `Diagnosis.step` of one sample, 3 units: `{method}`"
        yield Row(what, f"{each * 1e6:.1f} µs")


def compiling_rows(folder):
    """The first run with empty caches, less the second."""
    caches = {"NUMBA_CACHE_DIR": str(folder / "kernels"), "DCMG_CACHE": str(folder / "cache")}
    command = [sys.executable, "-m", "cosim", "run", "--quiet", "--summary-only", "--out", str(folder / "first")]

    def run():
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=os.environ | caches)

    first, second = (seconds(run, clock=lambda: sum(os.times()[2:4])) for _ in range(2))
    yield Row("compiling at the first run", f"{first - second:.0f} s of CPU")
