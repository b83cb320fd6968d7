import numpy as np
import pytest
from scipy import signal

from diag.filters import LAG, Cascade, Lag, StepMeans, hold, known_spans, lag_step

POLES, STEP = (100.0, 500.0, 1000.0), 1e-4


def test_cascade_is_the_bilinear_transform():
    numerator, u = np.array([5e7, -2e4, 30.0]), np.random.default_rng(0).normal(size=500)
    b, a = signal.bilinear(numerator[::-1], np.poly(-np.array(POLES)), 1 / STEP)
    np.testing.assert_allclose(Cascade.of(numerator, POLES, STEP).response(u), signal.lfilter(b, a, u), atol=1e-9)


def test_cascade_starts_at_its_steady_state():
    cascade, u = Cascade.of(np.array([[5e7, 1e7], [3e4, 0], [1, 2]]), POLES, STEP), np.array([48.0, -3.0])
    np.testing.assert_allclose(cascade.run(cascade.steady_state(u), np.tile(u[:, None], 100)), 48 - 0.6, rtol=1e-12)


def lagged(tau, values):
    lag = np.array([Lag(tau, STEP).record], LAG)
    return [lag_step(lag[0], float(value)) for value in values]


def test_lag_is_exact_for_a_ramp():
    tau, time = 2.5e-4, np.arange(50) * STEP
    np.testing.assert_allclose(lagged(tau, time), time + tau * np.expm1(-time / tau), atol=1e-15)


def test_lag_starts_again_after_an_unknown_sample():
    np.testing.assert_allclose(lagged(1e-3, [1, 1, np.nan, 7, 7]), [1, 1, np.nan, 7, 7])


def test_steps_span_chunks_and_are_held():
    means, latest = StepMeans(3), np.array([np.nan])
    held = []
    for chunk in np.split(np.arange(8.0), [2, 7]):
        steps, first = means.run(chunk)
        held += hold(steps[:, None], latest, first, 3, len(chunk))[0].tolist()
    np.testing.assert_array_equal(held, [np.nan, np.nan, 1, 1, 1, 4, 4, 4])


@pytest.mark.parametrize(
    ("values", "spans"), [([], []), ([1, 2], [(0, 2)]), ([np.nan, 1, np.nan, 2], [(1, 2), (3, 4)])]
)
def test_known_spans(values, spans):
    assert known_spans(np.array(values, dtype=float)) == spans
