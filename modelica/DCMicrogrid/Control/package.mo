within DCMicrogrid;
package Control "The built-in controllers"
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,100},{100,-100}}, lineColor={95,95,95},
        fillColor={245,245,245}, fillPattern=FillPattern.Solid, radius=25)}),
    Documentation(info="<html>
<p>Redeclare the controller of a converter as one of these, or as your own extension of PartialController.</p>
</html>"));
end Control;
