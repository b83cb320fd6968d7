"""How a claim becomes a verdict."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from cosim.paper.lab import DEFAULT, PLANTS, SETUPS, Lab, Setup, Trial
from cosim.run import known_grid
from diag.paper.parity import default_stride

Trials = Callable[[str], Trial]


class Measured(NamedTuple):
    """A figure in words, and whether it bears the claim out."""

    figure: str
    passes: bool


@dataclass(frozen=True)
class Claim:
    """`test` says in words what `measure` checks. `measure` is given the trial of any scenario that it names."""

    statement: str
    test: str
    measure: Callable[[Trials], Measured]


@dataclass(frozen=True)
class Judged:
    """A row of the report's first table. `figures` has one entry for each plant."""

    statement: str
    test: str
    figures: dict[str, str]
    verdict: str

    @classmethod
    def of(cls, statement: str, test: str, measured: Mapping[str, Measured], needs: str = "") -> "Judged":
        """`needs` is what the method had to be given for these figures."""
        passing = [plant for plant in PLANTS if measured[plant].passes]
        conditions = [f"the {passing[0]} plant only"] if len(passing) == 1 else []
        conditions += [needs] if needs else []
        verdict = f"holds with {', and '.join(conditions)}" if conditions else "holds"
        figures = {plant: measured[plant].figure for plant in PLANTS}
        return cls(statement, test, figures, verdict if passing else "does not hold")


def judge(claim: Claim, lab: Lab) -> Judged:
    """The verdict at the default settings, with the least of their additions that it needs.

    A claim that fails there, and holds on both plants in another setup, is given with that setup's figures.
    """
    results = {s: {plant: claim.measure(partial(_trial, lab, plant, s)) for plant in PLANTS} for s in SETUPS}
    passing = {setup: [measured.passes for measured in results[setup].values()] for setup in SETUPS}
    other = next((setup for setup in SETUPS if all(passing[setup])), DEFAULT)
    if passing[other] != passing[DEFAULT]:
        return Judged.of(claim.statement, claim.test, results[other], _taken_away(other))
    least = next(setup for setup in SETUPS if passing[setup] == passing[DEFAULT])
    return Judged.of(claim.statement, claim.test, results[DEFAULT], _added(least, lab))


def long_stride(lab: Lab) -> int:
    """The default number of samples in a step, on the paper's grid."""
    scenario = lab.scenario("case1")
    return default_stride(known_grid(scenario, "switched").units[0], scenario.sample_time)


def _trial(lab: Lab, plant: str, setup: Setup, name: str) -> Trial:
    return lab.trial(name, plant, "paper", setup)


def _added(setup: Setup, lab: Lab) -> str:
    additions = {f"steps of {long_stride(lab)} samples": setup.long_steps, "compensation": setup.compensate}
    return " and ".join(words for words, is_added in additions.items() if is_added)


def _taken_away(setup: Setup) -> str:
    steps = [] if setup.long_steps else ["steps of one sample"]
    return " and ".join(steps + ([] if setup.compensate else ["no compensation"]))
