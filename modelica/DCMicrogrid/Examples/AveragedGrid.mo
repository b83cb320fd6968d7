within DCMicrogrid.Examples;
model AveragedGrid "The paper's three units, averaged, with the loads and faults of its Case I"
  AveragedUnit unit1(R_t=0.2, L_t=1.8e-3, C_t=2.21e-3, K3=70, V_ref=48.0,
    P=if time < 0.04 then 100 else 120, fa=if time < 0.06 then 0 else 2)
    annotation (Placement(transformation(origin={-70,0}, extent={{-20,-20},{20,20}})));
  AveragedUnit unit2(R_t=0.3, L_t=2.0e-3, C_t=1.9e-3, K3=50, V_ref=48.1, P=110)
    annotation (Placement(transformation(origin={70,40}, extent={{20,-20},{-20,20}})));
  AveragedUnit unit3(R_t=0.1, L_t=2.2e-3, C_t=1.7e-3, K3=50, V_ref=47.5, P=if time < 0.12 then 140 else 130)
    annotation (Placement(transformation(origin={70,-40}, extent={{20,-20},{-20,20}})));
  Line line1(R=0.05, L=2.1e-6, fL=if time < 0.08 then 0 else 1e5*(1 - exp(-(time - 0.08)/0.025)))
    annotation (Placement(transformation(origin={0,40}, extent={{-20,-20},{20,20}})));
  Line line2(R=0.07, L=1.8e-6)
    annotation (Placement(transformation(origin={0,-40}, extent={{-20,-20},{20,20}})));
equation
  connect(unit1.bus, line1.a) annotation (Line(points={{-50,0},{-35,0},{-35,40},{-20,40}}, color={0,0,255}));
  connect(line1.b, unit2.bus) annotation (Line(points={{20,40},{50,40}}, color={0,0,255}));
  connect(unit1.bus, line2.a) annotation (Line(points={{-50,0},{-35,0},{-35,-40},{-20,-40}}, color={0,0,255}));
  connect(line2.b, unit3.bus) annotation (Line(points={{20,-40},{50,-40}}, color={0,0,255}));
  annotation (
    experiment(StopTime=0.2, Interval=1e-4),
    Icon(graphics={
      Ellipse(extent={{-100,100},{100,-100}}, lineColor={75,138,73},
        fillColor={255,255,255}, fillPattern=FillPattern.Solid),
      Polygon(points={{-36,60},{64,0},{-36,-60}}, lineColor={75,138,73},
        fillColor={75,138,73}, fillPattern=FillPattern.Solid)}),
    Documentation(info="<html>
<p>Loads step at 40 ms and 120 ms. The actuator of unit 1 fails at 60 ms, and a fault grows on line 1 from 80 ms. Plot
unit1.bus.V, unit1.filter.I_t and line1.fI_a.</p>
</html>"));
end AveragedGrid;
