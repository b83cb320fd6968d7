"""A whole run, whose diagnosis works in a thread beside the plant."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from cosim import run_scenario
from cosim.closed_loop.overlap import overlapped
from cosim.scenario.model import Protection
from diag import Output
from tests.support.loops import of_kind, ring


def test_the_next_item_is_made_while_one_is_worked_on():
    second_is_made = threading.Event()

    def items():
        yield 1
        second_is_made.set()
        yield 2

    assert list(overlapped(items(), lambda item: second_is_made.wait(30) * 10 * item)) == [(1, 10), (2, 20)]


def test_an_error_in_the_thread_reaches_the_caller_in_its_turn():
    results = overlapped([1, 0, 2], lambda item: 1 / item)
    assert next(results) == (1, 1.0)
    with pytest.raises(ZeroDivisionError):
        next(results)


# The short is found at sample 401, and its line opens at 403: in one chunk, in two, and in a later group of chunks.
@pytest.mark.parametrize("size", [100, 101, 134, 11])
@pytest.mark.parametrize("armed", [True, False])
def test_the_numbers_are_those_of_one_thread(monkeypatch, size, armed):
    scenario = ring() if armed else replace(ring(), protection=Protection())
    whole = run_scenario(scenario)
    monkeypatch.setattr("cosim.closed_loop.whole_run.chunk_size", lambda grid: size)
    cut = run_scenario(scenario)
    assert cut.events == whole.events and len(of_kind(cut.events, "trip")) == armed
    for name, values in (whole.signals | whole.estimates).items():
        assert np.array_equal((cut.signals | cut.estimates)[name], values, equal_nan=True), name


def test_a_run_that_fails_leaves_no_thread(monkeypatch):
    threads = []

    class Fails:
        def step(self, samples):
            if samples.time[0] > 0.01:
                threads.extend(thread for thread in threading.enumerate() if thread.name.startswith("dcmg-diagnosis"))
                raise KeyError
            return Output()

    monkeypatch.setattr("cosim.closed_loop.whole_run.chunk_size", lambda grid: 50)
    with pytest.raises(KeyError):
        run_scenario(ring(), blocks=[Fails()])
    assert [thread.is_alive() for thread in threads] == [False]
