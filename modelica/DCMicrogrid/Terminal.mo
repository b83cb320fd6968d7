within DCMicrogrid;
connector Terminal "A bus. The second pair of variables carries no physics: it finds the step of an explicit solver"
  SI.Voltage V "Voltage to ground";
  flow SI.Current I "Current into the component";
  SI.Rate rate "Solver steps a second that the bus needs";
  flow SI.InverseInductance Y "How strongly the component's inductance loads the bus";
  annotation (
    Icon(graphics={
      Ellipse(extent={{-100,100},{100,-100}}, lineColor={0,0,255},
        fillColor={0,0,255}, fillPattern=FillPattern.Solid)}),
    Documentation(info="<html>
<p>Every connection must hold exactly one converter or Bus, and any number of lines. There is no ground terminal: V is
measured from the common return. To join two lines, put a Bus between them.</p>
<p>The variables rate and Y tell an explicit solver how many steps it needs. Other solvers may ignore them.</p>
</html>"));
end Terminal;
