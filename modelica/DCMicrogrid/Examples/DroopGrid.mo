within DCMicrogrid.Examples;
model DroopGrid "A boost and a buck share the load of a bus by droop, at 380 V"
  SwitchedConverter battery(redeclare Topologies.Boost topology, redeclare Control.PI controller(R_droop=0.4, I_max=75),
    V_dc=250, V_ref=380, R_t=0.03, L_t=1e-3, C_t=4e-3, R_esr=0.01)
    annotation (Placement(transformation(origin={-70,40}, extent={{-20,-20},{20,20}})));
  SwitchedConverter mains(redeclare Control.PI controller(R_droop=0.3, I_max=70),
    V_dc=600, V_ref=380, R_t=0.04, L_t=1.8e-3, C_t=3.3e-3, R_esr=0.01)
    annotation (Placement(transformation(origin={-70,-40}, extent={{-20,-20},{20,20}})));
  Bus hall(V_ref=380, C_t=2e-3, R_esr=0.01, use_P_in=true)
    annotation (Placement(transformation(origin={70,0}, extent={{20,-20},{-20,20}})));
  Line line1(R=0.15, L=50e-6)
    annotation (Placement(transformation(origin={-10,40}, extent={{-20,-20},{20,20}})));
  Line line2(R=0.12, L=40e-6)
    annotation (Placement(transformation(origin={-10,-40}, extent={{-20,-20},{20,20}})));
  Step demand(at=0.01, before=9e3, after=15e3)
    annotation (Placement(transformation(origin={50,70}, extent={{-10,-10},{10,10}})));
equation
  connect(battery.bus, line1.a) annotation (Line(points={{-50,40},{-30,40}}, color={0,0,255}));
  connect(mains.bus, line2.a) annotation (Line(points={{-50,-40},{-30,-40}}, color={0,0,255}));
  connect(line1.b, hall.bus) annotation (Line(points={{10,40},{30,40},{30,0},{50,0}}, color={0,0,255}));
  connect(line2.b, hall.bus) annotation (Line(points={{10,-40},{30,-40},{30,0},{50,0}}, color={0,0,255}));
  connect(demand.y, hall.P_in) annotation (Line(points={{61,70},{78,70},{78,24}}, color={0,0,127}));
  annotation (
    experiment(StopTime=0.05, Interval=1e-5),
    Icon(graphics={
      Ellipse(extent={{-100,100},{100,-100}}, lineColor={75,138,73},
        fillColor={255,255,255}, fillPattern=FillPattern.Solid),
      Polygon(points={{-36,60},{64,0},{-36,-60}}, lineColor={75,138,73},
        fillColor={75,138,73}, fillPattern=FillPattern.Solid)}),
    Documentation(info="<html>
<p>The load steps from 9 kW to 15 kW at 10 ms. The gains are designed. Plot hall.bus.V, line1.I and line2.I.</p>
</html>"));
end DroopGrid;
