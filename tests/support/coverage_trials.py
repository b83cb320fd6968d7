"""The claims of `dcmg coverage`, tried on the switched plant: `python -m tests.support.coverage_trials GRID...`."""

import sys

from cosim import grid_coverage, load_scenario, run_scenario
from cosim.scenario.controllers import designed
from cosim.scenario.power_flow import operating_point
from diag.two_ended.design.nodes import WANDER, WANDER_TIME

AT, STOP = 0.12, 0.15


def fault_event(grid, row, factor):
    """A sudden fault of `factor` times the row's size. A short is at 0.3 of its line."""
    size, V = factor * row.smallest, operating_point(designed(grid)).V
    if row.cause == "short":
        line = next(line for line in grid.lines if line.name == row.line)
        return {"kind": "short", "line": row.line, "position": 0.3, "R_f": V[grid.index[line.source]] / size}
    if row.cause == "series fault":
        return {"kind": "line", "line": row.line, "size": size}
    return {"unit": row.unit} | {
        "bus short": {"kind": "bus_short", "R_f": V[grid.index[row.unit]] / size},
        "actuator fault": {"kind": "actuator", "size": size},
        "V sensor": {"kind": "sensor", "signal": "V", "size": size},
        "I_t sensor": {"kind": "sensor", "signal": "It", "size": size},
    }[row.cause]


def is_found(name, row, factor=1.0, seed=0):
    """Whether the fault gets a certain alarm of its kind at its place within 30 ms, while the loads wander."""
    stated = load_scenario(name)
    grid = stated.grid
    events = [
        {"kind": "load_noise", "unit": node.name, "at": 0, "sigma": WANDER * abs(node.P), "tau": WANDER_TIME}
        for node in grid.nodes
        if node.P
    ]
    events.append(fault_event(grid, row, factor) | {"at": AT})
    tables = {"grid": name, "stop": STOP, "sample_time": stated.sample_time, "seed": seed, "event": events}
    (fault,) = run_scenario(tables).summary["score"]["faults"]
    return fault["outcome"] == "found" and not fault.get("doubt")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        rows = [row for row in grid_coverage(name).rows if row.smallest]
        for cause in dict.fromkeys(row.cause for row in rows):
            own = list(enumerate(row for row in rows if row.cause == cause))
            found = {x: sum(is_found(name, row, x, seed) for seed, row in own) for x in (0.25, 1, 2)}
            print(f"{name}, {cause}: of {len(own)}, found at each factor {found}", flush=True)
