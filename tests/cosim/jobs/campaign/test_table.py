"""The [campaign] table."""

import re

import pytest

from cosim.errors import InputError
from cosim.jobs.campaign.draws import campaign_ranges
from cosim.scenario import load_scenario, scenario_from_dict, scenario_to_dict


def with_table(table, **top):
    return scenario_from_dict({"grid": "case1", "campaign": table, **top}, "mine.toml")


def one_unit(V_ref=48, **more):
    unit = {"name": "a", "R_t": 0.2, "L_t": 1.8e-3, "C_t": 2.2e-3, "K": [-15, -2, 70], "V_ref": V_ref}
    return scenario_from_dict({"unit": [unit], **more}, "mine.toml")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"line_sise": 1}, "line_sise: unknown key; did you mean 'line_size'?"),
        ({"runs": 0}, "runs: must be at least 1"),
        ({"healthy": 25}, "healthy: is a share"),
        ({"faults": ["shorts"]}, "faults: unknown kind of fault 'shorts'; did you mean 'short'?"),
        ({"faults": []}, "faults: must name at least one"),
        ({"lines": ["7"]}, "lines: unknown line '7'"),
        ({"units": [["1"]]}, "units: must be text"),
        ({"at": [0.1, 0.2]}, "at: 0.2 s is outside the run"),
        ({"load_at": -1}, "load_at: must not be negative"),
        ({"line_size": [2, 1]}, "line_size: must be [least, greatest]"),
        ({"line_size": [0, 1]}, "line_size: must be positive"),
        ({"tau": [1, 2, 3]}, "tau: must be one number, or two"),
        ({"R_f": [1, float("inf")]}, "R_f: must be finite"),
        ({"factor": [0.5, 2]}, "factor: must not include 1"),
        ({"position": [0.5, 1]}, "position: is a fraction"),
        ({"load_changes": [0, 1.5]}, "load_changes: must be whole numbers"),
        ({"V_error": 1}, "V_error: counts only with 'sensor' in faults"),
        ({"load_noise_tau": 1}, "load_noise_tau: counts only with load_noise above 0"),
        ({"faults": "parameter", "parameter_factor": 0.5}, "parameter_factor: must be above 1"),
        ({"mismatch": "no"}, "mismatch: must be true or false"),
    ],
)
def test_a_bad_value_is_named(table, message):
    with pytest.raises(InputError, match=re.escape(f"mine.toml: [campaign] {message}")):
        with_table(table)


def test_only_the_given_keys_are_kept_and_they_read_back():
    scenario = with_table({"R_f": 2, "lines": 1, "load_changes": 2})
    assert scenario.campaign == {"lines": ["1"], "R_f": [2.0, 2.0], "load_changes": [2, 2]}
    assert scenario_from_dict(scenario_to_dict(scenario)) == scenario


def test_the_filled_in_table_is_a_valid_table():
    ranges = campaign_ranges(load_scenario("case1"))
    assert campaign_ranges(with_table(ranges.as_dict())) == ranges


def test_default_times_follow_stop():
    ranges = campaign_ranges(with_table({}, stop=0.02))
    assert (ranges.at, ranges.load_at, ranges.tau[1]) == ((0.005, 0.012), (0.002, 0.018), 0.005)


def test_a_grid_without_lines_has_actuator_faults_only():
    assert campaign_ranges(one_unit()).faults == ("actuator",)
    with pytest.raises(InputError, match="faults: the grid has no lines"):
        one_unit(campaign={"faults": "short"})


def test_default_loads_shrink_to_what_the_grid_carries():
    """49 V leave 0.9 V for R_t and R_on, which is 4.3 A."""
    assert campaign_ranges(one_unit()).load_size[1] == 480
    assert campaign_ranges(one_unit(converter={"V_dc": 49})).load_size[1] == 120


def test_loads_that_the_user_asks_for_must_fit():
    with pytest.raises(InputError, match=r"mine.toml: \[campaign\] load_size: with 480 W more .* too low"):
        campaign_ranges(one_unit(converter={"V_dc": 49}, campaign={"load_size": [10, 480]}))
