"""Refresh the prebuilt FMUs in `fmu/`, for every platform: `python -m cosim.builders.prebuilt`."""

from pathlib import Path

from cosim.builders.archive import make_fmu, write_whole
from cosim.builders.embedded.compiler import PLATFORMS
from cosim.builders.setup import PLANTS
from cosim.builders.store import scenario_netlist
from cosim.paths import data_dir
from cosim.scenario import load_scenario

PREBUILT = [(name, plant) for name in ("case1", "six-units", "droop-380", "ring-380", "day-380") for plant in PLANTS]


def prebuilt_path(name: str, plant: str) -> Path:
    return data_dir("fmu") / f"{name}-{plant}.fmu"


def refresh() -> None:
    for name, plant in PREBUILT:
        scenario = load_scenario(name)
        fmu = make_fmu(scenario.grid, scenario_netlist(scenario, plant), "embedded", platforms=PLATFORMS)
        write_whole(prebuilt_path(name, plant), fmu)


if __name__ == "__main__":
    refresh()
