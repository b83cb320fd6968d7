within DCMicrogrid;
model Controller "The voltage controller of equation (3)"
  parameter SI.Ratio K1 "Gain on the bus voltage";
  parameter SI.Resistance K2 "Gain on the filter current";
  parameter SI.Rate K3 "Gain on the integrator";
  parameter SI.Voltage V_ref "Voltage reference";
  input SI.Voltage V "Bus voltage";
  input SI.Current I_t "Filter current";
  input SI.Voltage delta_v "Process noise on the integrator";
  SI.Flux v "Integral of the voltage error";
  SI.Voltage u "The voltage asked of the converter";
equation
  der(v) = V_ref - V + delta_v;
  u = K1*V + K2*I_t + K3*v;
end Controller;
