"""Samples made by hand: every bus stays at 48 V, so a unit's I_t is its balance."""

import itertools

import numpy as np

from diag.block import Samples
from diag.grid import Grid, Line, Unit
from diag.settings import Settings
from diag.two_ended.block import TwoEnded

NAMES = "abcde"
CHAIN = Grid(
    tuple(Unit(name, 0.2, 2e-3, 2e-3, (-15, -2, 50), 48.0, converter=None) for name in NAMES),
    tuple(Line(a + b, a, b, 0.05, 2e-6) for a, b in itertools.pairwise(NAMES)),
)
TIME = np.arange(8000) * 1e-5


def ramp(at, tau):
    return -np.expm1(-np.maximum(TIME - at, 0) / tau)


def recording(*changes, noise=1e-3, seed=1):
    """Each change is the time of a step, or a shape, and the amperes by which it changes each unit's balance."""
    rng = np.random.default_rng(seed)
    V, It = 48 + rng.normal(0, noise, (5, len(TIME))), 3 + rng.normal(0, noise, (5, len(TIME)))
    for when, sizes in changes:
        for unit, size in sizes.items():
            It[NAMES.index(unit)] += size * (when <= TIME if np.isscalar(when) else when)
    return Samples(TIME.copy(), V, It, np.full_like(V, np.nan))


def block(grid=CHAIN, seed=0, **settings):
    return TwoEnded(grid, 1e-5, Settings(**settings), seed)


def run(samples, grid=CHAIN, **settings):
    return block(grid, **settings).step(samples)


def named(output):
    return [(event.kind, event.unit or event.line) for event in output.events]


def plain(event):
    """Its details without the explanation."""
    return {key: value for key, value in event.details.items() if key not in ("because", "causes", "residuals")}


def faults(output):
    """Each alarm as its place and its type, with a question mark if it is a doubt."""
    return [
        (event.line or event.unit, event.details.get("type", event.kind) + "?" * event.details.get("or_loads", False))
        for event in output.events
        if event.kind.endswith("_fault")
    ]


def lose(samples, start, end, units=NAMES):
    for unit in units:
        samples.V[NAMES.index(unit), (start <= TIME) & (end > TIME)] = np.nan
    return samples
