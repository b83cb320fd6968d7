"""A node learns of others through its inbox alone, and what the links do to that."""

from dataclasses import replace

import numpy as np
import pytest

from diag.grid import Communication
from diag.links import transit_time
from tests.support.balances import CHAIN, block, faults, recording, run
from tests.support.cases import in_chunks

SERIES = (0.02, {"b": 1.0, "c": -1.0})
SLOW = Communication(period=1e-3, delay=2e-3, jitter=0.5e-3, loss=0.05)


def linked(link):
    return replace(CHAIN, link=link)


def all_of_node(stepped, i):
    """Every byte that node `i` keeps, its inbox and outbox among them."""
    tables = stepped._state[0]
    node, (depth, ring) = tables.nodes[i], tables.layout[["depth", "reports"]][0]
    ports, residuals = (node["first_port"], node["end_port"]), (node["first_residual"], node["end_residual"])
    parts = {
        (i, i + 1): [("nodes", 1), ("ticks", depth), ("looks", ring)],
        residuals: [("residuals", 1), ("changes", ring)],
        ports: [("ports", 1), ("readings", depth), ("views", ring), ("inboxes", ring), ("outboxes", ring)],
    }
    own = [getattr(tables, name)[a * each : b * each] for (a, b), kept in parts.items() for name, each in kept]
    return b"".join(x.view(np.uint8).tobytes() for x in own)


@pytest.mark.parametrize(("link", "unaware_for"), [(Communication(delay=5e-3), 500), (Communication(loss=1.0), 6000)])
def test_a_node_learns_of_others_through_its_inbox_alone(link, unaware_for):
    """From 20 ms on, all others measure nonsense. Until a message can have come, node c is bit for bit the same."""
    plain, garbled, rng = recording(SERIES), recording(SERIES), np.random.default_rng(0)
    for signal in (garbled.V, garbled.It):
        signal[[0, 1, 3, 4], 2000:] = rng.normal(30, 20, (4, 6000))
    one, other, end = block(linked(link)), block(linked(link)), 2000 + unaware_for
    one.step(plain[:end]), other.step(garbled[:end])
    assert all_of_node(one, 2) == all_of_node(other, 2)
    assert all_of_node(one, 1) != all_of_node(other, 1)
    one.step(plain[end : end + 1]), other.step(garbled[end : end + 1])
    assert (all_of_node(one, 2) == all_of_node(other, 2)) == (link.loss == 1)


def test_an_event_comes_when_a_node_can_know_it():
    """A voltage crosses the link, and then the report that is made from it."""
    samples = recording((0.02, {"b": 90.0, "c": 90.0}))
    (at_once,), (late,) = run(samples).events, run(samples, linked(Communication(delay=1e-3))).events
    assert late.time - at_once.time == pytest.approx(2e-3, abs=1.1e-4)


@pytest.mark.parametrize("loss", [0.05, 0.5])
def test_lost_messages_cost_time_and_no_verdict(loss):
    stepped = block(linked(replace(SLOW, loss=loss)))
    output = stepped.step(recording(SERIES))
    assert faults(output) == [("bc", "series")]
    assert output.estimates["fI_b"][-1] == pytest.approx(1, abs=0.03) == -output.estimates["fI_c"][-1]
    assert [gap for gap in stepped.findings()["unwatched"] if "line" in gap] == []


def test_without_messages_no_line_is_said_to_be_watched():
    stepped = block(linked(Communication(loss=1.0)))
    assert stepped.step(recording(SERIES)).events == []
    assert {gap.get("line") for gap in stepped.findings()["unwatched"]} >= {line.name for line in CHAIN.lines}


def test_chunks_change_nothing_on_slow_links():
    samples = recording(SERIES)
    whole, pieces = block(linked(SLOW)).step(samples), in_chunks(block(linked(SLOW)), samples, [1, 7, 333])
    assert whole.events == pieces.events
    np.testing.assert_equal(whole.estimates, pieces.estimates)


def test_transit_times_follow_the_link_and_the_seed():
    times = np.array([transit_time(SLOW, 1, 0, number) for number in range(4000)])
    arrived = times[np.isfinite(times)]
    assert 1 - len(arrived) / len(times) == pytest.approx(0.05, abs=0.012)
    assert np.quantile(arrived, [0, 0.5, 1]) == pytest.approx([2e-3, 2.25e-3, 2.5e-3], abs=2e-5)
    assert len({transit_time(replace(SLOW, loss=0), seed, stream, 5) for seed in (1, 2) for stream in (0, 1)}) == 4
