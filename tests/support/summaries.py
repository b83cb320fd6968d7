"""Summaries that no job made, on a grid of a boost, a bus and a buck."""

import tomllib
from pathlib import Path

from cosim.results.records import parsed, plain
from cosim.results.score import score_events
from cosim.results.summary import RunSummary
from cosim.scenario import scenario_from_dict, scenario_to_dict

FIELD = Path(__file__).parents[1] / "data" / "field" / "load-step.toml"
PROTECTION = {
    "trips": [{"line": "1", "time": 0.0504, "healthy": False}, {"line": "2", "time": 0.051, "healthy": True}],
    "faults": [
        {"kind": "short", "line": "1", "at": 0.05, "time_to_clear": 4.5e-4, "peak_current": 310.2, "I2t": 25.04}
    ],
    "lowest_voltage": {"unit": "2", "V": 352.0, "share": 0.88, "time": 0.0504},
    "recovered": False,
    "load_lost": 4000.0,
    "lost_at": ["2"],
    "healthy_lines_tripped": 1,
}


def field(*events, **tables):
    """Units 1 and 3 under droop, joined by the lines 1 and 2 through the bus 2."""
    stored = tomllib.loads(FIELD.read_text(encoding="utf-8"))
    return scenario_from_dict(stored | {"stop": 0.2, "event": list(events)} | tables)


def made_up(scenario, *events, **keys):
    """What a run of `scenario` would give, had it watched everything and decided `events`."""
    grid = scenario.grid
    of_unit = {"watched_from": 0.002, "smallest_actuator_fault": 4.0, "smallest_V_error": 1.5, "smallest_It_error": 2.0}
    of_bus = of_unit | {"smallest_actuator_fault": None, "smallest_It_error": None}
    lines = enumerate(grid.lines, 1)
    stored = {
        "source": "made-up",
        "method": scenario.diagnosis.method,
        "seed": 0,
        "events": [event.as_dict() for event in events],
        "notes": [],
        "lines": {line.name: {"watched_from": k * 1e-3, "smallest_fault": k * 0.5, "faults": []} for k, line in lines},
        "units": {unit.name: of_unit for unit in grid.units} | {bus.name: of_bus for bus in grid.buses},
        "unwatched": [],
        "absurd_loads": [],
        "collapsed": {},
        "sample_time": scenario.sample_time,
        "samples": scenario.n_samples,
        "start": 0.0,
        "stop": scenario.stop,
        "final": {},
        "plant": {"kind": "switched"},
        "score": plain(score_events(scenario, events)),
        "scenario": scenario_to_dict(scenario),
        "versions": {},
    }
    return parsed(RunSummary, stored | keys)
