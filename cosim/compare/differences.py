"""Where two diagnoses of one scenario agree and differ, in words."""

from typing import Any

from cosim.compare.ablation import ADDED, EVERYTHING, RIPPLE
from cosim.results.verdict import alarm_name, listed, sentence, true_fault

Run = dict[str, Any]
MOST_PHRASES = 6
OUTCOMES = {"found": "finds", "missed": "misses", "masked": "has no alarm left for"}


def alarms(run: Run) -> dict[str, float]:
    """When each distinct alarm was first raised. A false alarm differs from the same alarm raised rightly."""
    first: dict[str, float] = {}
    for event in run["events"]:
        if event["kind"].endswith("_fault"):
            false = event in run["score"]["false_alarms"]
            first.setdefault(f"false {alarm_name(event)}" if false else alarm_name(event), event["time"])
    return first


def changes(before: Run, after: Run) -> list[str]:
    """How the verdict of `after` differs from that of `before`. Delays and errors are no part of a verdict."""
    if "failure" in after or "failure" in before:
        return ["fails to run"] if "failure" in after and "failure" not in before else []
    old, new = alarms(before), alarms(after)
    found = [f"reports {_a(name)}" for name in new if name not in old]
    found += [f"no longer reports the {name}" for name in old if name not in new and f"false {name}" not in new]
    for was, now in zip(before["score"]["faults"], after["score"]["faults"], strict=True):
        if (was["outcome"] == "found") != (now["outcome"] == "found"):
            found.append(f"{OUTCOMES[now['outcome']]} the {true_fault(now)}")
    return found


def in_words(found: list[str]) -> str:
    """Changes as one phrase, with those that differ only in their unit taken together."""
    units: dict[str, list[str]] = {}
    for change in found:
        what, _, unit = change.partition(" at unit ") if "reports" in change.split()[:3] else (change, "", "")
        units.setdefault(what, []).extend([unit] if unit else [])
    phrases = [f"{what} at unit{'s' * (len(at) > 1)} {listed(at)}" if at else what for what, at in units.items()]
    return "; ".join(phrases[:MOST_PHRASES]) + ("; and more" if len(phrases) > MOST_PHRASES else "")


def stage_changes(averaged: Run, stages: dict[str, Run]) -> dict[str, list[str]]:
    """What each stage changes: the ripple against the averaged plant, and each other effect against the ripple.

    The last stage is charged only with what none of the effects did alone.
    """
    ripple = stages[RIPPLE.name] if "failure" not in stages[RIPPLE.name] else averaged
    found = {RIPPLE.name: changes(averaged, stages[RIPPLE.name])}
    found |= {stage.name: changes(ripple, stages[stage.name]) for stage in ADDED}
    explained = {change for own in found.values() for change in own}
    return found | {EVERYTHING.name: [c for c in changes(ripple, stages[EVERYTHING.name]) if c not in explained]}


def headline(averaged: Run, switched: Run) -> tuple[str, list[str]]:
    """Whether the two plants lead to one verdict; then the differences, or else the alarms that they share."""
    if differences := changes(averaged, switched):
        return "The two plants lead to different verdicts.", [
            f"On the switched plant the diagnosis {in_words(differences)}."
        ]
    shared = list(alarms(switched))
    return "Both plants lead to the same verdict.", [f"{sentence(listed(shared))}." if shared else "No fault found."]


def causes(averaged: Run, stages: dict[str, Run], compensate: bool) -> list[str]:
    """A sentence for each effect that changes the verdict."""
    setting = "With compensation" if compensate else "Without compensation"
    guilty = {name: found for name, found in stage_changes(averaged, stages).items() if found}
    sentences = [
        f"{setting}, {'the effects together change' if name == EVERYTHING.name else f'{name} changes'} the verdict. "
        f"The diagnosis {in_words(found)}."
        for name, found in guilty.items()
    ]
    return sentences or [f"{setting}, no effect of switching changes the verdict."]


def _a(name: str) -> str:
    return f"{'an' if name[0] in 'aeiou' else 'a'} {name}"
