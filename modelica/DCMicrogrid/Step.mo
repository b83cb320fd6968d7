within DCMicrogrid;
block Step "A signal that steps once, for an input connector"
  parameter SI.Time at = 0 "Time of the step";
  parameter Real before = 0 "Value before it";
  parameter Real after = 1 "Value from then on";
  Parts.RealOutput y "The signal"
    annotation (Placement(transformation(origin={110,0}, extent={{-10,-10},{10,10}})));
equation
  y = if time < at then before else after;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,100},{100,-100}}, lineColor={0,0,127},
        fillColor={255,255,255}, fillPattern=FillPattern.Solid),
      Line(points={{-70,-50},{0,-50},{0,50},{70,50}}, color={0,0,127}),
      Text(extent={{-150,-105},{150,-145}}, textString="%name")}),
    Documentation(info="<html>
<p>It lets the examples do without a library. A block of Modelica.Blocks.Sources connects in the same way.</p>
</html>"));
end Step;
