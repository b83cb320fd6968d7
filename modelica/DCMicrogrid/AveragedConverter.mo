within DCMicrogrid;
model AveragedConverter "A buck or boost without ripple and parasitics, with its controller, capacitor and load"
  extends Parts.PartialConverter(final R_esr=0, final R_on=0, final hasESR=false, final switched=false);
protected
  SI.Ratio asked = Parts.limit(demand, -headroom, 1 + headroom);
  Parts.Lag delayed(rate=if late then f_sw else 0, u=asked, first=share_steady) "A lag of one period";
  Parts.Lag lagged(rate=if detailed and R_source > 0 then f_sw else 0, u=share, first=share_steady)
    "The share depends on the source, so the source can only depend on its past";
  SI.Ratio duty = if late then delayed.y else asked;
  SI.Ratio upperOff = if detailed then max(upper.y, halted) else upper.y;
  SI.Ratio lowerOff = if detailed then max(lower.y, halted) else lower.y;
  SI.Ratio least = (1 - upperOff)*Parts.limit(duty, 0, 1) "How long the upper switch is closed";
  SI.Ratio most = 1 - (1 - lowerOff)*Parts.limit(1 - duty, 0, 1) "How long the lower switch is not";
  SI.Voltage rail = max(V_rail, 1e-6);
  // With a diode, each pulse of the one switch leaves a triangle of current. At the boundary they fill the period.
  SI.Ratio boundary = Parts.limit(if topology.direction > 0 then V_back/rail else 1 - V_back/rail, 1e-6, 1);
  SI.Ratio driven = min(if topology.direction > 0 then least else 1 - most, boundary);
  SI.Current J_pulses = oneWay*topology.direction*driven*driven*rail*(1 - boundary)/(2*f_sw*L*boundary);
  SI.Ratio blocking = (V_back + (R - 2*f_sw*L)*J + 2*f_sw*L*J_pulses)/rail
    "The share that takes J to J_pulses in half a period";
equation
  // While both switches are open, the diodes take the current to zero.
  share = noEvent(if upperShort > 0 then 1 elseif lowerShort > 0 then 0
    elseif oneWay > 0 then (if topology.direction > 0 then max(blocking, least) else min(blocking, most))
    elseif upperOff + lowerOff > 0 then Parts.limit(blocking, least, most) else duty);
  I_bridge = (topology.back_bus - topology.rail_bus*share)*J;
  width = lagged.y;
  I_filter = noEvent(if oneWay > 0 then max(filter.I_t, 0) else filter.I_t);
  V_sensed = bus.V;
  I_sensed = I_filter;
  share_dead = 0;
  running = 1 - halted;
  d = (1 - halted)*Parts.limit(u/rail_seen, 0, 1);
  annotation (
    Icon(graphics={
      Line(points={{-75,-25},{-62,-20},{-50,5},{-38,22},{-20,25},{0,25}}, color={0,0,255})}),
    Documentation(info="<html>
<p>The bridge applies its mean over a carrier period. There is no ripple, dead time, on-resistance or ESR. The duty
stays within [0, 1]. A late duty is a lag of one period. With a diode, the mean current
follows the law of discontinuous conduction.</p>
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
