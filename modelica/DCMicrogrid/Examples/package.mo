within DCMicrogrid;
package Examples "Grids that simulate as they are"
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,100},{100,-100}}, lineColor={95,95,95},
        fillColor={245,245,245}, fillPattern=FillPattern.Solid, radius=25),
      Polygon(points={{-36,60},{64,0},{-36,-60}}, lineColor={75,138,73},
        fillColor={75,138,73}, fillPattern=FillPattern.Solid)}),
    Documentation(info="<html>
<p>Each example needs only this package. Its page says what to plot.</p>
</html>"));
end Examples;
