within DCMicrogrid;
model SwitchedConverter "A buck or boost under PWM, with its controller, capacitor and load"
  extends Parts.PartialConverter;
  parameter SI.Time t_dead = 100e-9 "Dead time";
  parameter SI.Time T_slot = 1e-5 "The bridge applies its mean over this time. filter.I_t is exact at its ends";
  parameter SI.Time t_slots = 0 "Start of the first slot";
  SI.Current I_sampled "The filter current with its true edges, also within a slot";
  SI.Voltage V_sampled "The bus voltage with that current through R_esr";
  Parts.Bridge bridge(t_dead=t_dead, T=1/f_sw, t_first=t_first, T_slot=T_slot, t_slots=t_slots, headroom=headroom,
    demand=demand, J=J, V_rail=V_rail, V_back=V_back + R*J, L=L, upperOpen=upperOpen, lowerOpen=lowerOpen);
protected
  SI.Current J_peak = rail_steady*share_steady*(1 - share_steady)/(2*L*f_sw) "Half of the steady ripple";
  SI.Ratio atEnd = noEvent(if time > pre(bridge.t_end) - 1e-6*T_slot then 1 else 0) "1 at the instant when a slot ends";
initial equation
  pre(bridge.share) = share_steady;
  pre(d) = Parts.limit(share_steady + share_dead, 0, 1);
equation
  // A boost's V depends on the share, and the next share on V. With pre() that is no algebraic loop.
  share = pre(bridge.share);
  // A sample meets the switches as they are at that instant, not their mean over the slot.
  V_sensed = bus.V - R_series*topology.rail_bus*J*atEnd*(pre(bridge.closed) - share);
  I_sampled = filter.I_t + topology.direction*V_rail*bridge.surplus/L;
  V_sampled = noEvent(if bridge.midSlot > 0 then bus.V + R_series*((topology.back_bus - topology.rail_bus*bridge.atRail)
    *topology.direction*I_sampled - I_in) else V_sensed);
  // Dead time costs nothing while the ripple takes the current through zero.
  share_dead = t_dead*f_sw*noEvent(if J > J_peak then 1 elseif J < -J_peak then -1 else 0);
  when change(bridge.pwm.t_next) then
    d = Parts.limit(u/rail_seen, 0, 1);
  end when;
end SwitchedConverter;
