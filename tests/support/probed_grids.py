"""Random grids with probes, whose real values are far from the stated ones, and the judging of a fit."""

import math
from dataclasses import replace
from types import SimpleNamespace

from cosim import Plant
from cosim.closed_loop.whole_run import plant_chunks
from cosim.scenario import Mismatch
from cosim.scenario.campaign_keys import Scales
from cosim.scenario.dice import Dice
from cosim.scenario.hardware_ranges import drawn_hardware, read_hardware
from cosim.scenario.hardware_tables import CONVERTER_EFFECTS, SENSOR_EFFECTS
from cosim.scenario.table import Table
from diag.identify.identification import identify
from tests.support.field_trials import SHAPES, FieldDraw, _shape

SHAPES = SHAPES | {
    "converters": _shape("ac", "bd", "", "ab bc cd da"),
    "feeder": _shape("a", "e", "bcd", "ab bc cd de"),
    "ten": _shape("adg", "bej", "cfhi", "ab bc cd de ef fg gh hi ij ja be"),
}


class ProbedDraw(FieldDraw):
    """As `FieldDraw`, but with probes, each R off by up to a factor of 2, and the I_t gains by 1 %."""

    def __init__(self, seed, shape=None, amplitude=0.01):
        shape = SHAPES[shape] if shape else None
        if shape and not shape.buses:  # `FieldDraw` puts the largest load at one of the buses.
            shape = SimpleNamespace(**vars(shape) | {"buses": shape.units[:1]})
        super().__init__(seed, shape)
        self.tables["probe"] = {"amplitude": amplitude}
        self.tables["tolerance"]["It_gain"] = 0.01
        names = {unit["name"] for unit in self.tables["unit"]}
        self.tables["bus"] = [bus for bus in self.tables["bus"] if bus["name"] not in names]
        for off in self.tables["mismatch"]:
            if "line" in off:
                off["R"] = 2 ** self.error(1)
            elif off["unit"] in names:
                off["It_gain"] = self.error(0.01)

    def with_hardware(self, scenario):
        """The plant also gets what the built-in campaign `hardware` draws, and the description none of it."""
        sensors = self.tables["sensors"]
        noise = {f"{x}_noise": (sensors[f"{x}_step"], 5 * sensors[f"{x}_step"]) for x in ("V", "It")}
        table = Table({"hardware": True, **noise}, "hardware")
        ranges = read_hardware(table, scenario.grid, Scales(self.V, 2 * self.I, scenario.stop))
        dice = {key: Dice(scenario.seed, 0, key) for key in ranges}
        effects = [
            Mismatch(
                unit=node.name,
                converter=drawn_hardware(ranges, CONVERTER_EFFECTS, dice) if node in scenario.grid.units else {},
                sensors=drawn_hardware(ranges, SENSOR_EFFECTS, dice),
            )
            for node in scenario.grid.nodes
        ]
        return replace(scenario, mismatches=(*scenario.mismatches, *effects))


def recorded(scenario, plant="switched"):
    """The chunks of a run."""
    with Plant(scenario, plant) as running:
        return [samples for samples, _ in plant_chunks(running, scenario)]


def fitted(scenario, chunks=None, grid=None):
    chunks = chunks or recorded(scenario)
    return identify(grid or scenario.grid, scenario.sample_time, lambda: chunks)


def true_values(scenario):
    """By the keys of `parameters.csv`. Gains are relative to their mean."""
    grid, offs = scenario.true_grid(), scenario.node_mismatches()
    values = {f"line.{x.name}.{name}": getattr(x, name) for x in grid.lines for name in ("R", "L")}
    for i, (node, off) in enumerate(zip(grid.nodes, offs, strict=True)):
        own = {"C_t": node.C_t, "R_esr": node.R_esr, "V_gain": off.V_gain - sum(x.V_gain for x in offs) / len(offs)}
        if is_unit := i < len(grid.units):
            own |= {"R_t": node.R_t, "L_t": node.L_t, "t_dead": node.converter.t_dead}
            own["It_gain"] = off.It_gain - sum(x.It_gain for x in offs) / len(grid.units)
        values |= {f"{'unit' if is_unit else 'bus'}.{node.name}.{name}": x for name, x in own.items()}
    return values


def true_loads(scenario, chunks):
    """Each load's current and dI/dV, at its mean voltage."""
    values = {}
    for i, node in enumerate(scenario.grid.nodes):
        V = sum(x.V[i].sum() for x in chunks) / sum(map(len, chunks))
        key = f"{'unit' if i < len(scenario.grid.units) else 'bus'}.{node.name}"
        values |= {f"{key}.I_load": node.P / V + node.G * V + node.I, f"{key}.dI_dV": node.G - node.P / V**2}
    return values


def error(estimate, truth):
    """As a share of the truth; infinite for a value that is not told."""
    return math.inf if estimate.value is None else abs(estimate.value / truth - 1)
