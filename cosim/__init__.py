"""Co-simulation of a DC microgrid with its fault diagnosis. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cosim.closed_loop import Controller, ControllerError, Simulation
    from cosim.errors import InputError, PlantError
    from cosim.jobs.campaign.api import CampaignResult, run_campaign
    from cosim.jobs.check import CheckError, check_scenario
    from cosim.jobs.compare.job import Comparison, compare_plants
    from cosim.jobs.coverage.job import Coverage, grid_coverage
    from cosim.jobs.diagnose import diagnose_recording
    from cosim.jobs.identify.job import Identification, identify_recording
    from cosim.jobs.result import Result, load_result
    from cosim.jobs.run import run_scenario
    from cosim.jobs.sweep.api import SweepResult, run_sweep
    from cosim.jobs.trend.job import Trend, trend_recordings
    from cosim.plant import Plant, Truth
    from cosim.recordings import ReadOptions
    from cosim.scenario import Scenario, ScenarioEvent, load_scenario
    from cosim.user_code import MethodError

__all__ = [
    "CampaignResult",
    "CheckError",
    "Comparison",
    "Controller",
    "ControllerError",
    "Coverage",
    "Identification",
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
    "Trend",
    "Truth",
    "check_scenario",
    "compare_plants",
    "diagnose_recording",
    "grid_coverage",
    "identify_recording",
    "load_result",
    "load_scenario",
    "run_campaign",
    "run_scenario",
    "run_sweep",
    "trend_recordings",
]

_HOMES = {
    "cosim.jobs.campaign.api": ("CampaignResult", "run_campaign"),
    "cosim.jobs.check": ("CheckError", "check_scenario"),
    "cosim.jobs.compare.job": ("Comparison", "compare_plants"),
    "cosim.jobs.coverage.job": ("Coverage", "grid_coverage"),
    "cosim.jobs.diagnose": ("diagnose_recording",),
    "cosim.jobs.identify.job": ("Identification", "identify_recording"),
    "cosim.jobs.trend.job": ("Trend", "trend_recordings"),
    "cosim.errors": ("InputError", "PlantError"),
    "cosim.closed_loop": ("Controller", "ControllerError", "Simulation"),
    "cosim.user_code": ("MethodError",),
    "cosim.plant": ("Plant", "Truth"),
    "cosim.recordings": ("ReadOptions",),
    "cosim.jobs.result": ("Result", "load_result"),
    "cosim.jobs.run": ("run_scenario",),
    "cosim.scenario": ("Scenario", "ScenarioEvent", "load_scenario"),
    "cosim.jobs.sweep.api": ("SweepResult", "run_sweep"),
}


def __getattr__(name: str) -> Any:
    """Import each part when it is first used, so that the command line starts at once."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
