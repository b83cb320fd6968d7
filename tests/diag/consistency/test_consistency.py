"""Miswired data is caught and mended; faults and loads are not mistaken for it."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from diag.consistency import check_consistency
from tests.support.recording_layouts import NAMES, grid, shared

RECORDINGS = ("fault-plain", "healthy-busy", "short", "load-step-switched", "load-step-averaged")
MEASURED = [name for name in NAMES if not name.startswith("v")]


def check(data, on=None, with_v=True):
    samples = data.samples() if with_v else replace(data.samples(), v=np.full((3, len(data.time)), np.nan))
    return check_consistency(on or grid(), data.time[1] - data.time[0], [samples[:777], samples[777:]])


def rewired(data, wiring):
    return data.changed(**{name: scale * data.signal(source) for name, (source, scale) in wiring.items()})


def assert_mended(data, wiring, with_v=True):
    wrong = rewired(data, wiring)
    for contradiction in check(wrong, with_v=with_v).contradictions:
        assert all(name in contradiction.text for name in contradiction.mend)
        wrong = rewired(wrong, contradiction.mend)
    np.testing.assert_allclose(wrong.values, data.values, err_msg=str(wiring))


@pytest.mark.parametrize("with_v", [True, False])
@pytest.mark.parametrize("name", RECORDINGS)
def test_right_data_passes_wherever_it_starts(name, with_v):
    for first in range(0, len(shared(name).time) - 300, 430):
        found = check(shared(name)[first:], with_v=with_v)
        assert found.contradictions == []
        assert found.switched is not ("averaged" in name)


def test_the_loads_in_the_grid_file_are_no_evidence():
    guessed = replace(grid(), units=tuple(replace(unit, P=5000.0) for unit in grid().units))
    assert check(shared(), guessed).contradictions == []


@pytest.mark.parametrize("with_v", [True, False])
@pytest.mark.parametrize("name", ["fault-plain", "load-step-averaged"])
def test_a_wrong_sign_or_scale_is_mended(name, with_v):
    for signal in NAMES if with_v else MEASURED:
        for scale in (-1, 10, 0.01):
            assert_mended(shared(name), {signal: (signal, scale)}, with_v)


@pytest.mark.parametrize("with_v", [True, False])
def test_any_two_channels_swapped_are_mended(with_v):
    for a, b in combinations(NAMES if with_v else MEASURED, 2):
        assert_mended(shared(), {a: (b, 1), b: (a, 1)}, with_v)


def test_several_mistakes_at_once():
    assert_mended(shared(), {name: (name, 0.1) for name in NAMES})
    assert_mended(shared(), {"V_1": ("V_2", 1), "V_2": ("V_3", 1), "V_3": ("V_1", 1)})
    assert_mended(shared(), {f"{q}_{a}": (f"{q}_{b}", 1) for q in ("V", "It", "v") for a, b in ("12", "21")})


def test_one_mistake_made_for_a_large_grid():
    units = tuple(replace(unit, name=f"{unit.name}.{copy}") for copy in range(10) for unit in grid().units)
    small = shared()[:1000].samples()
    samples = replace(
        small, V=np.tile(small.V, (10, 1)), It=np.tile(10 * small.It, (10, 1)), v=np.tile(small.v, (10, 1))
    )
    found = check_consistency(replace(grid(), units=units, lines=()), 1e-5, [samples]).contradictions
    assert sorted(item for c in found for item in c.mend.values()) == sorted((f"It_{u.name}", 0.1) for u in units)


def test_what_no_mend_explains_is_still_said():
    data = shared()
    for signals, text in (
        ({"V_2": 1.37 * data.signal("V_2")}, "V_2 is not this grid's bus voltage"),
        ({"v_1": data.signal("v_1") - 11.2}, "--map v_1=none"),
        ({"It_3": np.zeros(5001)}, "It_3 has no ripple"),
    ):
        (contradiction,) = check(data.changed(**signals)).contradictions
        assert text in contradiction.text


def test_another_carrier_frequency():
    units = tuple(replace(unit, converter=replace(unit.converter, f_sw=10e3)) for unit in grid().units)
    (contradiction,) = check(shared(), replace(grid(), units=units)).contradictions
    assert "2 times the f_sw" in contradiction.text


def test_samples_that_hide_the_ripple_go_by_the_bridges_losses():
    assert check(shared()[::5]).switched is True
    assert check(shared("load-step-averaged")[::5]).switched is False
    assert check(shared()[::5], with_v=False).switched is None
