"""Where two diagnoses of one scenario agree and differ, in words."""

from collections.abc import Callable, Collection

from cosim.jobs.compare.ablation import ADDED, EVERYTHING, IDEAL, LIMIT, RIPPLE, Failed, Stage, Stages
from cosim.jobs.compare.effects import EFFECTS
from cosim.report.text.coverage import unwatched_sentences
from cosim.report.text.trips import fault_figures, fault_name, lowest_voltage, tripped_lines
from cosim.report.text.verdict import verdict
from cosim.results.alarms import standing_alarms
from cosim.results.decision import Decision
from cosim.results.score import mistaken_for
from cosim.results.summary import Clearing, RunSummary
from cosim.results.words import alarm_name, clock, is_number, listed, named_nodes, sentence, true_fault, with_article

MOST_PHRASES = 6
# A figure of protection is told if the plants differ in it by more than this share; for the voltage, of its reference.
NOTABLE, NOTABLE_VOLTAGE = 0.1, 0.02
# A delay is told if it differs by more than this share, and by more than this time (s): a few carrier periods.
NOTABLE_DELAY, SAME_DELAY = 0.25, 0.25e-3
OUTCOMES = {"found": "finds", "missed": "misses", "masked": "has no alarm left for"}


def alarms(run: RunSummary, buses: Collection[str] = ()) -> dict[str, float]:
    """When each distinct alarm was first raised. A false alarm differs from the same alarm raised rightly."""
    first: dict[str, float] = {}
    false = set(map(_identity, run.score.false_alarms))
    for event in standing_alarms(run):
        name = alarm_name(event, buses)
        first.setdefault(f"false {name}" if _identity(event) in false else name, event.time)
    return first


def _identity(event: Decision) -> tuple[object, ...]:
    return event.time, event.kind, event.unit, event.line


def changes(before: RunSummary | Failed, after: RunSummary | Failed, buses: Collection[str] = ()) -> list[str]:
    """How the verdict of `after` differs from that of `before`. Errors are no part of it, nor `delay_changes`."""
    if isinstance(after, Failed) or isinstance(before, Failed):
        return [] if isinstance(before, Failed) else ["fails to run"]
    old, new = alarms(before, buses), alarms(after, buses)
    found = [f"reports {with_article(name)}" for name in new if name not in old]
    found += [f"no longer reports the {name}" for name in old if name not in new and f"false {name}" not in new]
    for was, now in zip(before.score.faults, after.score.faults, strict=True):
        if (was.outcome == "found") != (now.outcome == "found"):
            found.append(f"{OUTCOMES[now.outcome]} the {true_fault(now, buses)}")
        elif was.late != now.late:
            found.append(f"finds the {true_fault(now, buses)} {'late' if now.late else 'in time'}")
    return [*found, *_protection_changes(before, after, buses)]


def delay_changes(before: RunSummary | Failed, after: RunSummary | Failed, buses: Collection[str] = ()) -> list[str]:
    """The faults that both find, but after notably different delays."""
    if isinstance(after, Failed) or isinstance(before, Failed):
        return []
    return [
        f"finds the {true_fault(now, buses)} after {clock(now.delay)}, not {clock(was.delay)}"
        for was, now in zip(before.score.faults, after.score.faults, strict=True)
        if was.delay is not None and now.delay is not None and _differ(was.delay, now.delay)
    ]


def _differ(*delays: float) -> bool:
    return max(delays) - min(delays) > max(NOTABLE_DELAY * min(delays), SAME_DELAY)


def _protection_changes(before: RunSummary, after: RunSummary, buses: Collection[str]) -> list[str]:
    """Which lines trip, which faults are cleared, which loads are lost, and whether the grid recovers."""
    old, new = tripped_lines(before), tripped_lines(after)
    found = [f"trips line {line}" for line in new if line not in old]
    found += [f"no longer trips line {line}" for line in old if line not in new]
    if before.protection is None or after.protection is None:
        return found
    was, now = before.protection, after.protection
    for earlier, fault in zip(was.faults, now.faults, strict=True):
        if (earlier.time_to_clear is None) != (never := fault.time_to_clear is None):
            found.append(f"{'never clears' if never else 'clears'} the {fault_name(fault)}")
    for verb, own, other in (("loses", now, was), ("keeps", was, now)):
        if nodes := [node for node in own.lost_at if node not in other.lost_at]:
            found.append(f"{verb} the load of {named_nodes(nodes, buses)}")
    if was.recovered != now.recovered:
        found.append("lets the grid recover" if now.recovered else "does not let the grid recover")
    return found


def in_words(found: list[str]) -> str:
    """Changes as one phrase, with those that differ only in their unit taken together."""
    units: dict[str, list[str]] = {}
    for change in found:
        what, _, unit = change.partition(" at unit ") if "reports" in change.split()[:3] else (change, "", "")
        units.setdefault(what, []).extend([unit] if unit else [])
    phrases = [f"{what} at unit{'s' * (len(at) > 1)} {listed(at)}" if at else what for what, at in units.items()]
    return "; ".join(phrases[:MOST_PHRASES]) + ("; and more" if len(phrases) > MOST_PHRASES else "")


