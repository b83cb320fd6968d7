within DCMicrogrid.Parts;
connector RealInput = input Real "A signal. It takes a connection from a block of the Modelica Standard Library"
  annotation (Icon(graphics={
    Polygon(points={{-100,100},{100,0},{-100,-100}}, lineColor={0,0,127},
      fillColor={0,0,127}, fillPattern=FillPattern.Solid)}));
