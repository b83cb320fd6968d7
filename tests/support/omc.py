"""OpenModelica's own simulation of a model, as a reference."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.builders.omc import run_omc
from cosim.paths import data_dir

PACKAGE = data_dir("modelica") / "DCMicrogrid"
# No package of conda-forge or Debian has the Standard Library. A stand-in has the same connectors.
LIBRARY = 'if not loadModel(Modelica) then getErrorString(); loadFile("library_stand_in.mo"); end if;'


def in_omc(folder, model, source="", library=False, options=""):
    """The result of `simulate`, by time. At an event, the value before it."""
    shutil.copytree(PACKAGE, folder / PACKAGE.name)
    shutil.copy(Path(__file__).with_name("library_stand_in.mo"), folder)
    (folder / "user.mo").write_text(source or "model Unused end Unused;")
    script = [
        'setCFlags(getCFlags() + " -O0"); loadFile("DCMicrogrid/package.mo"); loadFile("user.mo");',
        LIBRARY * library,
        f'simulate({model}, outputFormat="csv", fileNamePrefix="run"{options}); getErrorString();',
    ]
    log = run_omc("\n".join(script), folder)
    assert "The simulation finished successfully" in log, log
    assert library or "Warning" not in log, log
    return pd.read_csv(folder / "run_res.csv").drop_duplicates("time").set_index("time")


def at(result, name, times):
    return np.interp(times, result.index, result[name])
