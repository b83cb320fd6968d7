"""The noise model against the scatter of the changes that it describes."""

import numpy as np
import pytest

from diag.block import Samples
from diag.grid import Converter, Grid, Line, Noise, Unit
from diag.two_ended.balance import BALANCE, Balance, Wiring
from diag.two_ended.noise import PROBE_SCALE, noise_model
from diag.two_ended.scales import Changes, Clock


@pytest.mark.parametrize("converter", [None, Converter()])
@pytest.mark.parametrize("sample_time", [5e-6, 1e-5, 1e-4])
def test_model_bounds_the_scatter_closely(converter, sample_time):
    units = tuple(Unit(name, 0.2, 2e-3, 2e-3, (-15, -2, 50), 48.0, converter=converter) for name in "abc")
    grid = Grid(units, (Line("1", "a", "b", 0.05, 2e-6), Line("2", "c", "a", 0.1, 2e-6)), Noise(0, 1e-3, 0))
    clock, wiring, n = Clock.of(grid, sample_time), Wiring.of(grid), round(1 / sample_time)
    V, It = np.random.default_rng(0).normal(0, 1e-3, (2, 3, n))
    signals = Balance(grid, clock, wiring).run(Samples(np.arange(n) * sample_time, 48 + V, It, It)).signals
    due = clock.due(0, signals.shape[1])
    changes = Changes(len(signals), clock).run(signals, due)[wiring.first_row[:-1] + BALANCE]
    levels, model = np.concatenate([np.arange(count) for count in due]), noise_model(grid, clock, wiring)

    for level in range(6):
        ratios = np.nanstd(changes[:, levels == level], axis=1) / np.sqrt(model.variance[:, level])
        assert np.all((ratios > (0.8 if level > 3 else 0.35)) & (ratios < 1.15)), (level, ratios)
    probes = np.diff(changes[:, levels == PROBE_SCALE], 2)
    assert np.nanstd(probes, axis=1) == pytest.approx(np.sqrt(model.probe), rel=0.2)
