"""A grid's power stage in ngspice, from switches and diodes, with each gate driven by the duties of a run.

Nothing here knows which diode conducts in a dead time, behind an open switch or in a breaker's clamp: ngspice finds it.
There is no control loop, so an error in the plant's volt-seconds adds up, and is not corrected.
"""

import subprocess
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from cosim.plant import Plant
from tests.support.exact_plant import Circuit

EDGE = 1e-9
# The resistance of a closed switch. The rest of R_on is in series with the inductor, so that the diodes have it too.
CLOSED = 1e-5


def exact_start(scenario):
    """Each capacitor's voltage, filter current and line current at rest, by the exact simulator."""
    circuit, n = Circuit(scenario, switched=True), len(scenario.grid.nodes)
    lines = circuit.x[n : n + 2 * len(scenario.grid.lines) : 2]
    return SimpleNamespace(V_C=circuit.x[:n], I_t=[circuit.x[leg.I_t] for leg in circuit.legs], lines=lines)


def sampled_start(grid, samples, truth):
    """The same from a run's first sample, for what the exact simulator lacks. A boost's upper switch is open then."""
    V, I_t, lines = truth.V[:, 0], samples.It[: len(grid.units), 0], truth.Ia[:, 0]
    net = -np.array([x.P * v / max(v, x.V_ref / 2) ** 2 + x.G * v + x.I for x, v in zip(grid.nodes, V, strict=True)])
    net[: len(I_t)] += I_t * [unit.topology == "buck" for unit in grid.units]
    for line, current in zip(grid.lines, lines, strict=True):
        net[[grid.index[line.source], grid.index[line.target]]] += -current, current
    return SimpleNamespace(V_C=V - net * [node.R_esr for node in grid.nodes], I_t=I_t, lines=lines)


def beside_ngspice(scenario, folder, step=2e-7):
    """The plant's samples and truth, and ngspice's signals from the same first values and under the same duties."""
    with Plant(scenario) as plant:
        plant.watch_breakers()
        samples, truth = plant.advance(scenario.n_samples)
    sensors = replace(scenario.grid.sensors, V_bandwidth=None, It_bandwidth=None)
    with Plant(replace(scenario, grid=replace(scenario.grid, sensors=sensors))) as plant:
        start = sampled_start(scenario.grid, plant.advance(1)[0], truth)
    start.V_read, start.I_read = samples.V[:, 0], samples.It[:, 0]
    return samples, truth, replay_in_ngspice(scenario, samples.d, folder, step=step, start=start)


