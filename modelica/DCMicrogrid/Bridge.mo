within DCMicrogrid;
model Bridge "Synchronous half bridge with dead time. Over each slot it applies the exact mean of its switched voltage"
  parameter SI.Voltage V_dc "Source voltage";
  parameter SI.Resistance R_on "Resistance of a closed switch";
  parameter SI.Time t_dead "Dead time";
  parameter SI.Time T "Carrier period";
  parameter SI.Time T_slot "Length of a slot. The start of a carrier period also ends one";
  parameter SI.Ratio headroom "How far the duty may leave [0, 1]";
  input SI.Voltage u "The mean voltage that is asked for";
  input SI.Current I_t "Current out of the bridge";
  input SI.Voltage V_back "The voltage behind the inductor, which the bridge works against";
  input SI.Inductance L "The inductor";
  SI.Voltage V "Voltage of the bridge";
  PWM pwm(T=T, headroom=headroom, demand=u/V_dc);
  discrete SI.Ratio on(start=0, fixed=true) "Fraction of this slot in which the upper switch, or its diode, conducts";
protected
  discrete SI.Time t_slot(start=0, fixed=true) "Next multiple of T_slot";
  discrete SI.Time t_end(start=0, fixed=true) "End of this slot";
  discrete SI.Time t_on(start=0, fixed=true) "Rising edge, after dead time";
  discrete SI.Time t_off(start=0, fixed=true) "Falling edge, after dead time";
  discrete SI.Time t_tail(start=0, fixed=true) "The last period's falling edge, which dead time can push into this one";
  discrete SI.Current I_rise(start=0, fixed=true) "I_t, carried forward to the start of the pulse";
  discrete SI.Current I_fall(start=0, fixed=true) "I_t, carried forward to the end of the pulse";
equation
  V = V_dc*(on + pwm.excess) - R_on*I_t;
  when sample(0, T_slot) then
    t_slot = time + T_slot;
  end when;
  when change(pwm.t_next) then
    t_tail = pre(t_off);
  end when;
  when {change(t_slot), change(pwm.t_next)} then
    // While both switches are open, the sign of the current decides which diode conducts.
    // Every period has both edges and their dead times, also at a duty of 0 or 1.
    I_rise = I_t - (V_back + R_on*I_t)*(pwm.t_rise - time)/L;
    t_on = if time > pwm.t_rise then pre(t_on) else pwm.t_rise + (if I_rise > 0 then t_dead else 0);
    I_fall = I_t + (V_dc*max(pwm.t_fall - max(time, t_on), 0) - (V_back + R_on*I_t)*(pwm.t_fall - time))/L;
    t_off = if time > pwm.t_fall then pre(t_off) else pwm.t_fall + (if I_fall < 0 then t_dead else 0);
    t_end = max(min(t_slot, pwm.t_next), time + 1e-6*T_slot);
    on = (max(min(t_end, t_off) - max(time, t_on), 0) + max(min(t_end, min(t_tail, t_on)) - time, 0))/(t_end - time);
  end when;
end Bridge;
