"""Scenarios that exercise the plant, and the bar that it must meet on them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from cosim.plant import Plant
from cosim.scenario import Scenario, ScenarioEvent, load_scenario
from diag.grid import Converter, Grid, Line, Noise, Sensors, Unit

RECORDINGS = Path(__file__).parents[1] / "data" / "recordings"
VOLTS, AMPERES = 5e-3, 40e-3
SILENT = Noise(0, 0, 0)
IDEAL_SENSORS = {f"sensors.{key}": 0 for key in ("V_step", "V_noise", "It_step", "It_noise")}

needs_omc = pytest.mark.omc
each_builder = pytest.mark.parametrize("builder", ["embedded", pytest.param("openmodelica", marks=needs_omc)])
FIELD = Path(__file__).parents[1] / "data" / "field"
each_plant = pytest.mark.parametrize("kind", ["switched", "averaged"])


def quiet_case(*events, stop=0.002, **converter):
    """The paper's grid without noise, with these events and changes to every converter."""
    grid = load_scenario().grid
    units = tuple(replace(unit, converter=replace(unit.converter, **converter)) for unit in grid.units)
    return Scenario(replace(grid, units=units, noise=SILENT), events, stop)


def recorded_load_step(kind):
    """The scenario of `load-step-<kind>.csv`, and its V, I_t and v."""
    signals = recorded(f"load-step-{kind}.csv")
    stop = (signals.shape[2] - 1) * 1e-5
    return quiet_case(ScenarioEvent("load", 0.01, unit="1", P=300), stop=stop, t_dead=0), signals


def recorded(name):
    table = np.loadtxt(RECORDINGS / name, delimiter=",", skiprows=1)
    return table[:, 1:].T.reshape(3, 3, -1).swapaxes(0, 1)


def other_grid(*events, stop=0.002, names=("a", "b", "c")):
    """A ring with ZIP loads, long dead times, and sources and carriers that differ and divide no sample time."""
    a, b, c = names
    units = (
        Unit(a, 0.15, 1.2e-3, 1.5e-3, (-9, -2, 80), 60.0, 300, 0.05, 1.0, Converter(110, 17321, 0.02, 600e-9, 0.03)),
        Unit(b, 0.25, 2.5e-3, 2.8e-3, (-12, -3, 60), 60.2, 150, 0.0, 0.5, Converter(90, 12500, 0.01, 400e-9, 0.01)),
        Unit(c, 0.4, 1.6e-3, 1.1e-3, (-6, -1.5, 40), 59.6, 80, 0.02, 0.0, Converter(140, 31e3, 0.03, 200e-9, 0.05)),
    )
    lines = (Line(a, a, b, 0.08, 3e-6), Line(b, c, b, 0.12, 8e-6), Line(c, a, c, 0.06, 1.5e-6))
    return Scenario(Grid(units, lines, SILENT), events, stop)


def simulate(scenario, kind="switched", **options):
    with Plant(scenario, kind, **options) as plant:
        return plant.advance(scenario.n_samples)


def everything(run):
    samples, truth = run
    return np.array([samples.V, samples.It, samples.v, truth.P, truth.fa, truth.fI])


def errors(samples, reference):
    """The largest errors in V and in I_t."""
    return abs(samples.V - reference[0]).max(), abs(samples.It - reference[1]).max()


def assert_accurate(samples, reference):
    volts, amperes = errors(samples, reference)
    assert volts < VOLTS
    assert amperes < AMPERES


def quiet(scenario, *events, stop, **changes):
    """The scenario's grid with ideal sensors, and these events."""
    grid = replace(scenario.grid, noise=SILENT, sensors=Sensors())
    return replace(scenario, grid=grid, events=events, mismatches=(), stop=stop, **changes)


def field_grid(*events, stop=0.004):
    """A boost, a bus and a buck at 400 V, under droop."""
    return quiet(load_scenario(FIELD / "load-step.toml"), *events, stop=stop)


def mean_errors(scenario, samples, reference):
    """The largest errors in V and I_t, on means over a period of the slowest carrier. Buses have no I_t."""
    units = scenario.grid.units
    n = max(round(1 / (min(unit.converter.f_sw for unit in units) * scenario.sample_time)), 1)
    differences = samples.V - reference[0], samples.It[: len(units)] - reference[1][: len(units)]
    return tuple(abs(sliding_window_view(x, n, axis=1).mean(axis=2)).max() for x in differences)


def assert_accurate_on_means(scenario, samples, reference, I_max=None):
    """Within 0.05 % of V_ref and 0.5 % of I_max."""
    volts, amperes = mean_errors(scenario, samples, reference)
    assert volts < 5e-4 * min(node.V_ref for node in scenario.grid.nodes)
    assert amperes < 5e-3 * (I_max or min(unit.parameters["I_max"] for unit in scenario.grid.units))
