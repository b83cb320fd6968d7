"""The noise model against the scatter of the changes that it describes."""

import numpy as np
import pytest

from diag import Converter, Grid, Line, Noise, Samples, Settings, Unit
from diag.two_ended.block import TwoEnded
from diag.two_ended.decide.state import OF_BALANCE, OF_INDUCTOR


@pytest.mark.parametrize("R_esr", [0.0, 0.02])
@pytest.mark.parametrize("sample_time", [5e-6, 1e-5, 1e-4])
def test_the_measured_scatter_is_the_models(R_esr, sample_time):
    units = tuple(Unit(name, 0.2, 2e-3, 2e-3, None, 48.0, converter=Converter(R_esr=R_esr)) for name in "abc")
    grid = Grid(units, (Line("1", "a", "b", 0.05, 2e-6), Line("2", "c", "a", 0.1, 2e-6)), Noise(0, 1e-3, 0))
    block, n = TwoEnded(grid, sample_time, Settings()), round(0.3 / sample_time)
    V, It = np.random.default_rng(0).normal(0, 1e-3, (2, 3, n))
    block.step(Samples(np.arange(n) * sample_time, 48 + V, 3 + It, It, np.full((3, n), 0.4883)))
    rises = block._state[0].residuals["scatters"]["rise"].reshape(3, 2, -1)
    of_r, of_w = rises[:, OF_INDUCTOR, 2:6], rises[:, OF_BALANCE, :6]
    for ratios in (of_w["mean"] / of_w["stated"], of_r["mean"] / of_r["stated"]):
        assert np.sqrt(ratios.mean(axis=0)) == pytest.approx(1, abs=0.2)
