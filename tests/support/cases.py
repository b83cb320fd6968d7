"""Short scenarios on the paper's grid, their samples, and the command line."""

from dataclasses import dataclass

import numpy as np
import pytest
import tomli_w

from cosim import Plant, load_scenario
from cosim.cli import main
from cosim.scenario import scenario_from_dict, scenario_to_dict
from diag import Output

NO_NOISE = {"process": 0, "measurement": 0, "line": 0}
INCIPIENT = {"kind": "line", "line": "1", "at": 0.03, "size": 4.2, "tau": 0.025}


def load(P, at=0.01, unit="1", **more):
    return {"kind": "load", "unit": unit, "at": at, "P": P, **more}


def actuator(size, at=0.01, unit="1", **more):
    return {"kind": "actuator", "unit": unit, "at": at, "size": size, **more}


def case(*events, stop=0.06, method="paper", diagnosis=None, **tables):
    settings = {"method": method, **(diagnosis or {})}
    return scenario_from_dict({"grid": "case1", "stop": stop, "event": list(events), "diagnosis": settings, **tables})


def case1_tables():
    """Case I as tables to change."""
    return scenario_to_dict(load_scenario("case1"))


def write_toml(path, tables):
    path.write_text(tomli_w.dumps(tables), encoding="utf-8")
    return path


def sampled(scenario, plant="switched"):
    with Plant(scenario, plant) as opened:
        return opened.advance(scenario.n_samples)


def in_chunks(block, samples, sizes):
    """Step `block` with chunks of these sizes in turn, and join what it gives."""
    outputs, start = [], 0
    while start < len(samples):
        size = sizes[len(outputs) % len(sizes)]
        outputs.append(block.step(samples[start : start + size]))
        start += size
    estimates = {name: np.concatenate([part.estimates[name] for part in outputs]) for name in outputs[0].estimates}
    return Output(estimates, [event for part in outputs for event in part.events])


def expected_to_fail(names, reasons):
    """The names as test parameters. Those that have a reason must fail, by an assertion and not by a crash."""
    assert set(reasons) <= set(names)
    marks = {name: pytest.mark.xfail(reason=why, strict=True, raises=AssertionError) for name, why in reasons.items()}
    return [pytest.param(name, marks=marks.get(name, ())) for name in names]


def assert_rate(runs, least):
    """`runs` has, for each, whether it was right and what it gave. At least this share must be right."""
    wrong = {key: result for key, (is_right, result) in runs.items() if not is_right}
    assert runs and len(wrong) <= (1 - least) * len(runs) + 1e-9, wrong


def alarms(events):
    return [(event.kind, event.unit or event.line) for event in events if event.kind.endswith("_fault")]


@dataclass
class Command:
    status: int
    out: str
    err: str


def dcmg(capsys, *arguments):
    try:
        status = main([str(argument) for argument in arguments])
    except SystemExit as stop:
        status = stop.code
    return Command(status, *capsys.readouterr())
