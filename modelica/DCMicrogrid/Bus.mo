within DCMicrogrid;
model Bus "A capacitor and a load, with no converter"
  extends Parts.PartialNode;
initial equation
  if steadyState then
    I_steady = 0;
  else
    V_C = V_start;
  end if;
equation
  I_in = 0;
  V_sensed = bus.V;
  rate_converter = 0;
  annotation (
    Icon(graphics={
      Rectangle(extent={{10,70},{20,-50}}, lineColor={0,0,255}, fillColor={0,0,255}, fillPattern=FillPattern.Solid),
      Text(extent={{-90,25},{0,-25}}, textString="bus")}),
    Documentation(info="<html>
<p>A node without a converter. Its load draws P/V + G*V + I. Negative P or I is generation. Below V_ref/2, the
constant-power part is the resistor that draws P at V_ref/2.</p>
<p>Give V_ref the nominal voltage. The voltage at the start is solved for. Set R_esr = 0 among averaged converters,
which have none.</p>
</html>"));
end Bus;
