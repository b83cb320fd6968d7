within DCMicrogrid;
model PinAdapter "Joins a terminal to an electrical pin of the Modelica Standard Library"
  parameter Boolean atNode = true "False if the terminal meets only lines, and no converter or Bus"
    annotation (Evaluate=true);
  Terminal terminal "To the grid"
    annotation (Placement(transformation(origin={-100,0}, extent={{-10,-10},{10,10}})));
  Parts.Pin pin "To the library's circuit"
    annotation (Placement(transformation(origin={100,0}, extent={{-10,-10},{10,10}})));
equation
  pin.v = terminal.V;
  pin.i + terminal.I = 0;
  // Exactly one component at a terminal gives its rate, and that one takes the sum of Y.
  if atNode then
    terminal.Y = 0;
  else
    terminal.rate = 0;
  end if;
  annotation (
    Icon(graphics={
      Line(points={{-100,0},{100,0}}, color={0,0,255}),
      Rectangle(extent={{-40,25},{40,-25}}, lineColor={0,0,255},
        fillColor={255,255,255}, fillPattern=FillPattern.Solid),
      Line(points={{-40,-25},{40,25}}, color={0,0,255}),
      Text(extent={{-150,-35},{150,-75}}, textString="%name")}),
    Documentation(info="<html>
<p>Connect terminal to a converter or a Bus, and pin to any pin of Modelica.Electrical.Analog. The library's Ground is
the grid's common return.</p>
<p>To feed a Line straight from a source of the library, set atNode = false.</p>
</html>"));
end PinAdapter;
