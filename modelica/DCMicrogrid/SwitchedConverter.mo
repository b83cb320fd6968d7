within DCMicrogrid;
model SwitchedConverter "A buck or boost under PWM, with its controller, capacitor and load"
  extends Parts.PartialConverter;
  parameter SI.Time t_dead = 100e-9 "Dead time";
  parameter SI.Time T_slot = 1/((5 + 5*topology.rail_bus)*f_sw)
    "The bridge applies its mean over this time. filter.I_t is exact at its ends";
  parameter SI.Time t_slots = 0 "Start of the first slot";
  SI.Current I_sampled "The filter current with its true edges, also within a slot";
  SI.Voltage V_sampled "The bus voltage with that current through R_esr";
  Parts.Bridge bridge(t_dead=t_dead, T=1/f_sw, t_first=t_first, T_slot=T_slot, t_slots=t_slots, headroom=headroom,
    late=late, stoppable=detailed, direction=topology.direction, demand=demand, J=J, V_rail=V_rail, V_back=V_back + R*J,
    L=L, halted=halted, upperOpen=upper.y, lowerOpen=lower.y, upperShort=upperShort, lowerShort=lowerShort,
    oneWay=oneWay);
protected
  discrete SI.Ratio commanded "The duty that was computed at the start of this period";
  SI.Current I_missed = if hasDiode then pre(bridge.I_missed) else 0;
  SI.Current J_peak = rail_steady*share_steady*(1 - share_steady)/(2*L*f_sw) "Half of the steady ripple";
  SI.Ratio atEnd = noEvent(if time > pre(bridge.t_end) - 1e-6*T_slot then 1 else 0) "1 at the instant when a slot ends";
  SI.Resistance R_node = R_series/(1 + R_series*short.y) "What a jump of the current meets";
  SI.Voltage V_instant = bus.V - R_node*atEnd*(topology.rail_bus*J*(pre(bridge.closed) - share) + I_missed)
    "A sample meets the switches as they are at that instant, not their mean over the slot";
initial equation
  pre(bridge.share) = share_steady;
  pre(bridge.pwm.asked) = share_steady + share_dead;
  pre(commanded) = (1 - halted)*Parts.limit(share_steady + share_dead, 0, 1);
  pre(bridge.width) = share_steady;
equation
  // A boost's V depends on the share, and the next share on V. With pre() that is no algebraic loop.
  share = pre(bridge.share);
  I_bridge = (topology.back_bus - topology.rail_bus*share)*J + I_missed;
  width = pre(bridge.width);
  V_sensed = if topology.rail_bus > 0 then max(V_instant, -V_diode) else V_instant;
  I_filter = noEvent(if oneWay > 0 then (1 - atEnd*pre(bridge.blocked))*max(filter.I_t, 0) else filter.I_t);
  I_sampled = I_filter + topology.direction*V_rail*bridge.surplus/L;
  I_sensed = I_sampled;
  V_sampled = noEvent(if bridge.midSlot > 0 then bus.V + R_node*((topology.back_bus - topology.rail_bus*bridge.atRail)
    *topology.direction*I_sampled - I_bridge) else V_sensed);
  // Dead time costs nothing while the ripple takes the current through zero.
  share_dead = t_dead*f_sw*noEvent(if J > J_peak then 1 elseif J < -J_peak then -1 else 0);
  when change(bridge.pwm.t_next) then
    commanded = (1 - halted)*Parts.limit(u/rail_seen, 0, 1);
  end when;
  d = (1 - halted)*commanded;
  running = 1 - bridge.gatesOff;
  annotation (
    Icon(graphics={
      Line(points={{-75,-25},{-62,-25},{-62,25},{-44,25},{-44,-25},{-30,-25},{-30,25},{-12,25},{-12,-25},{0,-25}},
        color={0,0,255})}),
    Documentation(info="<html>
<p>A half bridge under centre-aligned PWM, with dead time, on-resistance and the capacitor's ESR. Over
each T_slot it applies the exact mean of its switched voltage. A switch that no longer closes still has its diode.</p>
<p>The default is a buck under Control.PI, with gains that are designed from the filter. Choose another circuit or
controller like this:</p>
<pre>SwitchedConverter battery(
  redeclare Topologies.Boost topology,
  redeclare Control.PI controller(R_droop=0.4, I_max=75),
  V_dc=250, V_ref=380, R_t=0.03, L_t=1e-3, C_t=4e-3);</pre>
<p>It starts at the operating point of the whole grid. The load and each fault is an input: give it an expression of
time, or switch its connector on. Read bus.V, filter.I_t and the duty d.</p>
</html>"));
end SwitchedConverter;
