within DCMicrogrid.Control;
model CurrentDroop "The filtered voltage sets the current, which a PI loop follows: digital in a switched converter"
  extends PartialController(traits(startsSettled=true, R_steady=R_droop, gain_V=-Kp_i/R_droop, gain_I=Kp_i,
    rate=1/tau));
  import DCMicrogrid.Parts.fade;
  import DCMicrogrid.Parts.limit;
  parameter SI.Resistance R_droop = 0.5 "Fall of the voltage for each ampere of I_t";
  parameter SI.Time tau = 5e-4 "Time constant of the filter on V";
  parameter SI.Current I_max = 1e12 "Limit on the filter current";
  parameter SI.Resistance Kp_i = 0.31416*host.f_sw*host.L_t "Proportional gain of the current loop";
  parameter Real Ki_i(unit="Ohm/s") = Kp_i*Kp_i/(10*host.L_t) "Integral gain of the current loop";
  SI.Voltage V_f "The voltage behind an analog filter, which takes the ripple out";
  SI.Voltage x_i "Integrator of the current loop";
protected
  parameter SI.Time T = 1/host.f_sw;
  SI.Voltage V_back = host.back_dc*V_dc + host.back_bus*V "V in a buck, and V_dc in a boost";
  SI.Current e_i = limit((V_ref - V_f)/R_droop, if host.diode then 0 else -I_max, I_max) - I_t;
initial equation
  V_f = V;
  x_i = host.direction*(u_steady - V_back);
  if host.switched then
    u = u_steady;
  end if;
equation
  der(V_f) = (V - V_f)/tau;
  if host.switched then
    when sample(host.t_first, T) then
      x_i = (1 - stopped)*limit(pre(x_i) + T*Ki_i*e_i, -V_dc, V_dc);
      u = V_back + host.direction*(Kp_i*e_i + x_i);
    end when;
  else
    der(x_i) = noEvent(if stopped > 0 then fade(x_i, 2/T) elseif abs(x_i) >= V_dc and x_i*e_i > 0 then 0 else Ki_i*e_i);
    u = V_back + host.direction*(Kp_i*e_i + x_i);
  end if;
  annotation (
    Documentation(info="<html>
<p>The current follows (V_ref - V_f)/R_droop, within I_max, where V_f is V behind a first-order filter. The current
loop is that of PI. A grid must start below I_max.</p>
</html>"));
end CurrentDroop;
