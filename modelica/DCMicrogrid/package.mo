package DCMicrogrid "DC microgrids of buck and boost converters, switched or averaged, with faults and noise as inputs"
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,100},{100,-100}}, lineColor={95,95,95},
        fillColor={245,245,245}, fillPattern=FillPattern.Solid, radius=25),
      Line(points={{-55,-45},{0,55},{55,-45},{-55,-45}}, color={0,0,255}),
      Ellipse(extent={{-73,-27},{-37,-63}}, lineColor={0,0,255}, fillColor={0,0,255}, fillPattern=FillPattern.Solid),
      Ellipse(extent={{-18,73},{18,37}}, lineColor={0,0,255}, fillColor={0,0,255}, fillPattern=FillPattern.Solid),
      Ellipse(extent={{37,-27},{73,-63}}, lineColor={0,0,255}, fillColor={0,0,255}, fillPattern=FillPattern.Solid)}),
    Documentation(info="<html>
<p>Start with the Examples. A grid is made of nodes, joined by Line models. A node is a SwitchedConverter, an
AveragedConverter or a Bus, and has a capacitor and a load. Every grid starts at its operating point, which the tool
solves for.</p>
<p>The package depends on no library. PinAdapter joins it to circuits of the Modelica Standard Library.</p>
<p>Equation numbers are those of Dong, Sadabadi, Mattsson and Teixeira, <i>Distributed Multiple Fault Detection and
Estimation in DC Microgrids with Unknown Power Loads</i>. SwitchedUnit and AveragedUnit are that paper's unit.</p>
</html>"));
end DCMicrogrid;
