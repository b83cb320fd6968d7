within DCMicrogrid.Parts;
model Bridge "Synchronous half bridge with dead time. Over each slot it applies the exact mean of its switched voltage"
  parameter SI.Time t_dead "Dead time";
  parameter SI.Time T "Carrier period";
  parameter SI.Time t_first "Start of the first carrier period";
  parameter SI.Time T_slot "Length of a slot. The start of a carrier period also ends one";
  parameter SI.Time t_slots "Start of the first slot";
  parameter SI.Ratio headroom "How far the duty may leave [0, 1]";
  input SI.Ratio demand "The duty that is asked for";
  input SI.Current J "Current out of the bridge";
  input SI.Voltage V_rail "The voltage that is switched";
  input SI.Voltage V_back "The voltage that the bridge works against, with the drop on all resistances";
  input SI.Inductance L "The inductor";
  input SI.Ratio upperOpen "1 if the upper switch no longer closes";
  input SI.Ratio lowerOpen "1 if the lower switch no longer closes";
  PWM pwm(T=T, t_first=t_first, headroom=headroom, demand=demand);
  discrete SI.Ratio share "Mean voltage of the bridge in this slot, as a share of the rail";
  discrete SI.Ratio closed(start=0, fixed=true) "1 if the upper switch, or its diode, conducts at the end of this slot";
  discrete SI.Time t_end(start=0, fixed=true) "End of this slot";
  SI.Ratio midSlot "1 between the ends of a slot, while both switches work";
  SI.Time surplus "How much longer than its mean says the bridge has been at the rail, so far in this slot";
  SI.Ratio atRail "Within a slot: 1 if the bridge is at the rail now";
protected
  discrete SI.Time t_slot(start=0, fixed=true) "When the next slot starts, unless a carrier period does first";
  discrete SI.Time t_on(start=0, fixed=true) "Rising edge, after dead time";
  discrete SI.Time t_off(start=0, fixed=true) "Falling edge, after dead time";
  discrete SI.Time t_tail(start=0, fixed=true) "The last period's falling edge, which dead time can push into this one";
  discrete SI.Current J_rise(start=0, fixed=true) "J, carried forward to the start of the pulse";
  discrete SI.Current J_fall(start=0, fixed=true) "J, carried forward to the end of the pulse";
  discrete SI.Time pulse(start=0, fixed=true) "How long a healthy bridge is at the rail in this slot";
  discrete SI.Time before(start=0, fixed=true) "How long it is at zero before that";
equation
  when sample(t_slots, T_slot) then
    t_slot = time + T_slot;
  end when;
  when change(pwm.t_next) then
    t_tail = pre(t_off);
  end when;
  when {change(t_slot), change(pwm.t_next)} then
    // While both switches are open, the sign of the current decides which diode conducts.
    // Every period has both edges and their dead times, also at a duty of 0 or 1.
    J_rise = J - V_back*(pwm.t_rise - time)/L;
    t_on = if time > pwm.t_rise then pre(t_on) else pwm.t_rise + (if J_rise > 0 then t_dead else 0);
    J_fall = J + (V_rail*max(pwm.t_fall - max(time, t_on), 0) - V_back*(pwm.t_fall - time))/L;
    t_off = if time > pwm.t_fall then pre(t_off) else pwm.t_fall + (if J_fall < 0 then t_dead else 0);
    t_end = max(min(t_slot, pwm.t_next), time + 1e-6*T_slot);
    pulse = max(min(t_end, t_off) - max(time, t_on), 0) + max(min(t_end, min(t_tail, t_on)) - time, 0);
    before = limit(t_on - time, 0, t_end - time - pulse);
    share = if upperOpen + lowerOpen > 0 then diodeShare(J, (V_rail - V_back)/L, -V_back/L, before, pulse,
      t_end - time - pulse - before, upperOpen > 0, lowerOpen > 0) else pulse/(t_end - time) + pwm.excess;
    closed = if t_on < t_end and t_end < t_off then (if upperOpen > 0 and J > 0 then 0 else 1)
      else (if lowerOpen > 0 and J < 0 then 1 else 0);
  end when;
  midSlot = noEvent(if time < t_end - 1e-6*T_slot and upperOpen + lowerOpen <= 0 then 1 else 0);
  // The mean and the true voltage agree at the slot's end, so what is left of the two gives their difference so far.
  surplus = noEvent(if midSlot > 0 then (share - pwm.excess)*(t_end - time)
    - max(min(t_end, t_off) - max(time, t_on), 0) - max(min(t_end, min(t_tail, t_on)) - time, 0) else 0);
  atRail = noEvent(if time > t_on and time < t_off or time < min(t_tail, t_on) then 1 else 0);
end Bridge;
