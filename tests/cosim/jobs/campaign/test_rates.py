"""Rates and their intervals, on rows whose answer is known."""

import numpy as np
import pytest

from cosim.batch.intervals import median, share
from cosim.batch.rows import columns
from cosim.batch.summary import Estimate, failures
from cosim.jobs.campaign.rates import method_rates
from cosim.jobs.campaign.verdict import _headline, percent
from cosim.results.records import plain


def row(run, fault, outcome, size=None, status="ok", load_sines=0, **own):
    given = {"run": run, "status": status, "fault": fault, "true_size": size, "load_sines": load_sines}
    return dict.fromkeys(columns(["paper"])) | given | {f"paper_{k}": v for k, v in {"outcome": outcome, **own}.items()}


ROWS = [
    row(0, "none", "healthy"),
    row(1, "none", "healthy", load_sines=1, false_line_alarms=2),
    row(2, "line", "found", -2.0, delay=0.001, size_error=-0.2),
    row(3, "line", "missed", 0.05),
    row(4, "line", "masked", 1.5, false_line_alarms=1),
    row(5, "short", "found", 50.0, delay=0.003, size_error=15.0, wrong_line=1, false_line_alarms=1),
    row(6, "actuator", "found", 1.0, delay=0.01, size_error=0.0),
    row(7, "line", None, status="failed"),
]


def figure(estimate):
    return pytest.approx(estimate.value), estimate.of


def test_each_rate_counts_its_own_runs():
    rates = method_rates(ROWS, "paper")
    assert figure(rates.line_faults.detection) == (0.5, 4)
    assert figure(rates.line_faults.delay) == (0.002, 2)
    assert figure(rates.line_faults.size_error) == (0.2, 2)
    assert figure(rates.wrong_line) == (0.25, 4)
    assert figure(rates.false_alarm) == (0.5, 2)
    assert figure(rates.false_line_alarm_by_load["sine"]) == (1, 1)
    assert plain(rates.examples) == {"false_alarm": [1, 4], "wrong_line": [5], "doubt": []}
    assert plain(failures(ROWS)) == {"count": 1, "first": [{"run": 7, "error": None}]}


def test_the_headline_does_not_pass_a_doubt_off_as_certain():
    rates = method_rates([*ROWS, row(8, "short", "found", 1.0, found_as_doubt=1)], "paper")
    assert "found 60.0 % of the line faults (20.0 % only as a doubt)" in _headline({"a": rates})
    assert "Found only as a doubt: a 20.0 %, b" in _headline(dict.fromkeys("abc", rates))


def test_detection_against_size():
    series = method_rates(ROWS, "paper").faults["line"]
    bins = [(part.least, part.most, *figure(part.detection)) for part in series.by_size]
    assert bins == [(0.03, 0.1, 0, 1), (1, 3, 0.5, 2)]
    assert plain(series.largest_missed) == [{"run": 3, "size": 0.05}]


def test_no_hit_in_n_runs_has_wilsons_upper_limit():
    estimate = share(np.zeros(100, bool))
    assert (estimate.low, estimate.high) == pytest.approx((0, 1.96**2 / (100 + 1.96**2)), abs=1e-5)


def test_the_medians_interval_is_between_order_statistics():
    assert median(np.arange(1.0, 101)) == Estimate(50.5, 40, 61, of=100)
    assert median(np.array([1, np.nan, 3])) == Estimate(2, None, None, of=2)


def test_a_share_is_never_rounded_to_none_or_all():
    assert list(map(percent, (0, 1e-6, 0.0004, 0.5, 0.9996, 1))) == ["0", "<0.01", "0.04", "50.0", "99.96", "100"]
