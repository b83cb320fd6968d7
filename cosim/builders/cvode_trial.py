"""A program that ends with an error unless an FMU from OpenModelica really runs with CVODE.

Some releases of omc build one that fails, and omc 1.16 one that takes Euler steps all the same. So a load step is run
with and without the file that chooses the solver. The arguments are the FMU, the step, and the name of a load.
"""

import sys
from pathlib import Path

import fmpy
import numpy as np

STEPS = 300


def load_step(folder: str, step: float, load: str) -> np.ndarray:
    (P,) = (
        float(x.start) for x in fmpy.read_model_description(folder, validate=False).modelVariables if x.name == load
    )
    ramp = np.array([(0, P), (step, P + 1)], dtype=[("time", float), (load, float)])
    return fmpy.simulate_fmu(
        folder, validate=False, fmi_type="CoSimulation", output_interval=step, stop_time=STEPS * step, input=ramp
    )


def main(fmu: str, step: str, load: str) -> None:
    with_cvode, without = (str(fmpy.extract(fmu, Path(name).absolute())) for name in ("with", "without"))
    for flags in Path(without, "resources").glob("*_flags.json"):
        flags.unlink()
    result = load_step(with_cvode, float(step), load)
    if not np.isfinite(result[-1].tolist()).all():
        sys.exit("It diverges.")
    try:
        euler = load_step(without, float(step), load)
    except fmpy.fmi1.FMICallException:
        return
    if np.array_equal(result, euler):
        sys.exit("It takes Euler steps.")


if __name__ == "__main__":
    main(*sys.argv[1:])
