within DCMicrogrid.Examples;
model ShortCircuit "A short on a line, and the breakers that clear it"
  SwitchedUnit unit1(V_ref=48.1, P=100)
    annotation (Placement(transformation(origin={-70,-20}, extent={{-20,-20},{20,20}})));
  SwitchedUnit unit2(V_ref=48.0, P=200)
    annotation (Placement(transformation(origin={70,-20}, extent={{20,-20},{-20,20}})));
  Line line(R=0.05, L=20e-6, position=0.3, V_clamp=75, use_Gf_in=true, use_trip_in=true)
    annotation (Placement(transformation(origin={0,-20}, extent={{-20,-20},{20,20}})));
  Step short(at=0.005, after=1/0.1) "A short of 0.1 Ohm"
    annotation (Placement(transformation(origin={-40,30}, extent={{-10,-10},{10,10}})));
  Step breakers(at=0.0052)
    annotation (Placement(transformation(origin={-40,70}, extent={{-10,-10},{10,10}})));
equation
  connect(unit1.bus, line.a) annotation (Line(points={{-50,-20},{-20,-20}}, color={0,0,255}));
  connect(line.b, unit2.bus) annotation (Line(points={{20,-20},{50,-20}}, color={0,0,255}));
  connect(short.y, line.Gf_in) annotation (Line(points={{-29,30},{0,30},{0,-8}}, color={0,0,127}));
  connect(breakers.y, line.trip_in) annotation (Line(points={{-29,70},{16,70},{16,-8}}, color={0,0,127}));
  annotation (
    experiment(StopTime=0.03, Interval=1e-5),
    Icon(graphics={
      Ellipse(extent={{-100,100},{100,-100}}, lineColor={75,138,73},
        fillColor={255,255,255}, fillPattern=FillPattern.Solid),
      Polygon(points={{-36,60},{64,0},{-36,-60}}, lineColor={75,138,73},
        fillColor={75,138,73}, fillPattern=FillPattern.Solid)}),
    Documentation(info="<html>
<p>The line is shorted at 5 ms, and its breakers open 0.2 ms later. Each unit then carries its own load. Plot
line.I_a, line.I_b and unit1.bus.V.</p>
</html>"));
end ShortCircuit;
