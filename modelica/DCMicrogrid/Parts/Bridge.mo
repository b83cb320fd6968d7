within DCMicrogrid.Parts;
model Bridge "Half bridge with dead time. Over each slot it applies the exact mean of its switched voltage"
  parameter SI.Time t_dead "Dead time";
  parameter SI.Time T "Carrier period";
  parameter SI.Time t_first "Start of the first carrier period";
  parameter SI.Time T_slot "Length of a slot. The start of a carrier period also ends one";
  parameter SI.Time t_slots "Start of the first slot";
  parameter SI.Ratio headroom "How far the duty may leave [0, 1]";
  parameter Boolean late "A duty acts one period late";
  parameter Boolean stoppable "False if halted is always zero";
  parameter SI.Ratio direction "1 if the converter's current leaves the bridge, and -1 if it enters it";
  input SI.Ratio demand "The duty that is asked for";
  input SI.Current J "Current out of the bridge";
  input SI.Voltage V_rail "The voltage that is switched";
  input SI.Voltage V_back "The voltage that the bridge works against, with the drop on all resistances";
  input SI.Inductance L "The inductor";
  input SI.Ratio halted "1 while the converter is stopped";
  input SI.Ratio upperOpen "1 if the upper switch no longer closes";
  input SI.Ratio lowerOpen "1 if the lower switch no longer closes";
  input SI.Ratio upperShort "1 if the upper switch always conducts";
  input SI.Ratio lowerShort "1 if the lower switch always conducts";
  input SI.Ratio oneWay "1 if one switch and a diode carry the current, so that direction*J cannot be negative";
  PWM pwm(T=T, t_first=t_first, headroom=headroom, late=late, demand=demand, halted=halted);
  discrete SI.Ratio share "Mean voltage of the bridge in this slot, as a share of the rail";
  discrete SI.Ratio width "The same over the whole period, with the switches as they are in this slot";
  discrete SI.Ratio blocked(start=0, fixed=true) "With oneWay: 1 if no current flows at the end of this slot";
  discrete SI.Current I_missed(start=0, fixed=true) "With oneWay: the mean current into the bus that the share misses";
  discrete SI.Ratio closed(start=0, fixed=true) "1 if the upper switch, or its diode, conducts at the end of this slot";
  discrete SI.Time t_end(start=0, fixed=true) "End of this slot";
  SI.Ratio gatesOff = if stoppable then max(halted, pwm.idle) else 0 "1 while neither switch is driven";
  SI.Ratio midSlot "1 between the ends of a slot, while both switches work";
  SI.Time surplus "How much longer than its mean says the bridge has been at the rail, so far in this slot";
  SI.Ratio atRail "Within a slot: 1 if the bridge is at the rail now";
