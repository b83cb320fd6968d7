within DCMicrogrid;
model Filter "The RLC filter of equation (1), with a resistance in series with the capacitor"
  parameter SI.Resistance R_esr "Series resistance of the capacitor";
  input SI.Resistance R_t "Resistance of the inductor";
  input SI.Inductance L_t "Inductance";
  input SI.Capacitance C_t "Capacitance";
  input SI.Voltage V_source "Voltage of the converter";
  input SI.Voltage V "Bus voltage";
  input SI.Current I_lines "Current into the lines";
  input SI.Current I_load "Current into the load";
  input SI.VoltageSlope delta_V "Process noise on the capacitor's voltage";
  input SI.CurrentSlope delta_It "Process noise on the current";
  SI.Voltage V_C "Voltage of the capacitor";
  SI.Current I_t "Current of the inductor";
  SI.Voltage V_open "The bus voltage if the load drew nothing";
equation
  der(V_C) = (I_t - I_lines - I_load)/C_t + delta_V;
  der(I_t) = (V_source - V - R_t*I_t)/L_t + delta_It;
  V_open = V_C + R_esr*(I_t - I_lines);
end Filter;
