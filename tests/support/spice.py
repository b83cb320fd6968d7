"""A switched grid as an ngspice circuit: two switches a bridge, a sample-and-hold for the duty, and no noise."""

import subprocess

import numpy as np

from cosim.scenario.power_flow import operating_point


def simulate_in_ngspice(scenario, folder, step=0.2e-6):
    """V, I_t and v, each of shape (units, samples). Events may be load, actuator and line steps, and shorts."""
    (folder / "grid.cir").write_text(netlist(scenario, step))
    subprocess.run(["ngspice", "-b", "grid.cir"], cwd=folder, check=True, capture_output=True)
    table = np.loadtxt(folder / "signals.txt")
    times = np.arange(scenario.n_samples) * scenario.sample_time
    signals = np.array([np.interp(times, table[:, 0], column) for column in table[:, 1:].T])
    return signals.reshape(-1, 3, len(times)).swapaxes(0, 1)


def netlist(scenario, step):
    grid = scenario.true_grid()
    signals = " ".join(f"v(bus{i}) i(Vt{i}) v(int{i})" for i in range(len(grid.units)))
    cards = [
        "microgrid",
        *(_unit(scenario, i, grid.units[i], I_t) for i, I_t in enumerate(operating_point(grid).I_t)),
        *(_line(scenario, k, line, grid) for k, line in enumerate(grid.lines)),
        ".model hold SW(vt=0.5 ron=1 roff=1e14)",
        f".save {signals}",
        f".tran {scenario.sample_time} {scenario.stop} 0 {step} uic",
        f".control\nrun\nlinearize\nset wr_singlescale\nset numdgt=9\nwrdata signals.txt {signals}\nquit\n.endc\n.end",
    ]
    return "\n".join(cards) + "\n"


def _steps(scenario, kind, target, height):
    """The sum of the steps of one kind at one unit or line, as an expression of time."""
    events = [event for event in scenario.events if event.kind == kind and target in (event.unit, event.line)]
    assert not any(event.tau or event.until for event in events)
    return "(" + ("+".join(f"({height(event)})*(time>{event.at})" for event in events) or "0") + ")"


def _unit(scenario, i, unit, I_t):
    c, (K1, K2, K3), V = unit.converter, unit.K, unit.V_ref
    T, dead = 1 / c.f_sw, c.t_dead * c.f_sw
    u = V + (unit.R_t + c.R_on) * I_t + c.dead_time_drop * np.sign(I_t)
    P = f"({unit.P}+{_steps(scenario, 'load', unit.name, lambda event: event.P - unit.P)})"
    fa = _steps(scenario, "actuator", unit.name, lambda event: event.size)
    rise, fall = f"(1-v(duty{i}))/2+{dead}*(i(Vt{i})>0)", f"(1+v(duty{i}))/2+{dead}*(i(Vt{i})<0)"
    return f"""\
Vdc{i} dc{i} 0 {c.V_dc}
Supper{i} dc{i} leg{i} gate{i} 0 bridge{i}
Slower{i} leg{i} 0 0 gate{i} bridge{i}
.model bridge{i} SW(vt=0 ron={c.R_on} roff=1e9)
Vt{i} leg{i} a{i} 0
Rt{i} a{i} b{i} {unit.R_t}
Lt{i} b{i} bus{i} {unit.L_t} ic={I_t}
Resr{i} bus{i} c{i} {c.R_esr}
Ct{i} c{i} 0 {unit.C_t} ic={V}
Bload{i} bus{i} 0 I={P}*v(bus{i})/max(v(bus{i}),{V / 2})^2+{unit.G}*v(bus{i})+{unit.I}
Bint{i} 0 int{i} I={V}-v(bus{i})
Cint{i} int{i} 0 1 ic={(u - K1 * V - K2 * I_t) / K3}
Bu{i} u{i} 0 V=min(max(({K1}*v(bus{i})+({K2})*i(Vt{i})+{K3}*v(int{i})+{fa})/{c.V_dc},0),1)
Vlatch{i} latch{i} 0 PULSE(0 1 0 1n 1n 20n {T})
Slatch{i} u{i} duty{i} latch{i} 0 hold
Cduty{i} duty{i} 0 1n ic={u / c.V_dc}
Bphase{i} phase{i} 0 V=time*{c.f_sw}-floor(time*{c.f_sw})
Bgate{i} gate{i} 0 V=1000*min(v(phase{i})-({rise}),{fall}-v(phase{i}))
.ic v(bus{i})={V} v(c{i})={V}"""


def _line(scenario, k, line, grid):
    """Two segments, with the short between them."""
    a, b = grid.index[line.source], grid.index[line.target]
    p = next((event.position for event in scenario.events if event.kind == "short" and event.line == line.name), None)
    current = (grid.units[a].V_ref - grid.units[b].V_ref) / line.R
    emf = _steps(scenario, "line", line.name, lambda event: event.size * line.R)
    if p is None:
        return f"""\
Bemf{k} e{k} bus{a} V={emf}
Rline{k} e{k} f{k} {line.R}
Lline{k} f{k} bus{b} {line.L} ic={current}"""
    return f"""\
Rfirst{k} bus{a} f{k} {p * line.R}
Lfirst{k} f{k} middle{k} {p * line.L} ic={current}
Bshort{k} middle{k} 0 I=v(middle{k})*(1e-6+{_steps(scenario, "short", line.name, lambda event: 1 / event.R_f)})
Rsecond{k} middle{k} g{k} {(1 - p) * line.R}
Lsecond{k} g{k} bus{b} {(1 - p) * line.L} ic={current}"""