protected
  constant SI.Voltage V_least = 1e-3 "On a rail that has collapsed, the share still says which diode conducts";
  SI.Ratio upperOff = upperOpen + gatesOff;
  SI.Ratio lowerOff = lowerOpen + gatesOff;
  SI.Ratio irregular = upperOff + lowerOff + upperShort + lowerShort + oneWay
    "Above zero unless the switches take turns";
  SI.CurrentSlope rise = (max(V_rail, V_least) - V_back)/L "Slope of J at the rail";
  SI.CurrentSlope fall = -V_back/L "Slope of J at zero";
  discrete SI.Time t_slot(start=0, fixed=true) "When the next slot starts, unless a carrier period does first";
  discrete SI.Time t_on(start=0, fixed=true) "Rising edge, after dead time";
  discrete SI.Time t_off(start=0, fixed=true) "Falling edge, after dead time";
  discrete SI.Time t_tail(start=0, fixed=true) "The last period's falling edge, which dead time can push into this one";
  discrete SI.Current J_rise(start=0, fixed=true) "J, carried forward to the start of the pulse";
  discrete SI.Current J_fall(start=0, fixed=true) "J, carried forward to the end of the pulse";
  discrete SI.Time pulse(start=0, fixed=true) "How long a healthy bridge is at the rail in this slot";
  discrete SI.Time before(start=0, fixed=true) "How long it is at zero before that";
  discrete SI.Time lead(start=0, fixed=true) "With oneWay: before, with the one switch's own state";
  discrete SI.Time high(start=0, fixed=true) "With oneWay: pulse, with the one switch's own state";
  discrete SI.Current I_1(start=0, fixed=true) "With oneWay: direction*J at the start of the pulse";
  discrete SI.Current I_2(start=0, fixed=true) "At its end";
  discrete SI.Current I_3(start=0, fixed=true) "At the end of the slot";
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
    J_rise = if oneWay > 0 then direction else J - V_back*(pwm.t_rise - time)/L;
    t_on = if time > pwm.t_rise then pre(t_on) else pwm.t_rise + (if J_rise > 0 then t_dead else 0);
    J_fall = if oneWay > 0 then direction
      else J + (V_rail*max(pwm.t_fall - max(time, t_on), 0) - V_back*(pwm.t_fall - time))/L;
    t_off = if time > pwm.t_fall then pre(t_off) else pwm.t_fall + (if J_fall < 0 then t_dead else 0);
    t_end = max(min(t_slot, pwm.t_next), time + 1e-6*T_slot);
    pulse = max(min(t_end, t_off) - max(time, t_on), 0) + max(min(t_end, min(t_tail, t_on)) - time, 0);
    before = limit(t_on - time, 0, t_end - time - pulse);
    // The one switch is the upper one if the current leaves the bridge. If it stays off, the diode has the slot.
    high = if direction > 0 then (if upperOff > 0 then 0 else pulse)
      else (if lowerOff > 0 then t_end - time else pulse);
    lead = min(before, t_end - time - high);
    I_1 = max(max(direction*J, 0) + direction*fall*lead, 0);
    I_2 = max(I_1 + direction*rise*high, 0);
    I_3 = max(I_2 + direction*fall*(t_end - time - high - lead), 0);
    share = if upperShort > 0 then 1 elseif lowerShort > 0 then 0
      elseif oneWay > 0 then ((direction*I_3 - J)/(t_end - time) - fall)/(rise - fall)
      elseif upperOff + lowerOff > 0 then diodeShare(J, rise, fall, before, pulse, t_end - time - pulse - before,
        upperOff > 0, lowerOff > 0)
      else pulse/(t_end - time) + pwm.excess;
    // The share makes the current a straight line. A buck's bus gets all of the true current, and a boost's the pulse.
    I_missed = if oneWay > 0 then (oneWayCharge(I_1, direction*rise, high) + (if direction > 0 then
      oneWayCharge(max(J, 0), fall, lead) + oneWayCharge(I_2, fall, t_end - time - high - lead) else 0))/(t_end - time)
      - (if direction > 0 then 1 else share)*(direction*J + I_3)/2 else 0;
    blocked = if oneWay > 0 and I_3 <= 0 then 1 else 0;
    width = if upperShort > 0 then 1 elseif lowerShort > 0 then 0 elseif lowerOff > 0 and J < 0 then 1
      elseif upperOff > 0 and J > 0 then 0 else limit((t_off - t_on)/T, 0, 1);
    closed = if upperShort > 0 then 1 elseif lowerShort > 0 then 0
      elseif t_on < t_end and t_end < t_off + 1e-6*T_slot then (if upperOff > 0 and J > 0 then 0 else 1)
      else (if lowerOff > 0 and J < 0 then 1 else 0);
  end when;
  midSlot = noEvent(if time < t_end - 1e-6*T_slot and irregular <= 0 then 1 else 0);
  // The mean and the true voltage agree at the slot's end, so what is left of the two gives their difference so far.
  surplus = noEvent(if midSlot > 0 then (share - pwm.excess)*(t_end - time)
    - max(min(t_end, t_off) - max(time, t_on), 0) - max(min(t_end, min(t_tail, t_on)) - time, 0) else 0);
  atRail = noEvent(if time > t_on and time < t_off or time < min(t_tail, t_on) then 1 else 0);
end Bridge;
