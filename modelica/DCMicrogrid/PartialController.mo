within DCMicrogrid;
partial model PartialController "Extend this for a controller of your own, and give an equation for u"
  input SI.Voltage V "Bus voltage";
  input SI.Current I_t "Filter current";
  input SI.Voltage V_ref "Voltage reference";
  input SI.Voltage V_dc "Source voltage";
  output SI.Voltage u "The mean voltage that is asked of the bridge";
  input SI.Voltage u_steady = 0 "The u of the operating point. It is meant for initial equations";
  input SI.Ratio stopped = 0 "1 while the converter is stopped. Integrators should then be held at zero";
  parameter Parts.Host host "The converter's circuit and carrier";
  parameter Parts.Traits traits "What the converter may assume of this controller";
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,100},{100,-100}}, lineColor={0,0,127},
        fillColor={255,255,255}, fillPattern=FillPattern.Solid),
      Text(extent={{-80,50},{80,-50}}, textString="u"),
      Text(extent={{-150,-105},{150,-145}}, textString="%name")}),
    Documentation(info="<html>
<p>Give an equation for u. It is near V in a buck, and near V_dc in a boost. The converter divides it by the voltage
that its bridge switches, and limits that duty to [0, 1].</p>
<pre>model Integral
  extends DCMicrogrid.PartialController(traits(startsSettled=true));
  parameter Real k = 50;
  Real x;
initial equation
  u = u_steady;
equation
  der(x) = k*(V_ref - V);
  u = V_ref + x - 2*I_t;
end Integral;</pre>
<p>The modifier and the initial equation give an exact start. Without them, states may have any start values: the
converter adds what u lacks at the start, and lets that fade within about 0.1 s. The voltage moves meanwhile.</p>
<p>If the converter is ever stopped, keep x from winding up:
der(x) = if stopped &gt; 0 then -2*host.f_sw*x else k*(V_ref - V).</p>
</html>"));
end PartialController;
