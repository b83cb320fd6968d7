"""How a claim becomes a verdict."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

from cosim.jobs.paper.lab import AS_PRINTED, DEFAULT, PLANTS, Choice, Lab, Trial
from cosim.jobs.paper.numbers import number, spans

Trials = Callable[[str], Trial]
# What this package adds to the paper's text, by the field of `Choice` that switches it on.
DEPARTURES = {"compensate": "compensation", "stride": "long steps", "rolls_back": "the earlier prior"}


class Measured(NamedTuple):
    """A figure in words, and whether it bears the claim out.

    `missed` says that it fails for want of a line alarm, which no larger α and no other η would bring.
    """

    figure: str
    passes: bool
    missed: bool = False


@dataclass(frozen=True)
class OpenValue:
    """A value that the paper does not give. `field` is its name in `Choice`, and `tried` are the reasonable values.

    `words` has {} where the value goes.
    """

    field: str
    words: str
    tried: tuple[float, ...]


# In rising order. Below 3, noise alone soon sets σ to 2.
ALPHA = OpenValue("alpha", "α {}", (3, 5, 7, 10, 13, 16, 20, 24, 28, 35, 45, 60, 80, 100))
# For a claim on the estimate that no α meets at the default η.
OTHER_ETAS = (1e2, 1.0)


@dataclass(frozen=True)
class Claim:
    """Something that the paper says of its results.

    Attributes
    ----------
    test : what `measure` checks, in words
    measure : is given the trial of any scenario that it names
    open_value : what the claim depends on and the paper leaves open
    departures : those that can change the outcome
    uses_eta : whether η can
    general : whether the test makes sense for any line method
    """

    statement: str
    test: str
    measure: Callable[[Trials], Measured]
    open_value: OpenValue | None = ALPHA
    departures: tuple[str, ...] = tuple(DEPARTURES)
    uses_eta: bool = False
    general: bool = True


@dataclass(frozen=True)
class Outcome:
    """A claim on one plant.

    Attributes
    ----------
    needs : the least departures from the text with which it holds, in words; None if it does not hold
    values : the open values that meet it
    caveat : what keeps a claim that holds from saying much
    undecided : why it could be neither borne out nor refuted
    """

    figure: str
    needs: tuple[str, ...] | None
    values: str = ""
    caveat: str = ""
    undecided: str = ""

    @property
    def verdict(self) -> str:
        if self.undecided or self.needs is None:
            return self.undecided or "does not hold"
        condition = f" with {' and '.join(self.needs)}" if self.needs else ""
        return f"holds{condition}{', but ' if self.caveat else ''}{self.caveat}"


@dataclass(frozen=True)
class Judged:
    """A claim with its outcome on each plant. The verdict is that on the paper's own model, the averaged plant."""

    statement: str
    test: str
    outcomes: Mapping[str, Outcome]

    @property
    def outcome(self) -> Outcome:
        return self.outcomes[PLANTS[0]]

    def as_dict(self) -> dict[str, Any]:
        """The claim as `summary.json` holds it."""
        return {
            "statement": self.statement,
            "test": self.test,
            "figures": {plant: outcome.figure for plant, outcome in self.outcomes.items()},
            "verdict": self.outcome.verdict,
            "verdicts": {plant: outcome.verdict for plant, outcome in self.outcomes.items()},
            "open_values": {plant: outcome.values for plant, outcome in self.outcomes.items()},
        }


def judge(claim: Claim, lab: Lab) -> Judged:
    """Try the method as printed, then with more and more departures. The switched plant keeps the averaged one's."""
    outcomes: dict[str, Outcome] = {}
    kept: tuple[str, ...] = ()
    for plant in PLANTS:
        outcomes[plant] = Outcome(measure(claim, lab, plant, DEFAULT).figure, None)
        for departures in _ladder(claim, kept):
            choice = replace(AS_PRINTED, **{field: getattr(DEFAULT, field) for field in departures})
            if found := _search(claim, lab, plant, choice):
                outcomes[plant], kept = replace(found, needs=tuple(map(DEPARTURES.__getitem__, departures))), departures
                break
    return Judged(claim.statement, claim.test, outcomes)


def measure(claim: Claim, lab: Lab, plant: str, choice: Choice) -> Measured:
    return claim.measure(partial(Trial, lab, plant=plant, choice=choice))


def _ladder(claim: Claim, kept: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    for size in range(len(claim.departures) + 1):
        yield from (chosen for chosen in combinations(claim.departures, size) if set(chosen) >= set(kept))


def _search(claim: Claim, lab: Lab, plant: str, choice: Choice) -> Outcome | None:
    """The open values that meet the claim, with the figure at the one nearest to ours. None if there are none."""
    value = claim.open_value
    if value is None:
        measured = measure(claim, lab, plant, choice)
        return Outcome(measured.figure, ()) if measured.passes else None
    tried = value.tried
    for eta in (choice.eta, *OTHER_ETAS) if claim.uses_eta else (choice.eta,):
        results = until_missed(claim, lab, plant, replace(choice, eta=eta), value.field, tried)
        if passing := [x for x in results if results[x].passes]:
            shown = min(passing, key=lambda x: abs(x - getattr(DEFAULT, value.field)))
            at_eta = "" if eta == choice.eta else f", η {number(eta)}"
            figure = f"{results[shown].figure} ({value.words.format(number(shown))}{at_eta})"
            return Outcome(figure, (), value.words.format(spans(value.tried, passing)) + at_eta)
        tried = tuple(results)
    return None


def until_missed(
    claim: Claim, lab: Lab, plant: str, choice: Choice, field: str, values: Sequence[float]
) -> dict[float, Measured]:
    """The claim at each value of a field, up to the first that loses an alarm."""
    results = {}
    for x in values:
        change: dict[str, Any] = {field: x}
        measured = measure(claim, lab, plant, replace(choice, **change))
        if measured.missed:
            break
        results[x] = measured
    return results
