import numpy as np
import pytest

from cosim.pipeline import Chunk
from cosim.results import close_ups
from cosim.results.close_ups import CloseUps
from diag import Event
from tests.support.summaries import field

STEP = 1e-5


def kept(events, expected=(), samples=6000, size=4096):
    """The close-ups of a signal that counts its samples."""
    sink = CloseUps(field().grid, STEP, expected)
    for start in range(0, samples, size):
        index = np.arange(start, min(start + size, samples), dtype=float)
        own = [event for event in events if index[0] <= round(event.time / STEP) <= index[-1]]
        sink.add(Chunk(index * STEP, {"V_1": index}, {}, own))
    return [sheet.columns["signal:V_1"].tolist() for sheet in sink.sheets()]


@pytest.mark.parametrize("size", [1, 77, 4096])
def test_every_sample_is_kept_around_an_event_for_any_chunks(size):
    true = field({"kind": "load", "unit": "1", "at": 0.001, "P": 5}, {"kind": "open", "line": "1", "at": 0.058}).events
    alarms = [Event(0.041, "line_fault", line="1"), Event(0.0412, "trip", line="1")]
    assert kept(alarms, true, size=size) == [list(range(3600, 5101)), list(range(5300, 6000)), list(range(1101))]


def test_the_memory_is_bounded_and_an_alarm_takes_the_place_of_a_load_change(monkeypatch):
    monkeypatch.setattr(close_ups, "MOST_VALUES", 5000)
    events = [*(Event(k * 0.02, "load_change", "1") for k in range(1, 20)), Event(0.45, "bus_fault", "1")]
    assert [values[500] for values in kept(events, samples=50_000)] == [45_000, 2000, 4000]
