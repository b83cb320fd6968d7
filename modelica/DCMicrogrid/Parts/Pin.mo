within DCMicrogrid.Parts;
connector Pin "Has the variables of Modelica.Electrical.Analog.Interfaces.Pin, and so connects to one"
  SI.Voltage v "Potential";
  flow SI.Current i "Current into the component";
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,100},{100,-100}}, lineColor={0,0,255},
        fillColor={0,0,255}, fillPattern=FillPattern.Solid)}));
end Pin;
