"""What the paper claims of its line block: Cases I and II, and Appendices D and E."""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from cosim.jobs.paper.claims import Claim, Measured, Trials
from cosim.jobs.paper.lab import Trial, peak, rms
from cosim.jobs.paper.numbers import number
from cosim.results.decision import Decision
from cosim.results.words import clock, kind_name, listed
from cosim.scenario import ScenarioEvent

# An estimate counts as right within this share of the true current, plus this many amperes.
SHARE, MARGIN = 0.1, 0.03
CLOSE = f"every unit's error within {SHARE * 100:g} % + {MARGIN} A"
# A sensor or parameter fault is to raise its alarm within this time of the last event (s).
PROMPTLY = 0.02
STANDS_OUT = 10


def _on(name: str, measure: Callable[[Trial], Measured]) -> Callable[[Trials], Measured]:
    return lambda trials: measure(trials(name))


def _early(trial: Trial) -> float | None:
    """The first line alarm, if it comes before the first line fault."""
    first = min(trial.line_alarms.values(), default=np.inf)
    return first if first < trial.onset("line") else None


def _stages(trial: Trial) -> list[tuple[ScenarioEvent, float]]:
    """Each fault on a line, with the time at which the next one begins or the run ends."""
    faults = sorted((event for event in trial.scenario.events if event.line), key=lambda event: event.at)
    return list(zip(faults, [*(fault.at for fault in faults[1:]), trial.scenario.stop], strict=True))


def _ends(trial: Trial, fault: ScenarioEvent) -> tuple[str, str]:
    return next((line.source, line.target) for line in trial.scenario.grid.lines if line.name == fault.line)


def _missed(trial: Trial) -> Measured | None:
    """The failure of a method that gives no alarm at an end of a faulty line, before the next fault."""
    for fault, end in _stages(trial):
        for unit in _ends(trial, fault):
            if trial.line_alarms.get(unit, np.inf) > end:
                return Measured(f"unit {unit} misses the fault on line {fault.line}", False, missed=True)
    return None


def _untimely(trial: Trial) -> Measured | None:
    """The failure of a method that misses a fault, or alarms before the first."""
    early = _early(trial)
    return _missed(trial) or (None if early is None else Measured(f"false alarm at {clock(early)}", False))


def _told_as_load(trial: Trial) -> Measured:
    """To tell a load from a fault, the method must know the fault too. Noise also gives load changes, at any time."""
    if failure := _untimely(trial):
        return failure
    load = next(event for event in trial.scenario.events if event.kind == "load" and event.unit == "1")
    end = load.at + 3 * (load.tau or 0) + 2 * trial.window
    told = [e for e in trial.output.events if e.kind == "load_change" and e.time < trial.onset("line")]
    if stray := [e for e in told if e.unit != load.unit or not load.at <= e.time < end]:
        return Measured(f"a load change without cause at unit {stray[0].unit} at {clock(stray[0].time)}", False)
    return Measured(f"load change at {clock(told[0].time)}" if told else "no load change", bool(told))


def _detects(trial: Trial) -> Measured:
    """No unit may alarm before a fault has begun on one of its own lines."""
    if failure := _missed(trial):
        return failure
    alarms, faults = trial.line_alarms, [fault for fault, _ in _stages(trial)]
    caused = all(any(f.at <= time and unit in _ends(trial, f) for f in faults) for unit, time in alarms.items())
    return Measured(listed([f"unit {unit} at {clock(time)}" for unit, time in alarms.items()]), caused)


def _tracks(trial: Trial) -> Measured:
    """The figure is that of the unit and time that come nearest to failing, or fail most."""
    if failure := _untimely(trial):
        return failure
    results = []
    for (_, end), unit in product(_stages(trial), trial.scenario.grid.index):
        error, size = (abs(trial.settled(x, end)) for x in (trial.error("fI", unit), trial.true("fI", unit)))
        figure = f"{number(error)} A off, of {number(size)} A, at unit {unit} at {end * 1e3:g} ms"
        results.append((np.nan_to_num(error / (SHARE * size + MARGIN), nan=np.inf), figure))
    worst, figure = max(results)
    return Measured(figure, worst <= 1)


