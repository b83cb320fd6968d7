"""What a diagnosis watched, from when, and how large a fault could have hidden."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from cosim.results.summary import Summary, WatchedLine, WatchedNode
from cosim.results.words import amount, clock, is_number, listed, named, named_nodes, with_article

# Data that is unknown for longer than this (s) can hide the start of a fault.
HIDING = 1e-3
# A blind stretch at the very start that is no longer than this (s) is the method's start-up, which every job has.
START_UP = 0.02
MOST_CAUSES, MOST_STRETCHES = 8, 3
CONDITIONS = "These limits hold for a fault that begins outside the first and last 20 ms, and not with a load change."
NO_LIMIT = (
    "No limit is known for a short at a node, which can pass for a load, "
    "or for a change of L_t, C_t or R_esr, which shows only in ripple or a transient."
)


class Limit(NamedTuple):
    """A node's smallest fault: what it is of, what can go wrong there, whether a bus has it, and where it is kept."""

    part: str
    flaw: str
    unit: str
    at_buses: bool
    of: Callable[[WatchedNode], float | None]


LIMITS = (
    Limit("actuator", "a fault", "V", at_buses=False, of=lambda node: node.smallest_actuator_fault),
    Limit("V sensor", "an error", "V", at_buses=True, of=lambda node: node.smallest_V_error),
    Limit("I_t sensor", "an error", "A", at_buses=False, of=lambda node: node.smallest_It_error),
)


class Stretch(NamedTuple):
    """A time in which a node or a line could not be diagnosed (s)."""

    unit: str | None
    line: str | None
    start: float
    end: float
    cause: str


def stretches(summary: Summary) -> list[Stretch]:
    """The summary's `unwatched`, with both ends known."""
    first, last = summary.start or 0.0, summary.stop or 0.0
    return [
        Stretch(
            entry.unit,
            entry.line,
            entry.start if is_number(entry.start) else first,
            entry.end if is_number(entry.end) else last,
            entry.cause,
        )
        for entry in summary.unwatched
    ]


def gaps(summary: Summary) -> list[Stretch]:
    """The stretches in which a fault could begin unseen, apart from the start-up."""
    return [
        stretch
        for stretch in stretches(summary)
        if stretch.end - stretch.start > (START_UP if _from_start(stretch, summary) else HIDING)
    ]


def is_whole_time(stretch: Stretch, summary: Summary) -> bool:
    return _from_start(stretch, summary) and stretch.end >= (summary.stop or 0.0) - summary.sample_time


def _is_start_up(stretch: Stretch, summary: Summary) -> bool:
    is_short = stretch.end - stretch.start <= START_UP
    return _from_start(stretch, summary) and is_short and not is_whole_time(stretch, summary)


def _from_start(stretch: Stretch, summary: Summary) -> bool:
    return bool(stretch.start <= (summary.start or 0.0) + summary.sample_time)


def unwatched_sentences(summary: Summary, start_up: bool = True) -> list[str]:
    """Every blind stretch: one sentence for each cause. Without `start_up`, the method's own is left out."""
    by_cause: dict[str, list[Stretch]] = {}
    for stretch in stretches(summary):
        if start_up or not _is_start_up(stretch, summary):
            by_cause.setdefault(stretch.cause, []).append(stretch)
    causes = sorted(by_cause, key=lambda cause: -max(s.end - s.start for s in by_cause[cause]))
    told = [
        f"Not watched {_when(by_cause[cause], summary)}: {_parts(by_cause[cause], summary)} ({cause.rstrip('.')})."
        for cause in causes[:MOST_CAUSES]
    ]
    if rest := [stretch for cause in causes[MOST_CAUSES:] for stretch in by_cause[cause]]:
        told.append(f"Not watched {_when(rest, summary)}: {_parts(rest, summary)} (summary.json has the causes).")
    return told


def _parts(blind: list[Stretch], summary: Summary) -> str:
    lines = list(dict.fromkeys(stretch.line for stretch in blind if stretch.line is not None))
    nodes = [stretch.unit for stretch in blind if stretch.unit is not None]
    return "; ".join(filter(None, [named("line", lines) if lines else "", named_nodes(nodes, summary.buses)]))


