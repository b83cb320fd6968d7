within DCMicrogrid;
model SwitchedUnit "A unit whose source is a half bridge under PWM"
  extends PartialUnit;
  parameter SI.Voltage V_dc = 100 "Source voltage";
  parameter SI.Frequency f_sw = 20e3 "Carrier frequency";
  parameter SI.Resistance R_on = 0.01 "Resistance of a closed switch";
  parameter SI.Time t_dead = 100e-9 "Dead time";
  parameter SI.Time T_slot = 1e-5 "The current is exact at multiples of it; between them, edges are smoothed";
  parameter SI.Ratio headroom = 0 "How far the duty may leave [0, 1]";
  Bridge bridge(V_dc=V_dc, R_on=R_on, t_dead=t_dead, T=1/f_sw, T_slot=T_slot, headroom=headroom,
    u=controller.u + fa, I_t=filter.I_t, V_back=bus.V + filter.R_t*filter.I_t, L=filter.L_t);
protected
  SI.Voltage V_steady = V_ref + (filter.R_t + R_on)*filter.I_t "Mean voltage of the bridge at the steady state";
  SI.Current I_peak = V_steady*(1 - V_steady/V_dc)/(2*filter.L_t*f_sw) "Half of the steady ripple";
initial equation
  // Dead time costs nothing while the ripple takes the current through zero.
  controller.u = V_steady + V_dc*t_dead*f_sw*noEvent(if filter.I_t > I_peak then 1 elseif filter.I_t < -I_peak then -1 else 0);
equation
  V_source = bridge.V;
end SwitchedUnit;
