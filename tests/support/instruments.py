"""One unit's voltage and current, and the files in instruments' layouts that hold them."""

from pathlib import Path

import numpy as np

from cosim.recordings import ReadOptions, open_recording
from cosim.scenario import load_scenario

FILES = Path(__file__).parents[1] / "data" / "instruments"
GRID = load_scenario(FILES / "grid.toml").grid
TRUTH = np.loadtxt(FILES / "truth.csv", delimiter=",", skiprows=1).T
TIME, V, IT = TRUTH


def read(path, channels=None, **options):
    """The time, V and It as rows, and the notes."""
    with open_recording(path, GRID, channels, ReadOptions(**options)) as recording:
        return np.hstack([[chunk.time, chunk.V[0], chunk.It[0]] for chunk in recording.chunks()]), recording.notes


def assert_truth(path, channels=None, **options):
    found, notes = read(path, channels, **options)
    np.testing.assert_allclose(found, TRUTH, rtol=1e-7, atol=1e-9)
    return notes


def lines(*columns, separator=","):
    return [separator.join(f"{x:.12g}" for x in row) for row in zip(*columns, strict=True)]
