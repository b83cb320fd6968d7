within DCMicrogrid.Parts;
model Load "ZIP load on a source with resistance. It solves for its own voltage, so that no algebraic loop remains"
  input SI.Conductance G "Constant conductance";
  input SI.Current I "Constant current";
  parameter SI.Voltage V_min "Below it, the constant-power part is the resistor that draws P at V_min";
  input SI.Resistance R_source "Resistance of the source";
  input SI.Power P "Constant power; negative for generation";
  input SI.Voltage V_open "Voltage of the source";
  SI.Voltage V "Voltage of the load: V_open - R_source*I_load";
  SI.Current I_load "Current of the load";
  SI.Conductance G_low = P/(V_min*V_min) "The constant-power part below V_min";
protected
  SI.Ratio a = 1 + R_source*G "With b, the quadratic a*V^2 - b*V + R_source*P = 0";
  SI.Voltage b = V_open - R_source*I;
equation
  V = noEvent(if b > (a + R_source*G_low)*V_min then (b + sqrt(max(b*b - 4*a*R_source*P, 0)))/(2*a)
    else b/(a + R_source*G_low));
  I_load = G*V + I + noEvent(if V > V_min then P/V else G_low*V);
end Load;
