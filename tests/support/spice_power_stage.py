"""A grid's power stage in ngspice, from switches and diodes, with each gate driven by the duties of a run.

Nothing here knows which diode conducts in a dead time, behind an open switch or in a breaker's clamp: ngspice finds it.
There is no control loop, so an error in the plant's volt-seconds adds up, and is not corrected.
"""

import subprocess
from types import SimpleNamespace

import numpy as np

from tests.support.exact_plant import Circuit

EDGE = 1e-9
# The resistance of a closed switch. The rest of R_on is in series with the inductor, so that the diodes have it too.
CLOSED = 1e-5


def replay_in_ngspice(scenario, duties, folder, trips=None, step=2e-7):
    """V of each node, I_t of each unit, and Ia and Ib of each line, at each sample.

    Events may be load steps, shorts and open switches. `trips` has the time at which a line's breakers open.
    """
    grid, start = scenario.grid, Circuit(scenario, switched=True)
    n, probes = len(grid.nodes), {}
    probes["V"] = [f"v(bus{i})" for i in range(n)]
    probes["It"] = [f"i(Vt{i})" for i in range(len(grid.units))]
    probes |= {f"I{end}": [f"i(V{end}{k})" for k in range(len(grid.lines))] for end in "ab"}
    signals = " ".join(name for names in probes.values() for name in names)
    cards = [
        "power stage",
        *(_node(scenario, i, node, start.x[i]) for i, node in enumerate(grid.nodes)),
        *(_converter(scenario, i, leg.unit, start.x[leg.I_t], duties[i]) for i, leg in enumerate(start.legs)),
        *(_line(scenario, k, x, start.x[n + 2 * k], (trips or {}).get(x.name)) for k, x in enumerate(grid.lines)),
        f".model switch SW(vt=0.5 ron={CLOSED} roff=1e6)",
        ".model diode D(is=1e-6 n=0.02)",
        ".options method=gear reltol=1e-5",
        f".tran {step} {scenario.stop} 0 {step} uic",
        f".control\nrun\nset wr_singlescale\nset numdgt=12\nwrdata signals.txt {signals}\nquit\n.endc\n.end",
    ]
    (folder / "stage.cir").write_text("\n".join(cards) + "\n")
    subprocess.run(["ngspice", "-b", "stage.cir"], cwd=folder, check=True, capture_output=True, timeout=120)
    time, *columns = np.loadtxt(folder / "signals.txt").T
    assert time[-1] > 0.999 * scenario.stop, "ngspice gave up"
    instants = np.maximum(np.arange(scenario.n_samples) * scenario.sample_time, 10 * EDGE)  # Once the gates are on.
    sampled = (np.interp(instants, time, column) for column in columns)
    return SimpleNamespace(**{key: np.array([next(sampled) for _ in names]) for key, names in probes.items()})


def _events(scenario, kind, name):
    return [event for event in scenario.events if event.kind == kind and name in (event.unit, event.line)]


def _pulses(spans):
    """A source that is 1 V within these spans of time, and else 0 V. Each edge comes just after its time."""
    corners = ((a + EDGE, 0, a + 2 * EDGE, 1, b + EDGE, 1, b + 2 * EDGE, 0) for a, b in spans if b > a + 3 * EDGE)
    return "PWL(0 0 " + " ".join(f"{x:.12g}" for corner in corners for x in corner) + ")"


def _node(scenario, i, node, V_C):
    steps = "".join(f"+{x.P - node.P}*(time>{x.at + EDGE})" for x in _events(scenario, "load", node.name))
    return f"""\
Resr{i} bus{i} c{i} {node.R_esr}
Ct{i} c{i} 0 {node.C_t} ic={V_C}
Bload{i} bus{i} 0 I=({node.P}{steps})*v(bus{i})/max(v(bus{i}),{node.V_ref / 2})^2+{node.G}*v(bus{i})+{node.I}
.ic v(bus{i})={V_C} v(c{i})={V_C}"""


def _converter(scenario, i, unit, I_t, duty):
    """Each switch closes one dead time after the other has opened."""
    c, T = unit.converter, 1 / unit.converter.f_sw
    per_period = round(T / scenario.sample_time)
    widths = duty[per_period::per_period]  # A sample at the start of a period shows the last period's duty.
    middles = (np.arange(len(widths)) + 0.5) * T
    rises, falls = middles - widths * T / 2, middles + widths * T / 2
    spans = {
        "upper": list(zip(rises + c.t_dead, falls, strict=True)),
        "lower": list(zip([0, *(falls + c.t_dead)], [*rises, scenario.stop], strict=True)),
    }
    for event in _events(scenario, "switch_open", unit.name):
        for which in spans if event.which == "both" else [event.which]:
            spans[which] = [(a, min(b, event.at)) for a, b in spans[which]]
    rail, first, last = (
        (f"bus{i}", f"dc{i}", f"leg{i}") if unit.topology == "boost" else (f"dc{i}", f"leg{i}", f"bus{i}")
    )
    return f"""\
Vdc{i} dc{i} 0 {c.V_dc}
Vupper{i} upper{i} 0 {_pulses(spans["upper"])}
Vlower{i} lower{i} 0 {_pulses(spans["lower"])}
Supper{i} {rail} leg{i} upper{i} 0 switch
Slower{i} leg{i} 0 lower{i} 0 switch
Dupper{i} leg{i} {rail} diode
Dlower{i} 0 leg{i} diode
Vt{i} {first} m{i} 0
Rt{i} m{i} n{i} {unit.R_t + c.R_on - CLOSED}
Lt{i} n{i} {last} {unit.L_t} ic={I_t}"""


def _line(scenario, k, line, current, trip):
    """Two segments with the short between them. At each end is a contact, with a clamp across it."""
    a, b = (f"bus{scenario.grid.index[name]}" for name in (line.source, line.target))
    short = next(iter(_events(scenario, "short", line.name)), None)
    p, fault = (short.position, f"(time>{short.at + EDGE})/{short.R_f}") if short else (0.5, "0")
    V_clamp, opens = scenario.protection.V_clamp or 1e4, trip or 2 * scenario.stop

    def breaker(end, outer, inner):
        across = f"v({outer},{inner})"
        return f"""\
Scontact{end}{k} {outer} {inner} closed{k} 0 switch
Bclamp{end}{k} {outer} {inner} I=(max({across}-{V_clamp},0)+min({across}+{V_clamp},0))/{CLOSED}"""

    return f"""\
Vclosed{k} closed{k} 0 PWL(0 1 {opens + EDGE} 1 {opens + 2 * EDGE} 0)
Va{k} {a} ia{k} 0
{breaker("a", f"ia{k}", f"a{k}")}
Rfirst{k} a{k} f{k} {p * line.R - CLOSED}
Lfirst{k} f{k} middle{k} {p * line.L} ic={current}
Bshort{k} middle{k} 0 I=v(middle{k})*(1e-6+{fault})
Rsecond{k} middle{k} g{k} {(1 - p) * line.R - CLOSED}
Lsecond{k} g{k} b{k} {(1 - p) * line.L} ic={current}
{breaker("b", f"b{k}", f"ib{k}")}
Vb{k} ib{k} {b} 0"""
