"""The time of one diagnosis step on this machine."""

import time
from collections.abc import Callable

from cosim.paper.claims import Judged, Measured
from cosim.paper.lab import PLANTS, Lab
from cosim.pipeline import chunk_size, make_diagnosis
from cosim.report.page import Page
from cosim.run import known_grid
from cosim.scenario import Scenario

PAPER_TIME, SINGLE_SAMPLES, REPEATS = 7.894e-6, 500, 3
LITERAL = "The paper's method, a step for every sample"
VARIANTS: dict[str, Callable[[Scenario], Scenario]] = {
    LITERAL: lambda scenario: scenario.with_diagnosis(stride=1),
    "The paper's method, default steps": lambda scenario: scenario,
    "The two-ended method": lambda scenario: scenario.with_diagnosis(method="two-ended"),
}


def step_time(lab: Lab, scenario: Scenario, plant: str, chunk: int, samples_to_take: int) -> float:
    """Seconds for each sample of the whole grid, with the actuator estimators: the best of a few passes."""
    samples = lab.record("case1", plant)[0][:samples_to_take]
    chunks = [samples[start : start + chunk] for start in range(0, len(samples), chunk)]
    times = []
    for _ in range(REPEATS):
        diagnosis = make_diagnosis(scenario, known_grid(scenario, plant), scenario.sample_time, lab.monitor)
        start = time.perf_counter()
        for part in chunks:
            diagnosis.step(part)
        times.append(time.perf_counter() - start)
    return min(times) / len(samples)


def section(page: Page, lab: Lab) -> list[Judged]:
    base = lab.scenario("case1")
    units, whole = len(base.grid.units), (chunk_size(base.grid), base.n_samples)
    rows = [["The paper, in MATLAB on its authors' machine", _us(PAPER_TIME), "–", "–"]]
    for name, variant in VARIANTS.items():
        chunked, single = (step_time(lab, variant(base), "switched", *size) for size in (whole, (1, SINGLE_SAMPLES)))
        rows.append([name, _us(chunked), _us(chunked / units), _us(single)])
    page.table(
        ("Diagnosis", "A sample", "A sample and unit", "A sample, one call from Python for each"),
        rows,
        f"Case I on this machine, with all {units} units and their actuator estimators. The first two columns take "
        "chunks of samples, as dcmg run does. The last is mostly Python's own overhead.",
    )
    times = {plant: step_time(lab, VARIANTS[LITERAL](base), plant, *whole) for plant in PLANTS}
    measured = {plant: Measured(_us(seconds), seconds < base.sample_time) for plant, seconds in times.items()}
    statement = f"A step takes less than a sample (the paper: {PAPER_TIME * 1e6:g} µs)"
    return [Judged.of(statement, f"all {units} units, in chunks, under {_us(base.sample_time)}", measured)]


def _us(seconds: float) -> str:
    return f"{seconds * 1e6:.4g} µs" if seconds == PAPER_TIME else f"{seconds * 1e6:.3g} µs"
