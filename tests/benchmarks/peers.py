"""The recorded load step on the switched three-unit grid: ours, Pulsim, ngspice, and a plain FMPy loop over our FMU."""

import shutil
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import fmpy
import numpy as np

from cosim.builders import build_fmu
from cosim.builders.setup import make_setup
from cosim.builders.store import parameter_values
from cosim.builders.variables import start_values
from cosim.plant import Plant
from diag.block import Samples
from tests.support.plant_cases import errors, recorded_load_step
from tests.support.spice import simulate_in_ngspice


def compare_with_peers():
    """For each simulator: seconds a sample, and its largest errors in V and I_t. A missing peer is left out."""
    scenario, reference = recorded_load_step("switched")
    kept = abs(np.arange(scenario.n_samples) * scenario.sample_time - scenario.events[0].at) > 0.2e-3
    simulators = {"plant": (_ours, 7), "fmpy": (_fmpy_loop, 3)}
    if find_spec("pulsim"):
        simulators["pulsim"] = (_pulsim, 5)
    if shutil.which("ngspice"):
        simulators["ngspice"] = (_ngspice, 1)
    results = {}
    for name, (simulator, repeats) in simulators.items():
        seconds, signals = min((simulator(scenario) for _ in range(repeats)), key=lambda result: result[0])
        samples = Samples(None, *np.array(signals)[:, :, kept])
        results[name] = (seconds / scenario.n_samples, *errors(samples, reference[:, :, kept]))
    return results


def _ours(scenario):
    with Plant(scenario) as plant:
        start = time.perf_counter()
        samples, _ = plant.advance(scenario.n_samples)
        return time.perf_counter() - start, (samples.V, samples.It, samples.v)


def _pulsim(scenario):
    """Its first I_t is offset on purpose, so the start is taken from the reference. It gives no v."""
    from tests.benchmarks import pulsim_grid

    seconds, states = pulsim_grid.simulate(3, scenario.stop)
    V, It = states[: scenario.n_samples].transpose(2, 1, 0)
    It[:, 0] = recorded_load_step("switched")[1][1, :, 0]
    return seconds, (V, It, np.full_like(V, np.nan))


def _ngspice(scenario):
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        signals = simulate_in_ngspice(scenario, Path(folder))
        return time.perf_counter() - start, signals


def _fmpy_loop(scenario):
    """One `getReal`, `setReal` and `doStep` a sample."""
    grid, (event,), step = scenario.grid, scenario.events, scenario.sample_time
    with tempfile.TemporaryDirectory() as folder:
        description = fmpy.read_model_description(fmpy.extract(build_fmu(grid, "switched"), folder))
        reference = {variable.name: variable.valueReference for variable in description.modelVariables}
        outputs = [reference[f"{quantity}_{unit.name}"] for quantity in ("V", "It", "v") for unit in grid.units]
        setup = make_setup(scenario, "switched")
        starts = parameter_values(setup, scenario) | start_values(setup, "input")
        fmu = fmpy.instantiate_fmu(folder, description)
        fmu.setReal([reference[name] for name in starts], list(starts.values()))
        fmu.setupExperiment()
        fmu.enterInitializationMode()
        fmu.exitInitializationMode()
        load, first, rows = f"P_{event.unit}", scenario.sample_at(event.at), []
        start = time.perf_counter()
        for k in range(scenario.n_samples):
            rows.append(fmu.getReal(outputs))
            fmu.setReal([reference[load]], [event.P if k >= first else starts[load]])
            fmu.doStep(k * step, step)
        seconds = time.perf_counter() - start
        fmu.terminate()
        fmu.freeInstance()
    return seconds, np.array(rows).T.reshape(3, len(grid.units), -1)
