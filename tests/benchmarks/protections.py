"""Our method beside the protections of practice, on `ring-380`, as Markdown.

python -m tests.benchmarks.protections
"""

from dataclasses import replace

import numpy as np

from cosim import ScenarioEvent, load_scenario
from cosim.closed_loop.whole_run import simulate
from tests.benchmarks.speed import markdown

SEEDS = range(10)
FAULTS = {
    **{f"short, {R_f:g} Ω": {"kind": "short", "R_f": R_f} for R_f in (0.1, 1, 10, 100)},
    "break": {"kind": "open"},
}
METHODS = [("two-ended", False), ("two-ended", True), ("overcurrent", True), ("di-dt", True), ("differential", True)]


def outcome(method, measured, fault, seed):
    """The time to clear, or infinity; and whether a healthy line was tripped."""
    changes = {"protection.trip": ["short", "open", "series"], "diagnosis.method": method, "seed": seed, "stop": 0.08}
    scenario = load_scenario("ring-380", changes=changes | {f"line.{k}.measured": measured for k in "1234"})
    place = {"position": np.random.default_rng(seed).uniform(0.1, 0.9)} if fault["kind"] == "short" else {}
    event = ScenarioEvent(at=0.06, line=str(1 + seed % 4), **fault, **place)
    protection = simulate(replace(scenario, events=(*scenario.events[:2], event)), "switched").protection
    return protection.faults[0].time_to_clear or np.inf, protection.healthy_lines_tripped > 0


def cell(method, measured, fault):
    times, wrong = np.array([outcome(method, measured, fault, seed) for seed in SEEDS]).T
    cleared = times[np.isfinite(times)]
    words = f"{np.median(cleared) * 1e3:.2f} ms" if len(cleared) else "no trip"
    words += f", in {len(cleared)} of {len(times)}" * (0 < len(cleared) < len(times))
    return words + f", a healthy line too in {wrong.sum():.0f}" * bool(wrong.any())


def main():
    rows = [
        (
            f"`{method}`" + " without line currents" * (not measured),
            *(cell(method, measured, x) for x in FAULTS.values()),
        )
        for method, measured in METHODS
    ]
    print(markdown(("time to clear", *FAULTS), rows))


if __name__ == "__main__":
    main()
