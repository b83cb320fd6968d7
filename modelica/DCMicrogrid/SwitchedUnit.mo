within DCMicrogrid;
model SwitchedUnit "The paper's unit under PWM: a buck with state feedback"
  extends SwitchedConverter(redeclare Control.StateFeedback controller(K1=K1, K2=K2, K3=K3, deltav=deltav,
    V=V_seen, I_t=filter.I_t + Itbias, V_ref=V_set, V_dc=V_dc, u_steady=u_steady));
  parameter SI.Ratio K1 = -15 "Gain on the bus voltage";
  parameter SI.Resistance K2 = -2 "Gain on the filter current";
  parameter SI.Rate K3 = 70 "Gain on the integrator";
  input SI.Voltage deltav = 0 "Process noise on dv/dt";
end SwitchedUnit;
