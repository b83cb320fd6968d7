"""The values that the paper leaves out or cannot mean, read from the scenarios that were run."""

from cosim.jobs.paper.lab import Lab
from cosim.jobs.paper.numbers import number
from cosim.report.page import Page
from cosim.scenario import ScenarioEvent
from diag.grid import Converter


def section(page: Page, lab: Lab) -> None:
    def event(name: str, kind: str) -> ScenarioEvent:
        return max((e for e in lab.scenario(name).events if e.kind == kind), key=lambda e: e.tau or 0)

    def rise(name: str, kind: str, unit: str) -> str:
        found = event(name, kind)
        return f"{found.size:g} {unit}" + (f" with τ = {found.tau * 1e3:g} ms" if found.tau else " as a step")

    case1 = lab.scenario("case1")
    settings, c = case1.diagnosis, case1.grid.units[0].converter or Converter()
    sine, first_load = event("sinusoidal-load", "load_sine"), case1.grid.units[0].P
    rows = [
        ("Source and carrier", "not given", f"{c.V_dc:g} V, {c.f_sw / 1e3:g} kHz, a synchronous half bridge"),
        (
            "Parasitics",
            "not given",
            f"R_on {c.R_on * 1e3:g} mΩ, dead time {c.t_dead * 1e9:g} ns, ESR {c.R_esr * 1e3:g} mΩ",
        ),
        ("Poles of a(p)", "0.1, 0.5 and 1, with no unit", f"{', '.join(f'{p:g}' for p in settings.poles)} rad/s"),
        ("A step of the window", "one sample", f"the mean of {lab.long_stride} samples; T = {settings.window}"),
        ("α and η", "not given", f"{settings.parity_alpha:g} and {number(settings.eta)} /W²"),
        ("Actuator alarm", "no threshold", "noise, voltage tolerance and dead time"),
        ("Incipient actuator fault", "a rate at which it never grows", rise("actuator-faults", "actuator", "V")),
        ("Line fault, section 5.1", "microamperes, in SI units", rise("actuator-faults", "line", "A")),
        ("Line fault, Case I", "microamperes, in SI units", rise("case1", "line", "A")),
        (
            "Line fault, Case II",
            "at 50 ms, and at 60 ms",
            f"{rise('case2', 'line', 'A')}, at {event('case2', 'line').at * 1e3:g} ms",
        ),
        ("Charger", "no size", f"from {first_load:g} to {event('charger-fast', 'load').P:g} W"),
        ("Sinusoidal load", "no size or frequency", f"{sine.amplitude:g} W at {sine.omega:g} rad/s"),
        (
            "Parameter faults",
            "their sizes, but no time or excitation",
            f"a load step from {first_load:g} to {event('parameter-inductor', 'load').P:g} W",
        ),
        ("Load in a short", "P/V, unbounded", "a resistor below V_ref/2"),
    ]
    page.table(("Value", "In the paper", "Ours"), rows, "'dcmg examples NAME' prints a scenario with all its values.")
