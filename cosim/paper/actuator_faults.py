"""Section 5.1: the actuator fault estimator beside two observers."""

import numpy as np

from cosim.paper.claims import Claim, Measured, Trials
from cosim.paper.lab import PLANTS, Lab, Trial, peak, rms
from cosim.report.page import Page
from cosim.report.plots import BLUE, GREEN, PURPLE, TRUTH, Panels, draw, short
from cosim.results.verdict import clock, listed
from diag.baselines.observers import Gains

NAME, INCIPIENT, HEALTHY, STEP = "actuator-faults", "1", "2", "3"
# Each estimator by the suffix of its column.
ESTIMATORS = {"SMO": ("sliding mode observer", PURPLE), "AO": ("adaptive observer", GREEN), "": ("proposed", BLUE)}
CLOSE, START_UP = 0.1, 0.03


def rise_time(trial: Trial, estimator: str) -> float:
    """From the step fault until the estimate stays within 10 % of it."""
    error, onset = trial.error("fa", STEP, estimator), trial.onset("actuator", STEP)
    outside = np.abs(error) > 0.1 * abs(trial.true("fa", STEP)[-1])
    return float(trial.samples.time[np.flatnonzero(outside)[-1]]) - onset


def jitter(trial: Trial, estimator: str) -> float:
    """The standard deviation of the healthy unit's estimate."""
    return float(np.std(trial.during(trial.estimate(f"fa{estimator}", HEALTHY), START_UP)))


def _follows(trials: Trials) -> Measured:
    trial = trials(NAME)
    error = max(abs(trial.settled(trial.error("fa", unit))) for unit in (INCIPIENT, STEP))
    return Measured(f"{error * 1e3:.1f} mV", error < CLOSE)


def _decoupled(trials: Trials) -> Measured:
    trial = trials(NAME)
    before = trial.during(trial.estimate("fa", INCIPIENT), 0, trial.onset("actuator", INCIPIENT))
    largest = max(peak(before), peak(trial.estimate("fa", HEALTHY)))
    return Measured(f"{largest * 1e3:.1f} mV", largest < CLOSE)


def _faster(trials: Trials) -> Measured:
    times = {estimator: rise_time(trials(NAME), estimator) for estimator in ESTIMATORS}
    figure = f"{times[''] * 1e3:.1f} ms; SMO {times['SMO'] * 1e3:.1f} ms, AO {times['AO'] * 1e3:.1f} ms"
    return Measured(figure, times[""] < min(times["SMO"], times["AO"]))


def _chatters(trials: Trials) -> Measured:
    sliding, proposed = jitter(trials(NAME), "SMO"), jitter(trials(NAME), "")
    return Measured(f"SMO {sliding * 1e3:.1f} mV, proposed {proposed * 1e3:.1f} mV", sliding > 2 * proposed)


CLAIMS = (
    Claim("The estimate follows an incipient and a step fault", f"settled error under {CLOSE} V", _follows),
    Claim("Loads, line faults and neighbours do not move it", f"a healthy unit's peak under {CLOSE} V", _decoupled),
    Claim("Both observers respond more slowly", "time until within 10 % of the step fault", _faster),
    Claim("The sliding mode observer chatters", "over twice the proposed estimate's jitter", _chatters),
)


def section(page: Page, lab: Lab) -> None:
    scenario = lab.scenario(NAME)
    gains = Gains.of(scenario.grid.units[0], scenario.sample_time, scenario.diagnosis)
    page.text(
        f"Scenario {NAME}. The paper gives no gains for the observers. Ours take the proposed estimator's compensation "
        f"and its two slowest poles, {gains.slow:g} and {gains.fast:g} rad/s. The sliding gain of unit 1 is "
        f"{gains.rho:g} V, with a boundary layer of {gains.delta:.2f} A."
    )
    page.figure(NAME, _figure(lab), "The three estimators. The lowest row is the healthy unit, on a finer scale.")
    rows = [
        (plant, name, clock(rise_time(trial, key)), f"{rms(trial.error('fa', INCIPIENT, key)):.3f} V", _mV(trial, key))
        for plant, trial in lab.both(NAME)
        for key, (name, _) in reversed(ESTIMATORS.items())
    ]
    page.table(("Plant", "Estimator", "Within 10 % of the step", "RMS error, incipient fault", "Jitter"), rows)
    for plant, trial in lab.both(NAME):
        for measure, quality in ((rise_time, "speed"), (jitter, "jitter")):
            better = [name for key, (name, _) in ESTIMATORS.items() if measure(trial, key) < measure(trial, "")]
            if better:
                page.text(
                    f"On the {plant} plant, the proposed estimator is beaten in {quality} by the {listed(better)}."
                )


def _mV(trial: Trial, estimator: str) -> str:
    return f"{jitter(trial, estimator) * 1e3:.1f} mV"


def _figure(lab: Lab) -> Panels:
    units = (INCIPIENT, STEP, HEALTHY)
    panels = Panels(len(units), len(PLANTS))
    panels.label([f"Fault at unit {short(unit)} (V)" for unit in units], [f"{p.capitalize()} plant" for p in PLANTS])
    for column, (_, trial) in enumerate(lab.both(NAME)):
        for row, unit in enumerate(units):
            draw(panels[row, column], trial.trace(trial.true("fa", unit)), "truth", **TRUTH)
            for width, (key, (name, colour)) in zip((3.0, 1.4, 1.0), ESTIMATORS.items(), strict=True):
                draw(
                    panels[row, column],
                    trial.trace(trial.estimate(f"fa{key}", unit)),
                    name,
                    color=colour,
                    linewidth=width,
                )
    return panels
