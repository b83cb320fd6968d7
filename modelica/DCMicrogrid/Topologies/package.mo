within DCMicrogrid;
package Topologies "The converters' circuits"
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,100},{100,-100}}, lineColor={95,95,95},
        fillColor={245,245,245}, fillPattern=FillPattern.Solid, radius=25)}),
    Documentation(info="<html>
<p>Redeclare the topology of a converter as one of these. I_t is positive from the source towards the bus in both.</p>
</html>"));
end Topologies;
