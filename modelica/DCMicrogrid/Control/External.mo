within DCMicrogrid.Control;
model External "The duty comes from outside"
  extends PartialController(traits(startsSettled=true));
  input SI.Ratio duty = 0.5 "The duty that is asked for";
equation
  u = duty*(host.rail_dc*V_dc + host.rail_bus*max(V, V_ref/10));
  annotation (
    Documentation(info="<html>
<p>Give the input duty an expression. The converter starts at V_ref, whatever that duty is.</p>
</html>"));
end External;