def _beats_baseline(trial: Trial) -> Measured:
    """An estimate of zero also beats a baseline that diverges. So the error must be under half of the fault, too."""
    if failure := _missed(trial):
        return failure
    results = []
    for unit in trial.scenario.grid.index:
        curves = trial.error("fI", unit), trial.error("fI", unit, "MFE"), trial.true("fI", unit)
        own, baseline, size = (rms(trial.during(curve, trial.onset("line"))) for curve in curves)
        if size > MARGIN:
            figure = f"{number(own)} A against {number(baseline)} A, of {number(size)} A, at unit {unit}"
            results.append((np.nan_to_num(own / min(baseline, size / 2), nan=np.inf), figure))
    worst, figure = max(results)
    return Measured(figure, worst < 1)


def _misleads(trial: Trial) -> Measured:
    early, onset = _early(trial), trial.onset("load_sine")
    if early is None:
        return Measured("no false alarm", False, missed=True)
    return Measured(f"false alarm at {clock(early)}", onset <= early)


def _stays_bounded(trial: Trial) -> Measured:
    if failure := _missed(trial):
        return failure
    sine = next(event for event in trial.scenario.events if event.kind == "load_sine")
    swing = (sine.amplitude or 0.0) / trial.scenario.grid.units[0].V_ref
    spurious = peak(trial.during(trial.error("fI", "1"), 0, trial.onset("line")))
    late = rms(trial.during(trial.error("fI", "1"), 0.75 * trial.scenario.stop))
    figure = f"peak {spurious:.2f} A, then RMS {late:.2f} A; the load swings by {swing:.2f} A"
    return Measured(figure, spurious <= 2 * swing and late <= 2 * swing)


def _alarms(trial: Trial) -> tuple[str, set[str]]:
    """Unit 1's alarms in words, and the kinds of those in time. One from before the fault spoils them all."""
    starts = [event.at for event in trial.scenario.events]
    alarms = [event for event in trial.events_at("1") if event.kind.endswith("_fault")]
    words = listed([f"{kind_name(Decision.of_event(e))} at {clock(e.time)}" for e in alarms], most=2) or "no alarm"
    if any(event.time < min(starts) for event in alarms):
        return words, set()
    return words, {event.kind for event in alarms if event.time < max(starts) + PROMPTLY}


def _raises_alarm(trial: Trial) -> Measured:
    words, kinds = _alarms(trial)
    return Measured(words, bool(kinds))


def _reactions(trial: Trial) -> tuple[str, set[str]]:
    """The paper has no actuator threshold, so an estimate that leaves its earlier level counts as that alarm."""
    (words, kinds), onset = _alarms(trial), min(event.at for event in trial.scenario.events)
    before, after = (peak(trial.during(trial.estimate("fa", "1"), *span)) for span in ((0, onset), (onset, np.inf)))
    figure = f"{words}; the actuator estimate peaks at {number(after)} V, from {number(before)} V"
    return figure, kinds | {"actuator_fault"} if after > STANDS_OUT * before else kinds


def _detected(trial: Trial) -> Measured:
    figure, kinds = _reactions(trial)
    return Measured(figure, bool(kinds))


def _shows_in_its_block(part: str, trials: Trials) -> Measured:
    """Both runs have the same load step, so each is the other's control: neither block is deaf, or hears the load."""
    reactions = {name: _reactions(trials(f"parameter-{name}")) for name in ("inductor", "capacitor")}
    inductor, capacitor = (kinds for _, kinds in reactions.values())
    apart = (inductor, capacitor) == ({"actuator_fault"}, {"line_fault"})
    return Measured(reactions[part][0], apart, missed=not trials("parameter-capacitor").line_alarms)


def _voltage_stronger(trials: Trials) -> Measured:
    voltage, current = (peak(trials(f"sensor-{which}").estimate("residual", "1")) for which in ("voltage", "current"))
    return Measured(f"{number(voltage)} against {number(current)}", voltage > max(current, 1))


def _estimates(statement: str, test: str, name: str, measure: Callable[[Trial], Measured]) -> Claim:
    return Claim(statement, test, _on(name, measure), uses_eta=True)


