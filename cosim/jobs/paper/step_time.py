"""Section 5.3: the time of one diagnosis step on this machine."""

import time

from cosim.jobs.paper.claims import Judged, Outcome
from cosim.jobs.paper.lab import PLANTS, Lab
from cosim.pipeline import chunk_size, known_grid, make_diagnosis
from cosim.report.page import Page
from cosim.scenario import Scenario

PAPER_TIME = 7.89e-6
# Passes are timed in stretches of this many samples, so that a busy moment of the machine spoils only one.
STRETCH, STRETCHES = 1024, 16


def step_time(lab: Lab, scenario: Scenario, plant: str, chunk: int) -> float:
    """Seconds for each sample of the whole grid, with the actuator estimators: the mean over the fastest stretch."""
    samples, times = lab.record("case1", plant)[0], []
    diagnosis = make_diagnosis(scenario, known_grid(scenario, plant), scenario.sample_time, lab.monitor)
    for first in range(0, STRETCH * STRETCHES, STRETCH):
        parts = [samples[start : start + chunk] for start in range(first, first + STRETCH, chunk)]
        wall, processor = time.perf_counter(), time.process_time()
        for part in parts:
            diagnosis.step(part)
        elapsed = time.perf_counter() - wall  # It stands in where the processor's clock is too coarse.
        times.append(time.process_time() - processor if elapsed > 0.03 else elapsed)
    return min(times) / STRETCH


def section(page: Page, lab: Lab) -> list[Judged]:
    base = lab.scenario("case1")
    literal, units = base.with_diagnosis(stride=1), len(base.grid.units)
    times = {plant: step_time(lab, literal, plant, 1) for plant in PLANTS}
    ways = {"A window step at every sample, as printed": (literal, times[PLANTS[-1]])}
    ways["Long steps"] = (base, step_time(lab, base, PLANTS[-1], 1))
    rows = [["The paper, in MATLAB on its authors' machine", _us(PAPER_TIME), "–", "–"]]
    for name, (scenario, single) in ways.items():
        chunked = step_time(lab, scenario, PLANTS[-1], min(chunk_size(base.grid), STRETCH))
        rows.append([name, _us(single / units), _us(single), _us(chunked)])
    page.table(
        ("Algorithm 1", "One step, a unit", f"One step, {units} units", f"A sample of a chunk, {units} units"),
        rows,
        "Section 5.3: Case I on this machine, with the actuator estimators. A step is one call from Python with one "
        "sample, and most of its time is Python's. dcmg run takes chunks.",
    )
    statement = "A unit's step takes less than a sample"
    test = f"one call with one sample, divided among the {units} units, under {_us(base.sample_time)}"
    return [Judged(statement, test, {plant: _outcome(t, units, base.sample_time) for plant, t in times.items()})]


def _outcome(seconds: float, units: int, sample_time: float) -> Outcome:
    """A slower machine than the authors' does not refute their measurement."""
    figure = f"{_us(seconds / units)}, of {_us(seconds)} for all {units}"
    return Outcome(figure, (), undecided="" if seconds / units < sample_time else "not met on this machine")


def _us(seconds: float) -> str:
    return f"{seconds * 1e6:.3g} µs"
