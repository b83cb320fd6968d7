within DCMicrogrid.Control;
model ISS "The input-to-state stable voltage controller of Ferguson and Cucuzzella, for a buck with a ZIP load"
  extends PartialController(traits(startsSettled=true, gain_V=1 - E - k_s*A*C_model, gain_I=R_model - k_s*L_model,
    rate=b*abs(k_z)/a));
  parameter Real Kp(unit="1/H") = 50 "Proportional weight";
  parameter Real Ki(unit="1/H") = 1 "Integral weight";
  parameter SI.Resistance A = 1.5 "How strongly the charge's error is mixed into the flux";
  parameter Real Kd1 = 225 "Damping";
  parameter SI.Resistance R_model = host.R "The filter's resistance, as the controller knows it";
  parameter SI.Inductance L_model = host.L_t "Its inductance";
  parameter SI.Capacitance C_model = host.C_t "Its capacitance";
  SI.Flux x_c "The controller's state";
protected
  parameter Real E = (1/Kp + A*A*C_model)/L_model;
  parameter Real a = Kd1 + E*A;
  parameter Real b = A/(2*Kp*L_model);
  parameter Real k_z = (a - b)*Ki "Gain on x_c";
  parameter Real k_s = a*Kp + k_z "Gain on s";
  SI.Voltage e = V - V_ref;
  SI.Flux s = L_model*I_t + A*C_model*e;
  SI.Voltage y = k_z*x_c - k_s*s;
initial equation
  u = u_steady;
equation
  der(x_c) = noEvent(if stopped > 0 then Parts.fade(x_c, 2*host.f_sw) else (b/a)*y - e/(Kp*L_model));
  u = V + R_model*I_t - E*e + y;
  annotation (
    Documentation(info="<html>
<p>The law of <i>Increasing the region of attraction in DC microgrids</i>. It holds V at V_ref without knowing the
load.</p>
</html>"));
end ISS;