def replay_in_ngspice(scenario, duties, folder, trips=None, step=2e-7, start=None):
    """V of each node, I_t of each unit, and Ia and Ib of each line, at each sample. V and I_t are behind any filters.

    Events may be steps of loads and sources, stops, shorts, and open or shorted switches. `trips` has the time at
    which a line's breakers open.
    """
    grid, start, probes = scenario.grid, start or exact_start(scenario), {}
    probes["V"] = [f"v(bus{i})" for i in range(len(grid.nodes))]
    probes["It"] = [f"i(Vt{i})" for i in range(len(grid.units))]
    filters = [*_filters(probes["V"], grid.sensors.V_bandwidth, start, "V")]
    filters += _filters(probes["It"], grid.sensors.It_bandwidth, start, "I")
    probes |= {f"I{end}": [f"i(V{end}{k})" for k in range(len(grid.lines))] for end in "ab"}
    signals = " ".join(name for names in probes.values() for name in names)
    cards = [
        "power stage",
        *(_node(scenario, i, node, start.V_C[i]) for i, node in enumerate(grid.nodes)),
        *(_converter(scenario, i, unit, start.I_t[i], duties[i]) for i, unit in enumerate(grid.units)),
        *(_line(scenario, k, x, start.lines[k], (trips or {}).get(x.name)) for k, x in enumerate(grid.lines)),
        *filters,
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


def _filters(probes, corner, start, name):
    """An RC filter behind each probe, which then reads the filter. They start at `start.V_read` and `I_read`."""
    for k, probe in enumerate(probes if corner else ()):
        node, first = f"filtered{name}{k}", getattr(start, f"{name}_read")[k]
        probes[k] = f"v({node})"
        yield f"B{node} 0 {node} I={probe}\nR{node} {node} 0 1\nC{node} {node} 0 {0.5 / np.pi / corner} ic={first}"


def _without(spans, first, last):
    """The spans of time, less that from `first` to `last`."""
    return [part for a, b in spans for part in ((a, min(b, first)), (max(a, last), b)) if part[1] > part[0]]


def _pulses(spans):
    """A source that is 1 V within these spans of time, and else 0 V. Each edge comes just after its time."""
    corners = ((a + EDGE, 0, a + 2 * EDGE, 1, b + EDGE, 1, b + 2 * EDGE, 0) for a, b in spans if b > a + 3 * EDGE)
    return "PWL(0 0 " + " ".join(f"{x:.12g}" for corner in corners for x in corner) + ")"


def _node(scenario, i, node, V_C):
    steps = "".join(f"+{x.P - node.P}*(time>{x.at + EDGE})" for x in _events(scenario, "load", node.name))
    short = next(iter(_events(scenario, "bus_short", node.name)), None)
    spans, shorts = ([(short.at, 2 * scenario.stop)], f"+v(shorted{i})/{short.R_f}") if short else ([], "")
    return f"""\
Vshorted{i} shorted{i} 0 {_pulses(spans)}
Resr{i} bus{i} c{i} {node.R_esr}
Ct{i} c{i} 0 {node.C_t} ic={V_C}
Bload{i} bus{i} 0 I=({node.P}{steps})*v(bus{i})/max(v(bus{i}),{node.V_ref / 2})^2+({node.G}{shorts})*v(bus{i})+{node.I}
.ic v(bus{i})={V_C} v(c{i})={V_C}"""


def _gates(scenario, unit, duty):
    """When each switch is closed: one dead time after the other has opened."""
    c, T = unit.converter, 1 / unit.converter.f_sw
    per_period = round(T / scenario.sample_time)
    # A duty first shows at the sample after the start of the period in which it was computed.
    widths = np.concatenate([duty[: c.duty_delay], duty[1::per_period]])
    middles = (np.arange(len(widths)) + 0.5) * T
    rises, falls = middles - widths * T / 2, middles + widths * T / 2
    spans = {
        "upper": list(zip(rises + c.t_dead, falls, strict=True)),
        "lower": list(zip([0, *(falls + c.t_dead)], [*rises, scenario.stop], strict=True)),
    }
    for event in _events(scenario, "switch_open", unit.name):
        for which in spans if event.which == "both" else [event.which]:
            spans[which] = _without(spans[which], event.at, np.inf)
    for event in _events(scenario, "stop", unit.name):
        resumes = (np.ceil(event.until / T - 1e-6) + c.duty_delay) * T if event.until else np.inf
        spans = {which: _without(closed, event.at, resumes) for which, closed in spans.items()}
    if c.diode:
        spans["upper" if unit.topology == "boost" else "lower"] = []
    for event in _events(scenario, "switch_short", unit.name):
        spans = {which: _without(closed, event.at - 4 * EDGE, np.inf) for which, closed in spans.items()}
        spans[event.which].append((event.at, 2 * scenario.stop))
    return spans


def _source(scenario, i, unit, first):
    """A boost's source is behind a resistor. A buck's current is pulsed, and its mean starts at `first`.

    That mean is the charge less that of one period ago, which a delay line gives.
    """
    c, T = unit.converter, 1 / unit.converter.f_sw
    steps = "".join(f"+{x.more['V_dc'] - c.V_dc}*(time>{x.at + EDGE})" for x in _events(scenario, "source", unit.name))
    unloaded = f"{c.V_dc}{steps}+{c.source_ripple * c.V_dc}*sin({2 * np.pi * c.f_ripple}*time)"
    if not c.R_source:
        return f"Bdc{i} dc{i} 0 V={unloaded}"
    if unit.topology == "boost":
        return f"Bdc{i} open{i} 0 V={unloaded}\nRdc{i} open{i} dc{i} {c.R_source}"
    mean = f"v(q{i})-v(old{i})+{first}*max(1-time/{T},0)"
    for event in _events(scenario, "switch_short", unit.name):  # The current is no longer pulsed.
        mean = f"(time>{event.at}?i(Vt{i})*{int(event.which == 'upper')}:{mean})"
    return f"""\
Bdc{i} open{i} 0 V={unloaded}-{c.R_source}*({mean})
Vdrawn{i} open{i} dc{i} 0
Fq{i} 0 q{i} Vdrawn{i} 1
Cq{i} q{i} 0 {T} ic=0
Eq{i} now{i} 0 q{i} 0 1
Tq{i} now{i} 0 old{i} 0 Z0=1 TD={T} rel=1e9 abs=1e9
Rq{i} old{i} 0 1"""


def _inductor(i, unit, last, I_t):
    """One that saturates is a current source, whose value is the voltage of a capacitor of L_t farads."""
    if not (I_sat := unit.converter.I_sat):
        return f"Lt{i} n{i} {last} {unit.L_t} ic={I_t}"
    return f"""\
Bslope{i} 0 x{i} I=v(n{i},{last})*(1+v(x{i})*v(x{i})/{I_sat**2})
Cx{i} x{i} 0 {unit.L_t} ic={I_t}
Gt{i} n{i} {last} x{i} 0 1"""


def _diode(name, anode, cathode, drop):
    if not drop:
        return f"D{name} {anode} {cathode} diode"
    return f"B{name} {anode} {cathode} I=max(v({anode})-v({cathode})-{drop},0)/{CLOSED}"


def _converter(scenario, i, unit, I_t, duty):
    c, spans, boost = unit.converter, _gates(scenario, unit, duty), unit.topology == "boost"
    rail, first, last = (f"bus{i}", f"dc{i}", f"leg{i}") if boost else (f"dc{i}", f"leg{i}", f"bus{i}")
    return f"""\
{_source(scenario, i, unit, I_t * duty[0])}
Vupper{i} upper{i} 0 {_pulses(spans["upper"])}
Vlower{i} lower{i} 0 {_pulses(spans["lower"])}
Supper{i} {rail} leg{i} upper{i} 0 switch
Slower{i} leg{i} 0 lower{i} 0 switch
{_diode(f"upper{i}", f"leg{i}", rail, c.drop * boost)}
{_diode(f"lower{i}", "0", f"leg{i}", c.drop * (not boost))}
Vt{i} {first} m{i} 0
Rt{i} m{i} n{i} {unit.R_t + c.R_on - CLOSED}
{_inductor(i, unit, last, I_t)}"""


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
