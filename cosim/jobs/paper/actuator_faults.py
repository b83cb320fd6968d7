"""Section 5.1: the actuator fault estimator beside two observers."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cosim.jobs.paper.claims import Claim, Measured, OpenValue, Trials
from cosim.jobs.paper.figures import describe, signals_figure
from cosim.jobs.paper.lab import PLANTS, Choice, Lab, Trial, peak, rms
from cosim.jobs.paper.numbers import number
from cosim.report.page import Page
from cosim.report.plots import BLUE, GREEN, PURPLE, TRUTH, Panels, draw
from cosim.results.words import clock
from diag.baselines.observers import Gains

NAME, INCIPIENT, HEALTHY, STEP = "actuator-faults", "1", "2", "3"
# Each estimator by the suffix of its column.
ESTIMATORS = {"SMO": ("sliding mode observer", PURPLE), "AO": ("adaptive observer", GREEN), "": ("proposed", BLUE)}
CLOSE, START_UP = 0.1, 0.03
SPEED = OpenValue("observer_speed", "poles {} × the filter's", (0.25, 0.5, 0.7, 0.8, 0.9, 1, 1.4, 2))
LAYER = OpenValue("layer", "boundary layer {}", (0, 0.1, 0.3, 0.4, 0.5, 1, 3))
# Observers as the paper describes them, and as good as ours can be made.
TUNINGS = {"slower": Choice(observer_speed=0.5, layer=0, one_pole=True), "the filter's poles": Choice()}


def rise_time(trial: Trial, estimator: str) -> float:
    """From the step fault until the estimate stays within 10 % of it."""
    error, onset = trial.error("fa", STEP, estimator), trial.onset("actuator", STEP)
    outside = ~(np.abs(error) <= 0.1 * abs(trial.true("fa", STEP)[-1]))
    return np.inf if outside[-1] else float(trial.samples.time[np.flatnonzero(outside)[-1]]) - onset


def jitter(trial: Trial, estimator: str) -> float:
    """The standard deviation of the healthy unit's estimate."""
    return float(np.std(trial.during(trial.estimate(f"fa{estimator}", HEALTHY), START_UP)))


def _follows(trials: Trials) -> Measured:
    trial = trials(NAME)
    error = np.max([abs(trial.settled(trial.error("fa", unit))) for unit in (INCIPIENT, STEP)])
    return Measured(_mV(error), error < CLOSE)


def _decoupled(trials: Trials) -> Measured:
    trial = trials(NAME)
    before = trial.during(trial.estimate("fa", INCIPIENT), 0, trial.onset("actuator", INCIPIENT))
    largest = np.max([peak(before), peak(trial.estimate("fa", HEALTHY))])
    return Measured(_mV(largest), largest < CLOSE and _follows(trials).passes)


def _faster(trials: Trials) -> Measured:
    times = {estimator: rise_time(trials(NAME), estimator) * 1e3 for estimator in ESTIMATORS}
    figure = f"{number(times[''])} ms; SMO {number(times['SMO'])} ms, AO {number(times['AO'])} ms"
    return Measured(figure, all(times[""] < times[observer] < np.inf for observer in ("SMO", "AO")))


def _chatters(trials: Trials) -> Measured:
    """A second pole would remove the switching, and leave only a slow error that depends on the noise."""
    trial = trials(NAME)
    sliding, proposed = jitter(replace(trial, choice=replace(trial.choice, one_pole=True)), "SMO"), jitter(trial, "")
    return Measured(f"SMO {_mV(sliding)}, proposed {_mV(proposed)}", sliding > 2 * proposed)


def _claim(statement: str, test: str, measure: Callable[[Trials], Measured], value: OpenValue | None = None) -> Claim:
    return Claim(statement, test, measure, value, ("compensate",), general=value is None)


CLAIMS = (
    _claim("The estimate follows an incipient and a step fault", f"settled error under {CLOSE} V", _follows),
    _claim("Loads, line faults and neighbours do not move it", f"a healthy unit's peak under {CLOSE} V", _decoupled),
    _claim("Both observers respond more slowly", "time until within 10 % of the step fault", _faster, SPEED),
    _claim(
        "The sliding mode observer chatters",
        "with a filter of one pole, over twice the proposed estimate's jitter",
        _chatters,
        LAYER,
    ),
)


def section(page: Page, lab: Lab) -> None:
    scenario = lab.scenario(NAME)
    gains = Gains.of(scenario.grid.units[0], scenario.sample_time, scenario.diagnosis)
    describe(page, NAME)
    page.figure(f"{NAME}-signals", signals_figure(lab, NAME), "Section 5.1: the measured voltages and currents.")
    page.text(
        "The paper gives no gains for the observers, so both comparisons depend on the tuning. Their poles are "
        f"multiples of the filter's two slowest, {gains.slow:g} and {gains.fast:g} rad/s. The boundary layer is a "
        f"multiple of what the injection of {gains.rho:g} V moves in one sample, {gains.delta:.2f} A at unit 1. "
        "Zero is a sign function. The observers get the same compensation as the filter. On the switched plant, "
        "the jitter of an observer with one pole also holds the converter's ripple."
    )
    caption = (
        "Section 5.1: the actuator fault at each unit, and its three estimates. The observers are the slower ones of "
        "the table below: half of the filter's poles, and for the sliding mode observer a sign function and one pole. "
        "Unit 2 is healthy, and on a finer scale."
    )
    page.figure(NAME, _figure(lab, next(iter(TUNINGS.values()))), caption)
    ways = [("proposed", "", Choice())]
    ways += [(f"{ESTIMATORS[key][0]}: {words}", key, way) for words, way in TUNINGS.items() for key in ("SMO", "AO")]
    rows = [(name, *_figures(trial, key)) for name, key, way in ways for trial in lab.both(NAME, way)]
    page.table(("Estimator", "Plant", "Within 10 % of the step", "RMS error, incipient fault", "Jitter"), rows)


def _figures(trial: Trial, estimator: str) -> tuple[str, ...]:
    error = rms(trial.error("fa", INCIPIENT, estimator))
    return trial.plant, clock(rise_time(trial, estimator)), f"{error:.3f} V", _mV(jitter(trial, estimator))


def _mV(volts: float) -> str:
    return f"{volts * 1e3:.1f} mV"


def _figure(lab: Lab, choice: Choice) -> Panels:
    units = (INCIPIENT, HEALTHY, STEP)
    panels = Panels(len(PLANTS), len(units))
    panels.label([f"f_a, {plant} (V)" for plant in PLANTS], [f"Unit {unit}" for unit in units])
    for row, trial in enumerate(lab.both(NAME, choice)):
        for axes, unit in zip(panels.axes[row], units, strict=True):
            draw(axes, trial.trace(trial.true("fa", unit)), "truth", **TRUTH)
            for width, (key, (name, colour)) in zip((1.6, 1.2, 1.2), ESTIMATORS.items(), strict=True):
                draw(axes, trial.trace(trial.estimate(f"fa{key}", unit)), name, color=colour, linewidth=width)
    return panels
