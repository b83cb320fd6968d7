import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from cosim.pipeline import Chunk
from cosim.results.traces import MOST_BINS, Envelope, Excerpt, thin


def feed(sink, time, values, size):
    for start in range(0, len(time), size):
        sink.add(Chunk(time[start : start + size], {"V_a": values[start : start + size]}, {}))
    return sink


@settings(derandomize=True, deadline=None, max_examples=30, database=None)
@given(st.integers(2, 60_000), st.integers(100, 9000), st.integers(0, 2**32 - 1))
def test_thinning_keeps_both_peaks_where_they_are_for_any_chunks(n, size, seed):
    rng = np.random.default_rng(seed)
    time, values = np.arange(n, dtype=float), rng.uniform(-1, 1, n)
    top, bottom = rng.choice(n, 2, replace=False)
    values[[top, bottom]] = 5, -7
    trace = feed(Envelope(), time, values, size).signal("V_a")
    assert len(trace.time) <= 2 * MOST_BINS
    assert (trace.values.max(), trace.values.min(), trace.time[0], trace.time[-1]) == (5, -7, 0, n - 1)
    assert abs(trace.time[trace.values.argmax()] - top) <= 2 * n / MOST_BINS
    np.testing.assert_array_equal(trace, thin(time, values))


def test_an_excerpt_has_every_sample_of_its_span():
    time = np.arange(100.0)
    assert set(feed(Excerpt(18, 45), time, time, 10).signal("V_a").values) == set(range(18, 45))