def _when(blind: list[Stretch], summary: Summary) -> str:
    if all(is_whole_time(stretch, summary) for stretch in blind):
        return "at all"
    spans = merged((stretch.start, stretch.end) for stretch in blind)
    if len(spans) > MOST_STRETCHES:
        total = sum(end - start for start, end in spans)
        return f"{len(spans)} times between {clock(spans[0][0])} and {clock(spans[-1][1])}, for {clock(total)} in all"
    words = " and ".join(f"from {clock(start)} to {clock(end)}" for start, end in spans)
    same_for_all = {(stretch.start, stretch.end) for stretch in blind} == set(spans)
    return words if same_for_all else f"for some or all of the time {words}"


def merged(spans: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """Spans in order, with those that overlap as one."""
    joined: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(joined[-1][1], end))
        else:
            joined.append((start, end))
    return joined


def watched_sentences(summary: Summary) -> list[str]:
    """What "No fault found" rests on. Each sentence gives the latest start and the largest limit of its parts."""
    conditions = [CONDITIONS] if _slowest(summary) else []
    return [*_watched_lines(summary), *_watched_nodes(summary), *conditions, NO_LIMIT]


def hidden_sentence(summary: Summary) -> str:
    """The gist of `watched_sentences`: the largest limit of each kind."""
    sizes = []
    if lines := [size for line in summary.lines.values() if is_number(size := line.smallest_fault)]:
        sizes.append(f"{amount(max(lines), 'A')} on a line{_speed(summary)}")
    for limit in LIMITS:
        if own := [size for node in summary.units.values() if is_number(size := limit.of(node))]:
            sizes.append(f"{amount(max(own), limit.unit)} at {with_article(limit.part)}")
    unknown = f"The {summary.method} method does not say how large a fault could have hidden"
    if not sizes:
        return f"{unknown}."
    gist = f"A fault could have hidden up to {listed(sizes)}."
    return gist if lines or not summary.scenario.lines else f"{gist} {unknown} on a line."


def _slowest(summary: Summary) -> float | None:
    """The longest rise time for which the limits of all lines hold (s)."""
    times = (line.slowest_fault for line in summary.lines.values())
    return min((time for time in times if is_number(time)), default=None)


def _speed(summary: Summary) -> str:
    slowest = _slowest(summary)
    if slowest is None:
        return ""
    return f" (more if it takes over {amount(slowest, 's') if slowest >= 1 else amount(slowest * 1e3, 'ms')} to grow)"


def _watched_lines(summary: Summary) -> list[str]:
    known = summary.lines
    limits = {name: size for name, line in known.items() if is_number(size := line.smallest_fault)}
    told = []
    if limits:
        since = _since(known[name] for name in limits)
        hidden = amount(max(limits.values()), "A")
        hidden = f"a fault of up to {hidden} could have hidden{_speed(summary)}"
        told.append(f"Watched{since}: {named('line', list(limits))}; {hidden}.")
    blind = {stretch.line for stretch in stretches(summary) if is_whole_time(stretch, summary)}
    if others := [name for name in summary.scenario.ends if name not in limits and name not in blind]:
        since = _since(known[name] for name in others if name in known)
        watched = f"watched {named('line', others)}{since}, and " if since else ""
        where = "there" if since else f"on {named('line', others)}"
        told.append(f"The {summary.method} method {watched}does not say how large a fault could have hidden {where}.")
    return told


def _watched_nodes(summary: Summary) -> list[str]:
    known, buses = summary.units, summary.buses
    told: list[str] = []
    unwatched: dict[str, list[str]] = {}
    for limit in LIMITS:
        names = [name for name in known if limit.at_buses or name not in buses]
        limits = {name: size for name in names if is_number(size := limit.of(known[name]))}
        if limits:
            parts = f"the {limit.part} of {named_nodes(limits, buses)}"
            hidden = f"{limit.flaw} of up to {amount(max(limits.values()), limit.unit)} could have hidden"
            told.append(f"Watched{_since(known[name] for name in limits)}: {parts}; {hidden}.")
        if others := [name for name in names if name not in limits and _has_sensors(name, summary)]:
            unwatched.setdefault(named_nodes(others, buses), []).append(f"the {limit.part}")
    if unwatched:
        parts = "; ".join(f"{listed(own)} of {where}" for where, own in unwatched.items())
        unknown = f"The {summary.method} method does not say whether it watched"
        told.append(f"{unknown if summary.method_file else 'Not watched'}: {parts}.")
    return told


def _has_sensors(node: str, summary: Summary) -> bool:
    return all(bus.measured for bus in summary.scenario.buses if bus.name == node)


def _since(parts: Iterable[WatchedLine | WatchedNode]) -> str:
    starts = [part.watched_from for part in parts if is_number(part.watched_from)]
    return f" from {clock(max(starts))}" if starts else ""
