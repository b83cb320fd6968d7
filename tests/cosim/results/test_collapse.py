from dataclasses import replace

import numpy as np
import pytest

from cosim.pipeline import Chunk
from cosim.results.collapse import Collapses
from tests.support.summaries import field

TIME = np.arange(400) * 1e-4


def collapsed(scenario, after, **currents):
    """Every node is at 400 V, and from 20 ms at the voltage `after`."""
    signals = {f"V_{name}": np.where(TIME < 0.02, 400.0, after) for name in scenario.grid.index}
    signals |= {name: np.where(TIME < 0.02, 0.0, value) for name, value in currents.items()}
    seen = Collapses(scenario.grid, 1e-4, scenario.events)
    for part in (slice(0, 150), slice(150, None)):
        seen.add(Chunk(TIME[part], {name: column[part] for name, column in signals.items()}, {}))
    return seen.result()


def with_droop(**parameters):
    scenario = field()
    units = tuple(replace(unit, parameters=parameters) for unit in scenario.grid.units)
    return replace(scenario, grid=replace(scenario.grid, units=units))


def test_a_fall_is_a_collapse_at_units_and_buses():
    assert collapsed(field(), 340) == dict.fromkeys("123", pytest.approx(0.02))
    assert collapsed(field(), 370) == {}


def test_a_change_of_reference_is_none_but_a_fall_before_or_below_it_is():
    def lowered(at):
        return field({"kind": "reference", "unit": "3", "at": at, "V_ref": 330})

    assert collapsed(lowered(0.02), 330) == {}
    assert collapsed(lowered(0.03), 330)["3"] == pytest.approx(0.02)
    assert "3" in collapsed(lowered(0.02), 280)


def test_droop_is_none_up_to_the_current_limit_and_a_fifth_of_the_voltage():
    assert collapsed(with_droop(R_droop=3.0), 340, It_3=20.0) == {}
    assert "3" in collapsed(with_droop(R_droop=3.0, I_max=5.0), 340, It_3=20.0)
    assert "3" in collapsed(with_droop(R_droop=3.0), 100, It_3=100.0)


def test_a_bus_that_is_not_measured_is_passed_over():
    seen = Collapses(field().grid, 1e-4)
    seen.add(Chunk(TIME, {"V_1": np.zeros(400)}, {}))
    assert list(seen.result()) == ["1"]


@pytest.mark.parametrize(
    ("levels", "collapse", "start_up"),
    [
        ((0, 400, 400), {}, {"1": pytest.approx(0.019, abs=2e-4)}),
        ((0, 100, 200), {}, {"1": None}),
        ((0, 400, 200), {"1": pytest.approx(0.024, abs=2e-4)}, {"1": pytest.approx(0.019, abs=2e-4)}),
        ((200, 200, 200), {"1": 0.0}, {}),
        ((0, 300, 50), {"1": 0.0}, {}),
    ],
)
def test_a_start_up_is_no_collapse_but_a_voltage_that_stays_low_is(levels, collapse, start_up):
    seen, V = Collapses(field().grid, 1e-4), np.interp(TIME, (0, 0.02, 0.04), levels)
    for part in (slice(0, 150), slice(150, None)):
        seen.add(Chunk(TIME[part], {"V_1": V[part]}, {}))
    assert (seen.result(), seen.start_ups()) == (collapse, start_up)
