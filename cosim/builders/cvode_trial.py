"""A program that ends with an error unless an FMU from OpenModelica really runs with CVODE.

Some releases of omc build one that fails. In older ones, such as 1.16, CVODE is given the same derivatives all through
a step, and so does no better than Euler's method. A load step shows that: its voltages must not depend on the master's
step, and must differ from those without the file that chooses the solver.

The arguments are the FMU, its usual step, and the tag of a node.
"""

import sys
from pathlib import Path

import fmpy
import numpy as np

# The master's long step, in usual steps.
LONG = 100
# Shares of the voltage: the most that the master's step may change, and the most that rounding does.
TOLERANCE, ROUNDING = 1e-3, 1e-11


def load_step(folder: str, node: str, duration: float, steps: int) -> np.ndarray:
    """The voltage one and two durations after the load rises. A duration has so many steps."""
    load, voltage = f"P_{node}", f"V_{node}"
    variables = fmpy.read_model_description(folder, validate=False).modelVariables
    (P,) = (float(variable.start) for variable in variables if variable.name == load)
    points = [(0, P), (duration, P), (duration, 1.05 * P + 10)]
    result = fmpy.simulate_fmu(
        folder,
        validate=False,
        fmi_type="CoSimulation",
        output_interval=duration / steps,
        stop_time=3 * duration,
        set_stop_time=False,  # OpenModelica refuses a last step that passes it by rounding.
        input=np.array(points, dtype=[("time", float), (load, float)]),
    )
    return np.interp(duration * np.array([2, 3]), result["time"], result[voltage])


def main(fmu: str, step: str, node: str) -> None:
    with_cvode, without = (str(fmpy.extract(fmu, Path(name).absolute())) for name in ("with", "without"))
    for flags in Path(without, "resources").glob("*_flags.json"):
        flags.unlink()
    duration = LONG * float(step)
    V = load_step(with_cvode, node, duration, LONG)
    if not np.allclose(load_step(with_cvode, node, duration, 1), V, rtol=TOLERANCE, atol=0):
        sys.exit("It depends on the master's step.")
    try:
        by_euler = load_step(without, node, duration, LONG)
    except fmpy.fmi1.FMICallException:
        return
    if np.allclose(by_euler, V, rtol=ROUNDING, atol=0):
        sys.exit("It takes Euler steps.")


if __name__ == "__main__":
    main(*sys.argv[1:])
