within DCMicrogrid;
model AveragedUnit "The paper's unit: an ideal source with state feedback, and no ripple, parasitics or duty limit"
  extends AveragedConverter(redeclare Control.StateFeedback controller(K1=K1, K2=K2, K3=K3, deltav=deltav,
    V=V_seen, I_t=I_seen, V_ref=V_set, V_dc=V_dc_seen, u_steady=u_steady, stopped=halted, host(f_sw=f_sw)),
    headroom=1e9, P=100);
  parameter SI.Ratio K1 = -15 "Gain on the bus voltage";
  parameter SI.Resistance K2 = -2 "Gain on the filter current";
  parameter SI.Rate K3 = 70 "Gain on the integrator";
  input SI.Voltage deltav = 0 "Process noise on dv/dt";
  annotation (
    Icon(graphics={
      Text(extent={{-85,95},{10,55}}, textString="K")}),
    Documentation(info="<html>
<p>Equations (1) and (3): an AveragedConverter that is a buck without a duty limit. Its controller is u = K1*V +
K2*I_t + K3*v, where v is the integral of V_ref - V. The defaults are those of the paper's first unit.</p>
</html>"));
end AveragedUnit;
