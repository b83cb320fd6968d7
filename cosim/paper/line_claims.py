"""What the paper claims of its line block: Cases I and II, and Appendices D and E."""

from collections.abc import Callable
from functools import partial

from cosim.paper.claims import Claim, Measured, Trials
from cosim.paper.lab import Trial, peak, rms
from cosim.results.verdict import amount, clock, listed

# An estimate counts as right within this share of the true current, plus this many amperes.
SHARE, MARGIN = 0.1, 0.03
CLOSE = f"settled error within {SHARE * 100:g} % + {MARGIN} A"
# A load step is to be told within this time (s).
PROMPTLY = 0.01
STANDS_OUT = 10


def _on(name: str, measure: Callable[[Trial], Measured]) -> Callable[[Trials], Measured]:
    return lambda trials: measure(trials(name))


def _line_alarms(trial: Trial) -> str:
    alarms = [f"unit {e.unit} at {clock(e.time)}" for e in trial.alarms if e.kind == "line_fault"]
    return f"σ = 2 at {listed(alarms)}" if alarms else "no line alarm"


def _early(trial: Trial) -> list[float]:
    """Line alarms from before the first line fault."""
    return [time for time in trial.times("line_fault") if time < trial.onset("line")]


def _told_as_load(trial: Trial) -> Measured:
    onset = trial.onset("load", "1")
    told = [time for time in trial.times("load_change", "1") if onset <= time < onset + PROMPTLY]
    if _early(trial):
        return Measured(f"σ = 2 at {clock(_early(trial)[0])}", False)
    return Measured(f"σ is back at 0 at {clock(told[0])}" if told else "σ stays 0", bool(told))


def _seen_by(onsets: dict[str, str], trial: Trial) -> Measured:
    """Exactly the units in `onsets` raise a line alarm, each after its kind of event and before the next one."""
    starts = sorted({trial.onset(kind) for kind in onsets.values()})
    ends = dict(zip(starts, [*starts[1:], trial.scenario.stop], strict=True))
    alarms = {event.unit: event.time for event in trial.alarms if event.kind == "line_fault"}
    timely = alarms.keys() == onsets.keys() and all(
        trial.onset(kind) <= alarms[unit] <= ends[trial.onset(kind)] for unit, kind in onsets.items()
    )
    return Measured(_line_alarms(trial), timely)


def _tracks(trial: Trial) -> Measured:
    units = trial.scenario.grid.index
    errors = {unit: abs(trial.settled(trial.error("fI", unit))) for unit in units}
    close = all(errors[unit] <= SHARE * abs(trial.settled(trial.true("fI", unit))) + MARGIN for unit in units)
    worst = max(errors, key=errors.__getitem__)
    return Measured(f"{errors[worst]:.3f} A off, of {amount(abs(trial.settled(trial.true('fI', worst))), 'A')}", close)


def _beats_baseline(trial: Trial) -> Measured:
    proposed, baseline = (rms(trial.during(trial.error("fI", "1", key), trial.onset("line"))) for key in ("", "MFE"))
    return Measured(f"{amount(proposed, 'A')}; baseline {amount(baseline, 'A')}", proposed < baseline)


def _harmless(trial: Trial) -> Measured:
    early, tracks = _early(trial), _tracks(trial)
    alarm = f"false alarm at {clock(early[0])}" if early else "no false alarm"
    return Measured(f"{alarm}; {tracks.figure}", tracks.passes and not early)


def _misleads(trial: Trial) -> Measured:
    early = _early(trial)
    caused = bool(early) and early[0] >= trial.onset("load_sine")
    return Measured(f"false alarm at {clock(early[0])}" if early else "no false alarm", caused)


def _stays_bounded(trial: Trial) -> Measured:
    sine = next(event for event in trial.scenario.events if event.kind == "load_sine")
    swing = (sine.amplitude or 0.0) / trial.scenario.grid.units[0].V_ref
    spurious = peak(trial.during(trial.error("fI", "1"), 0, trial.onset("line")))
    late = rms(trial.during(trial.error("fI", "1"), 0.75 * trial.scenario.stop))
    return Measured(
        f"peak {spurious:.2f} A, then RMS {late:.2f} A; the load's is {swing:.2f} A", max(spurious, late) <= 2 * swing
    )


