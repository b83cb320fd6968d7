"""A plant with diodes whose voltage creeps is not waited for without end."""

from itertools import count

import numpy as np
import pytest

from cosim import load_scenario
from cosim.builders.setup import make_setup
from cosim.plant.settling import Unsettled, block_length, settle


def seconds_to_settle(volts_a_second):
    scenario = load_scenario("ring-380", changes={"converter.diode": True})
    setup, n, blocks = make_setup(scenario, "averaged"), block_length(scenario), count()

    def run_block():
        time = (next(blocks) * n + np.arange(n)) * scenario.sample_time
        return setup.point.V[:, None] - volts_a_second * time, np.full((len(scenario.grid.units), n), 0.5)

    return settle(scenario, setup, run_block) * n * scenario.sample_time


def test_a_small_creep_is_accepted_and_a_large_one_refused_within_seconds():
    assert 8 < seconds_to_settle(0.1) < 9
    with pytest.raises(Unsettled, match=r"after 8\.\d+ s its voltage still moves"):
        seconds_to_settle(3.0)
