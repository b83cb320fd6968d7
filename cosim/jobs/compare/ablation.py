"""The effects of switching and of real hardware, one at a time."""

from dataclasses import dataclass, replace
from typing import Any

from cosim.closed_loop.whole_run import simulate
from cosim.errors import InputError, PlantError
from cosim.jobs.compare.effects import EFFECTS, Effect, without
from cosim.results.summary import RunSummary
from cosim.scenario import Scenario
from cosim.user_code import MethodError

PARASITICS = ("R_esr", "t_dead", "R_on")


@dataclass(frozen=True)
class Stage:
    """A `plant` with the parasitics in `keeps`, these `effects`, and perhaps the duty limit."""

    name: str
    keeps: tuple[str, ...] = ()
    duty_limit: bool = False
    effects: tuple[Effect, ...] = ()
    plant: str = "switched"


@dataclass(frozen=True)
class Failed:
    """A stage that could not be run."""

    cause: str


Stages = dict[str, RunSummary | Failed]
RIPPLE, EVERYTHING = Stage("ripple"), Stage("all together", PARASITICS, duty_limit=True, effects=EFFECTS)
# What the ripple is compared with, if the scenario's own averaged plant has effects that the ripple's stage has not.
IDEAL = Stage("the averaged plant with ideal hardware", PARASITICS, duty_limit=True, plant="averaged")
LIMIT = Stage("the duty limit", duty_limit=True)
# Each is added to the ripple alone, so that none hides behind another.
ADDED = (
    Stage("ESR", ("R_esr",)),
    Stage("dead time with on-resistance", ("t_dead", "R_on")),
    LIMIT,
)


def stages_of(scenario: Scenario) -> list[Stage]:
    """Each effect that the scenario has is added with the duty limit, without which no converter could start."""
    real = [Stage(effect.name, duty_limit=True, effects=(effect,)) for effect in EFFECTS if effect.is_in(scenario)]
    return [*[IDEAL] * bool(real), RIPPLE, *ADDED, *real, EVERYTHING]


def staged(scenario: Scenario, stage: Stage) -> Scenario:
    """The scenario without what `stage` leaves out. The diagnosis is told so too."""
    scenario = without(scenario, [effect for effect in EFFECTS if effect not in stage.effects])
    zeros: dict[str, Any] = {key: 0.0 for key in PARASITICS if key not in stage.keeps}
    units = (replace(u, converter=u.converter and replace(u.converter, **zeros)) for u in scenario.grid.units)
    buses = (replace(bus, R_esr=zeros.get("R_esr", bus.R_esr)) for bus in scenario.grid.buses)
    return replace(scenario, grid=scenario.grid.with_nodes([*units, *buses]))


def run_stage(scenario: Scenario, stage: Stage, compensate: bool, **options: Any) -> RunSummary | Failed:
    """It may fail, as a grid may owe its stability to a loss that the stage removes.

    `options` are those of `simulate`.
    """
    scenario = staged(scenario, stage).with_diagnosis(compensate=compensate)
    try:
        return simulate(scenario, stage.plant, duty_limit=stage.duty_limit, **options)
    except MethodError:
        raise
    except (InputError, PlantError) as error:
        return Failed(str(error))