def _reactions(trial: Trial) -> tuple[str, set[str]]:
    """The alarms at unit 1 in words, and their kinds. An alarm from before the fault spoils them all."""
    onset = min(event.at for event in trial.scenario.events)
    own = {e.kind: e.time for e in reversed(trial.alarms) if e.unit == "1"}
    words = [f"{kind.partition('_')[0]} alarm at {clock(time)}" for kind, time in sorted(own.items())]
    return ", ".join(words) or "no alarm", set(own) if all(time >= onset for time in own.values()) else set()


def _detected(trial: Trial) -> Measured:
    words, kinds = _reactions(trial)
    return Measured(words, bool(kinds))


def _shows_in(block: str, trial: Trial) -> Measured:
    """The paper has no actuator threshold, so an estimate that leaves its earlier level counts, alarm or not."""
    (words, kinds), estimate = _reactions(trial), trial.estimate("fa", "1")
    before, after = peak(trial.during(estimate, 0, trial.onset("parameter"))), peak(estimate)
    shown = {"actuator": after > STANDS_OUT * before, "line": "line_fault" in kinds}
    figure = f"{words}; the actuator estimate peaks at {after:.3f} V, from {before:.3f} V"
    return Measured(figure, [name for name, shows in shown.items() if shows] == [block])


def _voltage_stronger(trials: Trials) -> Measured:
    voltage, current = (peak(trials(f"sensor-{which}").estimate("residual", "1")) for which in ("voltage", "current"))
    return Measured(f"{voltage:.0f} against {current:.0f}", voltage > current)


BASELINE = "RMS error at unit 1, from the fault on"
CASE_1 = (
    Claim("A load step sets σ to 1, briefly", "a load change, and no line alarm", _on("case1", _told_as_load)),
    Claim(
        "Units 1 and 2 detect the incipient fault, whatever the actuator fault does",
        "σ = 2 there, after the fault, and not at unit 3",
        _on("case1", partial(_seen_by, {"1": "line", "2": "line"})),
    ),
    Claim("The estimate tracks the faulty current", CLOSE, _on("case1", _tracks)),
    Claim("It beats the multiple fault estimator", BASELINE, _on("case1", _beats_baseline)),
)
CASE_2 = (
    Claim(
        "Units 1 and 3 detect the incipient fault, and unit 2 the short",
        "σ = 2 at each, after its own fault",
        _on("case2", partial(_seen_by, {"1": "line", "3": "line", "2": "short"})),
    ),
    Claim("Each unit estimates the sum of its faulty currents", CLOSE, _on("case2", _tracks)),
    Claim("It beats the multiple fault estimator", BASELINE, _on("case2", _beats_baseline)),
)
CHARGERS = (
    Claim(
        "A fast ramp (1 ms) is told as a load change",
        "a load change, and no line alarm",
        _on("charger-fast", _told_as_load),
    ),
    Claim("A fast ramp does the estimate no harm", f"no false alarm, and {CLOSE}", _on("charger-fast", _harmless)),
    Claim("Nor does a slow one (10 ms)", f"no false alarm, and {CLOSE}", _on("charger-slow", _harmless)),
)
SINUSOID = (
    Claim("A sinusoidal load can be taken for a fault", "σ = 2 after it starts", _on("sinusoidal-load", _misleads)),
    Claim(
        "The estimate stays bounded, and tracks a real fault",
        "errors within twice the current of the load's swing",
        _on("sinusoidal-load", _stays_bounded),
    ),
    Claim("It beats the multiple fault estimator", BASELINE, _on("sinusoidal-load", _beats_baseline)),
)
SENSORS = (
    Claim("A voltage sensor fault is detected", "an alarm at its unit", _on("sensor-voltage", _detected)),
    Claim("A current sensor fault is detected", "an alarm at its unit", _on("sensor-current", _detected)),
    Claim("The voltage sensor's has the stronger effect", "peak of the line residual ÷ threshold", _voltage_stronger),
)
PARAMETERS = (
    Claim(
        "An inductor fault shows in the actuator block alone",
        f"the actuator estimate grows {STANDS_OUT}-fold, and no line alarm",
        _on("parameter-inductor", partial(_shows_in, "actuator")),
    ),
    Claim(
        "A capacitor fault shows mainly in the line block",
        f"a line alarm, and the actuator estimate grows less than {STANDS_OUT}-fold",
        _on("parameter-capacitor", partial(_shows_in, "line")),
    ),
)
