within DCMicrogrid.Parts;
model Source "A converter's source, with ripple and resistance"
  parameter SI.Voltage V_dc "Nominal voltage";
  parameter SI.Ratio factor "Its true voltage over the nominal one";
  parameter SI.Resistance R "It sags by this times its mean current";
  parameter SI.Frequency f_ripple "Frequency of the ripple";
  input SI.Voltage dV "Added to the nominal voltage";
  input SI.Ratio ripple "Amplitude of the ripple, as a share of V_dc";
  input SI.Time t_ripple "When the ripple rises through zero";
  input SI.Current I_mean "Its mean current";
  input SI.Power P_steady "What it gives at the operating point";
  SI.Voltage V_open = factor*(V_dc + dV
    + noEvent(if ripple > 0 then ripple*V_dc*sin(6.283185307179586*f_ripple*(time - t_ripple)) else 0)) "Without load";
  SI.Voltage V = max(V_open - R*I_mean, 0) "The bridge's diodes keep it from being negative";
  SI.Voltage V_steady = (V_open + sqrt(max(V_open*V_open - 4*R*P_steady, 0)))/2 "V while it gives P_steady";
end Source;
