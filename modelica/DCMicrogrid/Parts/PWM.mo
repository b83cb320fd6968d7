within DCMicrogrid.Parts;
model PWM "Centre-aligned modulator. A period starts in the middle of the off time, where the duty is latched"
  parameter SI.Time T "Carrier period";
  parameter SI.Time t_first "Start of the first period";
  parameter SI.Ratio headroom "How far the duty may leave [0, 1]: zero in a real converter";
  parameter Boolean late "A duty acts in the period after the one at whose start it was computed";
  input SI.Ratio demand "The duty that is asked for";
  input SI.Ratio halted "1 while the converter is stopped";
  discrete SI.Ratio asked "The demand at the start of this period";
  discrete SI.Ratio wasHalted(start=0) "1 if the converter was stopped then";
  discrete SI.Ratio idle(start=0) "1 if this period has no duty, as the converter was stopped when that was due";
  discrete SI.Ratio duty(start=0, fixed=true) "Width of this period's pulse";
  discrete SI.Ratio excess(start=0, fixed=true) "The part of the demand, within the headroom, that no pulse can give";
  discrete SI.Time t_rise(start=0, fixed=true) "Start of the pulse";
  discrete SI.Time t_fall(start=0, fixed=true) "End of the pulse";
  discrete SI.Time t_next(start=0, fixed=true) "Start of the next period";
initial equation
  pre(wasHalted) = halted;
  pre(idle) = halted;
equation
  when sample(t_first, T) then
    asked = demand;
    wasHalted = halted;
    idle = if late then max(halted, pre(wasHalted)) else halted;
    duty = limit(if late then pre(asked) else demand, 0, 1);
    excess = limit((if late then pre(asked) else demand) - duty, -headroom, headroom);
    t_rise = time + (1 - duty)*(T/2);
    t_fall = time + (1 + duty)*(T/2);
    t_next = time + T;
  end when;
end PWM;
