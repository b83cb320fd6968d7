"""Scenario files: what they hold, and how they are read, checked and written."""

from cosim.scenario.model import Channel, Mismatch, Protection, Scenario, ScenarioEvent, Secondary
from cosim.scenario.reader import builtin_names, builtin_text, load_scenario, scenario_from_dict
from cosim.scenario.writer import scenario_to_dict

__all__ = [
    "Channel",
    "Mismatch",
    "Protection",
    "Scenario",
    "ScenarioEvent",
    "Secondary",
    "builtin_names",
    "builtin_text",
    "load_scenario",
    "scenario_from_dict",
    "scenario_to_dict",
]
