"""What `[probe]` does to a grid, by its small-signal model: the loops' bandwidths, the ripple, and the limits."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cosim.errors import InputError
from cosim.scenario.controllers import controller_kind, designed
from cosim.scenario.physics import table_name
from cosim.scenario.power_flow import NoOperatingPoint, OperatingPoint, operating_point
from cosim.scenario.stability import Piece, pieces
from diag.grid import Grid, Unit
from diag.probes import probe_frequencies, probe_tones

# A tone needs this many samples, and carrier periods, in each of its own periods: a run holds it for a sample.
FEWEST_SAMPLES = 10
Swings = dict[tuple[str, int], float]


def with_probe_frequencies(grid: Grid) -> Grid:
    """With `[probe]`, the grid in which every unit has its frequencies. They are then stored with a run."""
    if not grid.probe.amplitude or all(unit.probe_frequencies is not None for unit in grid.units):
        return grid
    bandwidths = {}
    if model := _linear(grid):
        bandwidths = {unit.name: _bandwidth(*model, i) for i, unit in enumerate(grid.units)}
    chosen = probe_frequencies(grid, bandwidths)
    return replace(grid, units=tuple(replace(unit, probe_frequencies=chosen[unit.name]) for unit in grid.units))


def check_probes(grid: Grid, sample_time: float, source: str) -> None:
    """Refuse probes that cannot be sampled, or that drive a converter into a limit. Raises InputError."""
    tones = probe_tones(grid)
    if not tones:
        return
    for unit in (unit for unit in grid.units if unit.name in tones):
        rate = min(1 / sample_time, unit.converter.f_sw if unit.converter else math.inf)
        if (highest := max(tones[unit.name])) * FEWEST_SAMPLES > rate:
            raise InputError(
                f"{source}: {table_name(unit)} probe_frequencies: {highest:g} Hz is too high for {rate:g} samples or "
                f"carrier periods a second; shorten sample_time, or stay below {rate / FEWEST_SAMPLES:g} Hz"
            )
    share, i, limit = min(_margins(grid), default=(math.inf, 0, ""))
    if share < 1:
        most = share * grid.probe.amplitude
        digit = 10 ** (math.floor(math.log10(most)) - 1) if most > 0 else 1.0
        raise InputError(
            f"{source}: [probe] amplitude: {grid.probe.amplitude:g} would drive unit {grid.units[i].name!r} into "
            f"{limit}; at these loads it can be up to {math.floor(most / digit) * digit:.2g}"
        )


def probe_notes(grid: Grid) -> list[str]:
    """Sentences on the probes, and the ripple that they cost."""
    tones = probe_tones(grid)
    if not tones:
        return []
    frequencies = [f for own in tones.values() for f in own]
    what = f"Probes of {100 * grid.probe.amplitude:g} % at {min(frequencies):g} to {max(frequencies):g} Hz"
    if (model := _linear(grid)) is None:
        notes = [f"{what} are on. Their ripple cannot be predicted for these controllers; see V in the results."]
    else:
        swings = _swings(*model)
        share, i = max((swings["V", i] / node.V_ref, i) for i, node in enumerate(grid.nodes))
        current, k = max((swings["I_t", k], k) for k in range(len(grid.units)))
        notes = [
            f"{what} cost a ripple of up to ±{swings['V', i]:.3g} V ({100 * share:.2g} %) at node "
            f"{grid.nodes[i].name}, and ±{current:.3g} A in I_t at unit {grid.units[k].name}."
        ]
    if outside := [f"probe_{unit.name}" for unit in grid.units if unit.control == "external" and unit.name in tones]:
        notes.append(f"A controller in Python must itself add {', '.join(outside)} to its reference.")
    return notes


def _linear(grid: Grid) -> tuple[Grid, OperatingPoint] | None:
    """The grid with its designed gains, and its operating point; None if some controller has no model for a probe."""
    if any(unit.control == Unit.control and unit.K is None for unit in grid.units):
        return None
    grid = designed(grid)
    for unit in grid.units:
        law = controller_kind(unit.control).small_signal
        if law is None or law(unit, 0.0).B_ref is None:
            return None
    try:
        return grid, operating_point(grid)
    except NoOperatingPoint:
        return None


def _bandwidth(grid: Grid, point: OperatingPoint, i: int) -> float:
    """Up to where the unit alone follows its reference within 3 dB (Hz)."""
    alone = Piece(grid, point, [i])
    return max(
        (f for f in np.geomspace(1, 1000, 31).tolist() if abs(alone.response(f, {i: 1.0})[0]) ** 2 > 0.5), default=1.0
    )


def _swings(grid: Grid, point: OperatingPoint) -> Swings:
    """The peak of each of a `Piece`'s outputs, within one second of all probes together."""
    tones, swings = probe_tones(grid), Swings()
    for members in pieces(grid):
        piece, own = Piece(grid, point, members), {i: tones.get(grid.nodes[i].name, {}) for i in members}
        frequencies = sorted({f for volts in own.values() for f in volts})
        phasors = [piece.response(f, {i: volts.get(f, 0.0) for i, volts in own.items()}) for f in frequencies]
        waves = np.exp(2j * np.pi * np.outer(frequencies, np.linspace(0, 1, 8000)))
        peaks = np.abs((np.reshape(phasors, (-1, len(piece.outputs))).T @ waves).imag).max(axis=1)
        swings |= {
            key: max(peak, swings.get(key, 0.0)) for key, peak in zip(piece.outputs, peaks.tolist(), strict=True)
        }
    return {("V", i): 0.0 for i in range(len(grid.nodes))} | swings


def _margins(grid: Grid) -> Iterator[tuple[float, int, str]]:
    """For each limit: by what factor the probes could grow until they reach it, the unit, and its name.

    Without a model of the controllers, a voltage is taken to follow its reference.
    """
    model = _linear(grid)
    swings = _swings(*model) if model else {}
    for i, unit in enumerate(grid.units):
        if (converter := unit.converter) is None:
            continue
        if model:
            duty, I_t, by_duty, by_current = model[1].duty[i], model[1].I_t[i], swings["duty", i], swings["I_t", i]
        else:
            duty = unit.circuit.ideal_duty(converter.V_dc, unit.V_ref)
            I_t, by_duty, by_current = 0.0, grid.probe.amplitude * duty, 0.0
        I_max = unit.parameters.get("I_max", math.inf)
        limits = [
            (min(duty, 1 - duty) - converter.t_dead * converter.f_sw, by_duty, "the limit of its duty"),
            (I_max - abs(I_t), by_current, f"its limit I_max = {I_max:g} A"),
            (I_t if converter.diode else math.inf, by_current, "zero current, where its diode blocks"),
        ]
        # A unit that is at a limit without the probes is not driven there by them.
        yield from ((room / swing, i, name) for room, swing, name in limits if swing > 0 and room > 1e-6)
