within DCMicrogrid;
package Parts "What the units, buses and lines are made of"
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,100},{100,-100}}, lineColor={95,95,95},
        fillColor={245,245,245}, fillPattern=FillPattern.Solid, radius=25)}),
    Documentation(info="<html>
<p>A grid needs none of these directly.</p>
</html>"));
end Parts;
