within DCMicrogrid.Control;
model StateFeedback "The voltage controller of equation (3)"
  extends PartialController(traits(startsSettled=true, gain_V=K1, gain_I=K2));
  parameter SI.Ratio K1 = -15 "Gain on the bus voltage";
  parameter SI.Resistance K2 = -2 "Gain on the filter current";
  parameter SI.Rate K3 = 70 "Gain on the integrator";
  input SI.Voltage deltav = 0 "Process noise on the integrator";
  SI.Flux v "Integral of the voltage error";
initial equation
  u = u_steady;
equation
  der(v) = noEvent(if stopped > 0 then Parts.fade(v, 2*host.f_sw) else V_ref - V + deltav);
  u = K1*V + K2*I_t + K3*v;
  annotation (
    Documentation(info="<html>
<p>u = K1*V + K2*I_t + K3*v, where v is the integral of V_ref - V. It is meant for a buck.</p>
</html>"));
end StateFeedback;
