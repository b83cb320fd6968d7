"""Controllers as users write them, through `--modelica`."""

import numpy as np
import pytest

from cosim import InputError, load_scenario, run_scenario
from tests.support.plant_cases import each_plant

PAPERS_LAW = """
model Own "The paper's controller, from an integrator that starts at zero"
  extends DCMicrogrid.PartialController;
  parameter Real k = 50;
  Real z(start = 0, fixed = true);
equation
  der(z) = V_ref - V;
  u = -15*V - 2*I_t + k*z;
end Own;
"""
PACKAGE = """
package Lab
  function saturate
    input Real x;
    input Real most;
    output Real y;
  algorithm
    y := if x > most then most elseif x < -most then -most else x;
  end saturate;

  model Sampled "A digital PI at 100 µs, with droop, a limiter and the usual functions"
    extends DCMicrogrid.PartialController;
    parameter Modelica.Units.SI.Time T = 1e-4;
    parameter Real droop = 0.1;
    parameter Boolean soft = true;
    constant Real pi = Modelica.Constants.pi;
    discrete Real x(start = 3);
    Real filtered(start = 1);
  protected
    Real e = V_ref - droop*filtered - V;
  equation
    der(filtered) = 2*pi*500*(I_t - filtered);
    when sample(0, T) then
      x = saturate(pre(x) + 200*T*e, 40);
    end when;
    u = min(max(V + 6*((if soft then 20*Modelica.Math.tanh(e/10) else 2*e) + x - I_t), 0), V_dc)
      + 0*exp(-abs(e))*sign(sin(e));
  end Sampled;
end Lab;
"""


def with_own(folder, source, control="Own", encoding="utf-8", **parameters):
    """Two units of the paper's, the first with the user's controller, and a load step there."""
    file = folder / "own file.mo"
    file.write_text(source, encoding=encoding)
    filter_ = {"R_t": 0.2, "L_t": 1.8e-3, "C_t": 2.2e-3, "V_ref": 48, "P": 150}
    own = {"control": control, "parameters": parameters} if control else {"K": [-15, -2, parameters["k"]]}
    tables = {
        "stop": 0.06,
        "noise": {"process": 0, "measurement": 0, "line": 0},
        "unit": [{"name": "a", **filter_, **own}, {"name": "b", **filter_, "control": "pi", "R_droop": 0.2}],
        "line": [{"name": "1", "from": "a", "to": "b", "R": 0.2, "L": 2e-5}],
        "event": [{"kind": "load", "unit": "a", "at": 0.02, "P": 250}],
    }
    return load_scenario(tables, modelica=[file])


@each_plant
def test_the_papers_law_from_any_start_is_the_built_in_one(kind, tmp_path):
    own, built_in = (
        run_scenario(with_own(tmp_path, PAPERS_LAW, control, "utf-8-sig", k=700), kind) for control in ("Own", None)
    )
    assert np.ptp(built_in.signals["V_a"]) > 0.1
    assert own.signals["V_a"] == pytest.approx(built_in.signals["V_a"], abs=2e-3)
    assert own.summary["score"]["false_alarms"] == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("der(z) = V_ref - V;", "if V > 2*V_ref then der(z) = 0; else der(z) = V_ref - V; end if;"),
        ("(start = 0, fixed = true);", "; initial equation der(z) = 0;"),
        ("-15*V - 2*I_t + k*z", "max(0, min(V_dc, -15*V - 2*I_t + k*z))"),
    ],
    ids=["if equation", "starts at rest", "starts at its limit"],
)
def test_other_ways_to_write_it_start_settled_too(old, new, tmp_path):
    V = run_scenario(with_own(tmp_path, PAPERS_LAW.replace(old, new), k=50), "averaged").signals["V_a"]
    assert V[:2000] == pytest.approx(48, abs=1e-3)
    assert V[2000:].min() < 47.8


@each_plant
def test_a_sampled_controller_of_a_package_starts_settled_on_its_droop(kind, tmp_path):
    signals = run_scenario(with_own(tmp_path, PACKAGE, "Lab.Sampled", "latin-1", droop=0.3, soft=True), kind).signals
    V, I_t = (signals[name][:2000].reshape(-1, 10).mean(axis=1) for name in ("V_a", "It_a"))
    assert np.ptp(V) < 1e-3
    assert V.mean() == pytest.approx(48 - 0.3 * I_t.mean(), abs=0.01)


@pytest.mark.parametrize(
    ("source", "control", "parameters", "told"),
    [
        (PAPERS_LAW, "Owm", {}, "Owm"),
        (PAPERS_LAW, "Own", {"kk": 1}, "kk"),
        (PAPERS_LAW, "Own", {"k": -50}, "not stable"),
        (PAPERS_LAW.replace("k*z;", "k*z"), "Own", {}, r"unexpected `end`.*own file\.mo:9"),
        (PAPERS_LAW.replace("k*z", "k*zz"), "Own", {}, "zz"),
        (PAPERS_LAW.replace("k*z", "k*delay(z, 1e-4)"), "Own", {}, "delay.*OpenModelica"),
        (PAPERS_LAW.replace("  u = -15*V - 2*I_t + k*z;", ""), "Own", {}, "equation for u.*1 too few"),
        (PAPERS_LAW.replace("  Real z", "Modelica.Blocks.Math.Gain g; Real z"), "Own", {}, "Gain.*OpenModelica"),
        (PAPERS_LAW.replace("k*z", "k*z - der(I_t)"), "Own", {}, r"der\(I_t\).*OpenModelica"),
        ("model Own Real y; equation y = 1; end Own;", "Own", {}, "PartialController"),
    ],
    ids=["class", "parameter", "unstable", "syntax", "variable", "delay", "no u", "library", "slope", "no controller"],
)
def test_a_mistake_is_named(source, control, parameters, told, tmp_path):
    with pytest.raises(InputError, match=f"(?s){told}"):
        run_scenario(with_own(tmp_path, source, control, **parameters), "averaged")
