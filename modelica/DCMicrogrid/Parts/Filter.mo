within DCMicrogrid.Parts;
model Filter "The inductor of equation (1)"
  input SI.Resistance R "Resistance in the path of the current";
  input SI.Inductance L_t "Inductance";
  input SI.Voltage V_drive "Voltage across both";
  input SI.CurrentSlope delta_It "Process noise on the current";
  SI.Current I_t "Current of the inductor";
equation
  der(I_t) = (V_drive - R*I_t)/L_t + delta_It;
end Filter;
