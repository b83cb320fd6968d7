"""How claims are judged, and that none holds for a method that does nothing."""

from dataclasses import replace

import numpy as np
import pytest

from cosim.jobs.paper import line_claims
from cosim.jobs.paper.claims import ALPHA, Claim, Measured, judge, measure
from cosim.jobs.paper.job import EXPERIMENTS
from cosim.jobs.paper.lab import AS_PRINTED, DEFAULT, Lab, Trial
from cosim.jobs.paper.numbers import number, spans
from diag import Event, Output

TOLD, DETECTS, TRACKS, BEATS = line_claims.CASE_1


@pytest.fixture(scope="module")
def lab():
    return Lab()


def judged(passes, **options):
    """A claim that reads only the plant and the choice."""
    return judge(
        Claim("", "", lambda trials: Measured("", passes(trials("").plant, trials("").choice)), **options), None
    )


@pytest.mark.parametrize(
    ("passes", "averaged", "switched"),
    [
        (lambda plant, way: True, "holds", "holds"),
        (lambda plant, way: False, "does not hold", "does not hold"),
        (lambda plant, way: plant == "averaged", "holds", "does not hold"),
        (lambda plant, way: plant == "averaged" or way.compensate, "holds", "holds with compensation"),
        (lambda plant, way: way.rolls_back, "holds with the earlier prior", "holds with the earlier prior"),
        (
            lambda plant, way: way.stride != 1 and (plant == "averaged" or way.compensate),
            "holds with long steps",
            "holds with compensation and long steps",
        ),
    ],
)
def test_the_verdict_names_the_least_that_a_claim_needs(passes, averaged, switched):
    assert judged(passes).as_dict()["verdicts"] == {"averaged": averaged, "switched": switched}


def test_a_claim_holds_if_any_reasonable_value_meets_it_and_the_range_is_given():
    assert judged(lambda plant, way: way.alpha == 3 or 40 < way.alpha < 90).outcome.values == "α 3 and 45 to 80"
    assert judged(lambda plant, way: way.eta == 1, uses_eta=True).outcome.values == "α 3 to 100, η 1"


def test_as_printed_has_algorithm_1s_own_prior_and_one_sample_in_a_step(lab):
    own_prior = Trial(lab, "case1", "averaged", replace(AS_PRINTED, stride=None))
    assert own_prior.settled(own_prior.error("fI", "1")) == pytest.approx(-0.58, abs=0.1)
    assert not Trial(lab, "case1", "averaged", replace(AS_PRINTED, alpha=min(ALPHA.tried))).line_alarms


def test_the_search_may_stop_at_the_first_alpha_that_loses_an_alarm(lab):
    missed = [measure(TRACKS, lab, "averaged", replace(DEFAULT, alpha=alpha)).missed for alpha in ALPHA.tried]
    assert missed == sorted(missed) and any(missed) and not all(missed)


def changed(lab, monkeypatch, change):
    """From now on the method's output goes through `change`."""
    right = lab.output
    monkeypatch.setattr(lab, "output", lambda *arguments: change(right(*arguments)))


def test_no_claim_or_test_is_met_by_a_method_that_does_nothing(lab, monkeypatch):
    changed(lab, monkeypatch, lambda out: Output({name: np.zeros_like(x) for name, x in out.estimates.items()}))
    for experiment in EXPERIMENTS:
        for claim in (*experiment.claims, *experiment.tests):
            if "sliding mode" not in claim.statement:  # That one is about the observer.
                assert not measure(claim, lab, "averaged", DEFAULT).passes, claim.statement


@pytest.mark.parametrize(
    ("claim", "event"),
    [
        (TOLD, Event(0.02, "load_change", "1")),
        (TOLD, Event(0.07, "load_change", "1")),
        (TOLD, Event(0.045, "load_change", "2")),
        (TRACKS, Event(0.065, "line_fault", "1")),
        (DETECTS, Event(0.09, "line_fault", "3")),
        (DETECTS, Event(0.09, "line_fault", line="2")),
    ],
)
def test_an_event_without_cause_fails_a_test(lab, monkeypatch, claim, event):
    assert measure(claim, lab, "averaged", DEFAULT).passes
    changed(lab, monkeypatch, lambda out: replace(out, events=[*out.events, event]))
    assert not measure(claim, lab, "averaged", DEFAULT).passes


@pytest.mark.parametrize(("claim", "factor"), [(line_claims.CASE_2[1], 0.85), (line_claims.CASE_2[2], 0)])
def test_an_estimate_is_held_to_the_test_at_every_unit(lab, monkeypatch, claim, factor):
    assert measure(claim, lab, "averaged", DEFAULT).passes
    changed(lab, monkeypatch, lambda o: replace(o, estimates=o.estimates | {"fI_3": factor * o.estimates["fI_3"]}))
    measured = measure(claim, lab, "averaged", DEFAULT)
    assert (measured.passes, "at unit 3" in measured.figure) == (False, True)


@pytest.mark.parametrize(
    ("value", "words"),
    [(5094117602135204.0, "5.1·10¹⁵"), (-1e4, "-10⁴"), (9996, "10⁴"), (4304, "4300"), (0.01234, "0.0123"), (0, "0")],
)
def test_a_number_is_short(value, words):
    assert number(value) == words


def test_no_value_that_passes_is_said_so():
    assert spans((1, 2), ()) == "none"
