within DCMicrogrid.Control;
model PI "Cascaded PI with droop and a current limit: digital in a switched converter, continuous in an averaged one"
  extends PartialController(traits(startsSettled=true, R_steady=R_droop*startShare, gain_V=-Kp_i*Kp_v,
    gain_I=Kp_i*(1 + Kp_v*R_droop)));
  import DCMicrogrid.Parts.fade;
  import DCMicrogrid.Parts.limit;
  parameter SI.Resistance R_droop = 0 "Droop resistance";
  parameter SI.Current I_max = 1e12 "Limit on the filter current";
  parameter SI.Conductance Kp_v = crossover*host.C_t/startShare "Proportional gain of the voltage loop";
  parameter Real Ki_v(unit="S/s") = Kp_v*Kp_v*startShare/(5*host.C_t) "Integral gain of the voltage loop";
  parameter SI.Resistance Kp_i = 0.31416*host.f_sw*host.L_t "Proportional gain of the current loop";
  parameter Real Ki_i(unit="Ohm/s") = Kp_i*Kp_i/(10*host.L_t) "Integral gain of the current loop";
  SI.Current x_v "Integrator of the voltage loop";
  SI.Voltage x_i "Integrator of the current loop";
protected
  parameter SI.Time T = 1/host.f_sw;
  parameter SI.Current I_min = if host.diode then 0 else -I_max;
  parameter SI.Ratio startShare = host.direction*(host.back_bus - host.rail_bus
    *(host.back_dc*host.V_dc + host.back_bus*host.V_ref)/(host.rail_dc*host.V_dc + host.rail_bus*host.V_ref));
  parameter SI.Rate crossover = if host.rail_bus > 0 and I_max < 1e11 then min(Kp_i/8, host.V_dc/(4*I_max))/host.L_t
    else Kp_i/(8*host.L_t)
    "Of the voltage loop, if its gains are left out. A boost's stays below its right-half-plane zero";
  SI.Current I_o = host.direction*I_t*(host.back_bus - host.rail_bus
    *(host.back_dc*V_dc + host.back_bus*V_ref)/(host.rail_dc*V_dc + host.rail_bus*V_ref))
    "The output current, without losses: I_t in a buck, and I_t*V_dc/V_ref in a boost";
  SI.Voltage V_back = host.back_dc*V_dc + host.back_bus*V "V in a buck, and V_dc in a boost";
  SI.Voltage e_v = V_ref - R_droop*I_o - V;
  SI.Current e_i = limit(Kp_v*e_v + x_v, I_min, I_max) - I_t;
  SI.Voltage y_steady = host.direction*(u_steady - V_back);
initial equation
  // An integrator without a gain stays at zero.
  x_v = noEvent(if Ki_v <= 0 then 0 elseif Ki_i > 0 then I_t else I_t + y_steady/Kp_i);
  x_i = noEvent(if Ki_i > 0 then y_steady else 0);
  if host.switched then
    u = u_steady;
  end if;
equation
  if host.switched then
    when sample(host.t_first, T) then
      x_v = (1 - stopped)*limit(pre(x_v) + T*Ki_v*e_v, I_min, I_max);
      x_i = (1 - stopped)*limit(pre(x_i) + T*Ki_i*e_i, -V_dc, V_dc);
      u = V_back + host.direction*(Kp_i*e_i + x_i);
    end when;
  else
    der(x_v) = noEvent(if stopped > 0 then fade(x_v, 2/T)
      elseif x_v >= I_max and e_v > 0 or x_v <= I_min and e_v < 0 then 0 else Ki_v*e_v);
    der(x_i) = noEvent(if stopped > 0 then fade(x_i, 2/T) elseif abs(x_i) >= V_dc and x_i*e_i > 0 then 0 else Ki_i*e_i);
    u = V_back + host.direction*(Kp_i*e_i + x_i);
  end if;
  annotation (
    Documentation(info="<html>
<p>The outer loop turns V_ref - R_droop*I_o - V into a current, within I_max, and not below zero with a diode.
The inner loop follows that current. In a switched converter both run once, at the start of each carrier period.</p>
<p>Gains that are left out are designed: the current loop crosses over at f_sw/20, and the voltage loop is 8 times
slower. Give a boost its I_max, which keeps the voltage loop below the right-half-plane zero. A grid must start below
I_max.</p>
</html>"));
end PI;