def _beats(name: str) -> Claim:
    test = "at each unit with a fault, an RMS error below the baseline's and below half of the fault"
    return _estimates("It beats the multiple fault estimator", test, name, _beats_baseline)


AS_LOAD = "a load change within two windows of the load's rise; no other, and no line alarm, until the fault is found"
TRACKS = f"no early alarm, and {CLOSE}, before the next fault and at the end"
REACTS = f"an alarm at its unit, or an actuator estimate that grows {STANDS_OUT}-fold"
CASE_1 = (
    Claim("A load step is told as a load change", AS_LOAD, _on("case1", _told_as_load)),
    Claim(
        "Units 1 and 2 detect the incipient fault",
        "a line alarm there, after the fault and not after the actuator's, and none at unit 3",
        _on("case1", _detects),
    ),
    _estimates("The estimate tracks the faulty current", TRACKS, "case1", _tracks),
    _beats("case1"),
)
CASE_2 = (
    Claim(
        "Each unit detects the fault on its line",
        "a line alarm at units 1 and 3 after the incipient fault, and at unit 2 after the short",
        _on("case2", _detects),
    ),
    _estimates("Each unit estimates the sum of its faulty currents", TRACKS, "case2", _tracks),
    _beats("case2"),
)
CHARGERS = (
    Claim("A fast ramp (1 ms) is told as a load change", AS_LOAD, _on("charger-fast", _told_as_load)),
    _estimates("A fast ramp does the estimate no harm", TRACKS, "charger-fast", _tracks),
    _estimates("A slow ramp (10 ms) does it no harm", TRACKS, "charger-slow", _tracks),
)
SINUSOID = (
    Claim(
        "A sinusoidal load can be taken for a fault",
        "a line alarm after its start, and before the fault",
        _on("sinusoidal-load", _misleads),
        general=False,
    ),
    _estimates(
        "The estimate stays bounded, and tracks a real fault",
        "errors within twice the current of the load's swing, before the fault and at the end",
        "sinusoidal-load",
        _stays_bounded,
    ),
    _beats("sinusoidal-load"),
)
SENSORS = (
    Claim(
        "A voltage sensor fault is detected", REACTS, _on("sensor-voltage", _detected), open_value=None, general=False
    ),
    Claim(
        "A current sensor fault is detected", REACTS, _on("sensor-current", _detected), open_value=None, general=False
    ),
    Claim(
        "The voltage sensor's has the stronger effect",
        "the peak of the line residual ÷ threshold is above 1, and above the current sensor's",
        _voltage_stronger,
        open_value=None,
        general=False,
    ),
)
PARAMETERS = (
    Claim(
        "An inductor fault shows in the actuator block alone",
        f"the actuator estimate grows {STANDS_OUT}-fold with no line alarm; under the capacitor fault, the reverse",
        partial(_shows_in_its_block, "inductor"),
        general=False,
    ),
    Claim(
        "A capacitor fault shows mainly in the line block",
        "a line alarm with no such growth; under the inductor fault, the reverse",
        partial(_shows_in_its_block, "capacitor"),
        general=False,
    ),
)
# What any method can be asked in the experiments whose claims are about the paper's own blocks.
ALARMS = f"any alarm at its unit, within {PROMPTLY * 1e3:g} ms of the last event"
SINUSOID_TESTS = (
    Claim(
        "A sinusoidal load raises no alarm",
        "line alarms at units 1 and 2, after the fault",
        _on("sinusoidal-load", _detects),
    ),
)
SENSOR_TESTS = (
    Claim("A voltage sensor fault raises an alarm", ALARMS, _on("sensor-voltage", _raises_alarm)),
    Claim("A current sensor fault raises an alarm", ALARMS, _on("sensor-current", _raises_alarm)),
)
PARAMETER_TESTS = (
    Claim("An inductor fault raises an alarm", ALARMS, _on("parameter-inductor", _raises_alarm)),
    Claim("A capacitor fault raises an alarm", ALARMS, _on("parameter-capacitor", _raises_alarm)),
)