def stage_changes(
    averaged: RunSummary, stages: Stages, changes: Callable[..., list[str]] = changes
) -> dict[str, list[str]]:
    """What each stage changes: the ripple against the averaged plant, and each other effect against the ripple.

    An effect of real hardware has the duty limit too, and is compared with that stage.
    The last stage is charged only with what none of the effects did alone.
    """

    def run_or(stage: Stage, fallback: RunSummary) -> RunSummary:
        run = stages.get(stage.name, fallback)
        return fallback if isinstance(run, Failed) else run

    ideal, buses = run_or(IDEAL, averaged), averaged.buses
    ripple = run_or(RIPPLE, ideal)
    found = {RIPPLE.name: changes(ideal, stages[RIPPLE.name], buses)}
    found |= {stage.name: changes(ripple, stages[stage.name], buses) for stage in ADDED}
    found |= {x.name: changes(run_or(LIMIT, ripple), stages[x.name], buses) for x in EFFECTS if x.name in stages}
    explained = {change for own in found.values() for change in own}
    together = changes(ripple, stages[EVERYTHING.name], buses)
    return found | {EVERYTHING.name: [change for change in together if change not in explained]}


def headline(averaged: RunSummary, switched: RunSummary) -> tuple[str, list[str]]:
    """Whether the two plants lead to one verdict; the differences, or else that verdict; and what is wrong on both."""
    buses, wrong = switched.buses, _wrong_on_both(averaged, switched)
    if differences := changes(averaged, switched, buses):
        told = f"On the switched plant the diagnosis {in_words(differences)}."
        return "The two plants lead to different verdicts.", [told, *wrong]
    if right := [name for name in alarms(switched, buses) if not name.startswith("false ")]:
        findings = [f"{sentence(listed(right))}."]
    else:
        own = verdict(switched)
        findings = [own.headline, *own.findings]
    return "Both plants lead to the same verdict.", [*findings, *wrong]


def _wrong_on_both(averaged: RunSummary, switched: RunSummary) -> list[str]:
    buses = switched.buses
    on_averaged = alarms(averaged, buses)
    shared = [name for name in alarms(switched, buses) if name in on_averaged]
    wrong = {"False on both": [name.removeprefix("false ") for name in shared if name.startswith("false ")]}
    for was, now in zip(averaged.score.faults, switched.score.faults, strict=True):
        for label, holds in (
            ("Missed on both", "found" not in (was.outcome, now.outcome)),
            ("Late on both", was.late and now.late),
            ("Found as the wrong type on both", mistaken_for(was, averaged) and mistaken_for(now, switched)),
        ):
            if holds:
                wrong.setdefault(label, []).append(true_fault(now, buses))
    return [f"{label}: {listed(names, 4)}." for label, names in wrong.items() if names]


def other_differences(averaged: RunSummary, switched: RunSummary) -> list[str]:
    """Whether protection tells the same story, any collapse, and what either left unwatched."""
    told = _protection_story(averaged, switched)
    if delays := delay_changes(averaged, switched, switched.buses):
        told.insert(0, f"On the switched plant the diagnosis {in_words(delays)}.")
    if bool(averaged.collapsed) != bool(switched.collapsed):
        told.append(f"The voltage holds only on the {'switched' if averaged.collapsed else 'averaged'} plant.")
    elif switched.collapsed:
        told.append("The voltage holds on neither plant.")
    on_averaged, on_switched = unwatched_sentences(averaged), unwatched_sentences(switched)
    return [*told, *on_switched, *(f"Averaged plant: {words}" for words in on_averaged if words not in on_switched)]


def _protection_story(averaged: RunSummary, switched: RunSummary) -> list[str]:
    buses, was, now = switched.buses, averaged.protection, switched.protection
    if was is None or now is None:
        return []
    told = []
    for old, new in zip(was.faults, now.faults, strict=True):
        figures = zip(_numbers(old), _numbers(new), fault_figures(old).items(), strict=True)
        differing = [
            f"{name} {text}, not {fault_figures(new)[name]}"
            for a, b, (name, text) in figures
            if is_number(a) and is_number(b) and abs(a - b) > NOTABLE * abs(b)
        ]
        if differing:
            told.append(f"For the {fault_name(new)}, it gives {'; '.join(differing)}.")
    if abs(was.lowest_voltage.share - now.lowest_voltage.share) > NOTABLE_VOLTAGE:
        told.append(
            f"Its lowest voltage is {lowest_voltage(was, buses)}. The switched plant's is {lowest_voltage(now, buses)}."
        )
    if _protection_changes(averaged, switched, buses):
        story = "another story"
    else:
        story = "the same story, but with other figures" if told else "the same story"
    return [f"Of protection, the averaged plant tells {story}.", *told]


def _numbers(fault: Clearing) -> tuple[float | None, ...]:
    """In the order of `fault_figures`."""
    return fault.time_to_clear, fault.peak_current, fault.I2t


def causes(averaged: RunSummary, stages: Stages, compensate: bool) -> list[str]:
    """A sentence for each effect that changes the verdict."""
    setting = "With compensation" if compensate else "Without compensation"
    guilty = {name: found for name, found in stage_changes(averaged, stages).items() if found}
    sentences = [
        f"{setting}, {'the effects together change' if name == EVERYTHING.name else f'{name} changes'} the verdict. "
        f"The diagnosis {in_words(found)}."
        for name, found in guilty.items()
    ]
    tried = "switching or of real hardware" if IDEAL.name in stages else "switching"
    delays = [
        f"{setting}, {name} changes a delay. The diagnosis {in_words(found)}."
        for name, found in stage_changes(averaged, stages, delay_changes).items()
        if found and name != EVERYTHING.name
    ]
    return [*(sentences or [f"{setting}, no effect of {tried} changes the verdict."]), *delays]
