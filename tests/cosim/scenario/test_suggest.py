import pytest

from cosim import InputError, load_scenario
from cosim.suggest import meant


@pytest.mark.parametrize(
    ("word", "known", "near"),
    [
        ("unit", ["kind", "at", "until", "line"], []),
        ("untill", ["unit", "until"], ["until"]),
        ("laod", ["load", "line"], ["load"]),
        ("Vref", ["V_ref", "V_dc"], ["V_ref"]),
        ("short_bus", ["short", "bus_short"], ["bus_short"]),
        ("time", ["line", "size", "at"], ["at"]),
        ("C", ["G", "I", "P", "C_t"], ["C_t"]),
        ("7", ["1", "2"], []),
        ("case", ["case1", "case2", "six-units"], ["case1", "case2"]),
        ("sensor_drift", ["sensor", "short"], ["sensor"]),
        ("magic", ["paper", "two-ended"], []),
    ],
)
def test_what_was_meant(word, known, near):
    assert meant(word, known) == near


@pytest.mark.parametrize(
    ("tables", "hint"),
    [
        ({"event": [{"kind": "short", "unit": "1", "at": 0.1, "R_f": 1}]}, "did you mean kind = 'bus_short'?"),
        ({"event": [{"kind": "line", "line": "1", "at": 0.1, "factor": 2}]}, "the kind 'line_resistance'"),
        ({"event": [{"kind": "load", "unit": "1", "time": 0.1, "P": 2}]}, "did you mean 'at'?"),
        ({"f_sw": 1e4}, "it belongs in [converter]"),
        ({"noise": {"V_step": 0.1}}, "it belongs in [sensors]"),
        ({"diagnosis": {"stop": 1}}, "at the top of the file"),
        ({"events": []}, "did you mean 'event'?"),
    ],
)
def test_a_key_in_the_wrong_place(tables, hint):
    with pytest.raises(InputError) as error:
        load_scenario({"grid": "case1", **tables})
    assert hint in str(error.value)
