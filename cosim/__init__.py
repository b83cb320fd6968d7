"""Co-simulation of a DC microgrid with its fault diagnosis. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cosim.campaign.api import CampaignResult, run_campaign
    from cosim.check import CheckError, check_scenario
    from cosim.compare.job import Comparison, compare_plants
    from cosim.diagnose import diagnose_recording
    from cosim.errors import InputError, PlantError
    from cosim.loop import Controller, ControllerError, Simulation
    from cosim.methods import MethodError
    from cosim.plant import Plant, Truth
    from cosim.recordings import ReadOptions
    from cosim.result import Result, load_result
    from cosim.run import run_scenario
    from cosim.scenario import Scenario, ScenarioEvent, load_scenario
    from cosim.sweep.api import SweepResult, run_sweep

__all__ = [
    "CampaignResult",
    "CheckError",
    "Comparison",
    "Controller",
    "ControllerError",
    "InputError",
    "MethodError",
    "Plant",
    "PlantError",
    "ReadOptions",
    "Result",
    "Scenario",
    "ScenarioEvent",
    "Simulation",
    "SweepResult",
    "Truth",
    "check_scenario",
    "compare_plants",
    "diagnose_recording",
    "load_result",
    "load_scenario",
    "run_campaign",
    "run_scenario",
    "run_sweep",
]

_HOMES = {
    "cosim.campaign.api": ("CampaignResult", "run_campaign"),
    "cosim.check": ("CheckError", "check_scenario"),
    "cosim.compare.job": ("Comparison", "compare_plants"),
    "cosim.diagnose": ("diagnose_recording",),
    "cosim.errors": ("InputError", "PlantError"),
    "cosim.loop": ("Controller", "ControllerError", "Simulation"),
    "cosim.methods": ("MethodError",),
    "cosim.plant": ("Plant", "Truth"),
    "cosim.recordings": ("ReadOptions",),
    "cosim.result": ("Result", "load_result"),
    "cosim.run": ("run_scenario",),
    "cosim.scenario": ("Scenario", "ScenarioEvent", "load_scenario"),
    "cosim.sweep.api": ("SweepResult", "run_sweep"),
}


def __getattr__(name: str) -> Any:
    """Import each part when it is first used, so that the command line starts at once."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
