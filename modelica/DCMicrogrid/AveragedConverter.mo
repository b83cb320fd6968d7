within DCMicrogrid;
model AveragedConverter "A buck or boost without ripple and parasitics, with its controller, capacitor and load"
  extends Parts.PartialConverter(final R_esr=0, final R_on=0, final hasESR=false, final switched=false);
protected
  SI.Ratio duty = Parts.limit(demand, -headroom, 1 + headroom);
  SI.Ratio blocking = (V_back + (R - 2*f_sw*L)*J)/max(V_rail, 1e-6) "The share that ends the current in half a period";
equation
  // While both switches are open, the diodes take the current to zero.
  share = noEvent(if upper.y + lower.y > 0 then Parts.limit(blocking, (1 - upper.y)*Parts.limit(duty, 0, 1),
    1 - (1 - lower.y)*Parts.limit(1 - duty, 0, 1)) else duty);
  V_sensed = bus.V;
  share_dead = 0;
  d = Parts.limit(u/rail_seen, 0, 1);
  annotation (
    Icon(graphics={
      Line(points={{-75,-25},{-62,-20},{-50,5},{-38,22},{-20,25},{0,25}}, color={0,0,255})}),
    Documentation(info="<html>
<p>The bridge applies its mean over a carrier period. There is no ripple, dead time, on-resistance or ESR. The duty
stays within [0, 1].</p>
<p>The default is a buck under Control.PI, with gains that are designed from the filter. Choose another circuit or
controller like this:</p>
<pre>AveragedConverter battery(
  redeclare Topologies.Boost topology,
  redeclare Control.PI controller(R_droop=0.4, I_max=75),
  V_dc=250, V_ref=380, R_t=0.03, L_t=1e-3, C_t=4e-3);</pre>
<p>It starts at the operating point of the whole grid. The load and each fault is an input: give it an expression of
time, or switch its connector on. Read bus.V, filter.I_t and the duty d.</p>
</html>"));
end AveragedConverter;
