"""The frequencies of the probes: apart from each other and from the mains, and where each unit's loops pass them."""

import math
from collections.abc import Iterator, Mapping
from itertools import islice

import numpy as np

from diag.grid import Grid

TONES, MOST_TONES = 3, 8
# A unit's tones span this ratio, from half the bandwidth of its voltage loop. The low ones show R, and the high C_t.
SPAN = 5.0
# The lowest tone stays between these (Hz). Below, loads wander most. Above, a tone costs more current than it tells.
LOWEST = (5.0, 60.0)
# The highest tone is at least this (Hz): a capacitor shows best above the loads' wander, also behind a slow loop.
HIGHEST = 150.0
USUAL_BANDWIDTH = 70.0
# Tones keep this far from each other (Hz), so that a third of a second parts them; and from the mains' harmonics.
APART, OFF_MAINS = 3, 4
MAINS = (50.0, 60.0)
# A unit's tones differ from those of so many units nearest to it. Further away, they are used again.
NEAREST = 11


def probe_frequencies(grid: Grid, bandwidths: Mapping[str, float] | None = None) -> dict[str, tuple[float, ...]]:
    """The frequencies of each unit's probe (Hz), by its name. Without `[probe]` there are none.

    A unit keeps its own `probe_frequencies`, which a grid from a scenario has for every unit. Any other gets three
    whole numbers, so that the probes repeat each second. `bandwidths` has those of the units' voltage loops (Hz).

    Examples
    --------
    >>> from cosim import load_scenario
    >>> from diag import probe_frequencies
    >>> grid = load_scenario("case1", changes={"probe.amplitude": 0.01, "unit.1.probe_frequencies": [35, 85]}).grid
    >>> probe_frequencies(grid)["1"], len(probe_frequencies(grid)["2"])
    ((35.0, 85.0), 3)
    """
    if not grid.probe.amplitude:
        return {}
    chosen = {i: unit.probe_frequencies for i, unit in enumerate(grid.units) if unit.probe_frequencies is not None}
    if len(chosen) < len(grid.units):
        _design(grid, bandwidths or {}, chosen)
    return {unit.name: chosen[i] for i, unit in enumerate(grid.units)}


def probe_tones(grid: Grid) -> dict[str, dict[float, float]]:
    """For each unit that probes, the amplitude (V) at each of its frequencies."""
    peaks = {unit.name: grid.probe.amplitude * unit.V_ref for unit in grid.units}
    return {name: dict.fromkeys(x, peaks[name] / len(x)) for name, x in probe_frequencies(grid).items() if x}


def _design(grid: Grid, bandwidths: Mapping[str, float], chosen: dict[int, tuple[float, ...]]) -> None:
    """Give each unit that `chosen` lacks the free frequencies nearest to those that suit it."""
    candidates = _clear_of_mains(grid)
    for i, unit in enumerate(grid.units):
        if i in chosen:
            continue
        taken = [f for j in islice(_nearest(grid, i, chosen), NEAREST) for f in chosen[j]]
        used = {f for tones in chosen.values() for f in tones}
        lowest, own = float(np.clip(bandwidths.get(unit.name, USUAL_BANDWIDTH) / 2, *LOWEST)), list[float]()
        for wanted in np.geomspace(lowest, max(SPAN * lowest, HIGHEST), TONES).tolist():
            # A tone that a far unit has may be shared, but not missed by a little.
            free = (f for f in candidates if _is_apart(f, taken + own) and (f in used or _is_apart(f, list(used))))
            own.append(min(free, key=lambda f: abs(math.log(f / wanted)), default=wanted))
        chosen[i] = tuple(sorted(own))


def _is_apart(frequency: float, others: list[float]) -> bool:
    return all(abs(frequency - other) >= APART for other in others)


def _clear_of_mains(grid: Grid) -> list[float]:
    """Whole frequencies away from the harmonics of the mains, of a stated hum and of a source's ripple."""
    hums = {grid.sensors_of(node).f_hum for node in grid.nodes}
    ripples = {unit.converter.f_ripple for unit in grid.units if unit.converter and unit.converter.source_ripple}
    bases = [base for base in {*MAINS, *hums, *ripples} if base > 4 * OFF_MAINS]
    return [float(f) for f in range(4, 600) if all(abs(f - x * max(round(f / x), 1)) >= OFF_MAINS for x in bases)]


def _nearest(grid: Grid, start: int, among: Mapping[int, object]) -> Iterator[int]:
    """Those of `among`, by the number of lines between them and the node `start`."""
    order, seen = [start], {start}
    for i in order:
        if i in among:
            yield i
        new = [link.neighbour for link in grid.links[i] if link.neighbour not in seen]
        order += dict.fromkeys(new)
        seen.update(new)
