"""Closed-loop runs, cut into chunks in any way."""

import numpy as np

from cosim import Simulation, load_scenario
from cosim.scenario import scenario_to_dict

GAINS = {"Kp_v": 3.7, "Ki_v": 580.0, "Kp_i": 11.3, "Ki_i": 7100.0}


def ring(**changes):
    """`ring-380`, with its load steps at 10 ms and its short at 20 ms. A double underscore in a key is a dot."""
    early = {"stop": 0.04, "event.1.at": 0.01, "event.2.at": 0.01, "event.3.at": 0.02}
    return load_scenario("ring-380", changes=early | {key.replace("__", "."): x for key, x in changes.items()})


def external_ring():
    tables = scenario_to_dict(ring())
    tables["unit"][0] = {k: x for k, x in tables["unit"][0].items() if k not in ("R_droop", "I_max")}
    tables["unit"][0]["control"] = "external"
    return load_scenario(tables)


class CascadedPI:
    """The law of `control = "pi"`, for the buck `mains`."""

    period = 5e-5

    def __init__(self):
        self.x_v = self.x_i = None

    def step(self, measured):
        V, I_t = measured["V_mains"], measured["It_mains"]
        if self.x_v is None:
            self.x_v, self.x_i = I_t, measured["d_mains"] * 600 - V
        e_v = 380 - V
        self.x_v += self.period * GAINS["Ki_v"] * e_v
        e_i = GAINS["Kp_v"] * e_v + self.x_v - I_t
        self.x_i += self.period * GAINS["Ki_i"] * e_i
        return {"duty_mains": (V + GAINS["Kp_i"] * e_i + self.x_i) / 600}


def stepped(scenario, size, plant="switched", **options):
    """All measurements and estimates as one array, and the events."""
    rows, events = [], []
    with Simulation(scenario, plant, **options) as loop:
        while (left := scenario.n_samples - loop.index) > 0:
            samples, _, output = loop.advance(min(size, left))
            measured = [x for x in vars(samples).values() if x is not None]
            rows.append(np.vstack([*measured, *output.estimates.values()]))
            events += output.events
    return np.hstack(rows), events


def assert_same_in_any_chunks(scenario, sizes=(7, 10_000), **options):
    """Gives the events of stepping one sample at a time."""
    fresh = options.pop("controllers", lambda: [])
    numbers, events = stepped(scenario, 1, controllers=fresh(), **options)
    for size in sizes:
        other_numbers, other_events = stepped(scenario, size, controllers=fresh(), **options)
        assert other_events == events
        assert np.array_equal(other_numbers, numbers, equal_nan=True)
    return events


def of_kind(events, kind):
    return [event for event in events if event.kind == kind]
