within DCMicrogrid.Parts;
model PWM "Centre-aligned modulator. A period starts in the middle of the off time, where the duty is latched"
  parameter SI.Time T "Carrier period";
  parameter SI.Time t_first "Start of the first period";
  parameter SI.Ratio headroom "How far the duty may leave [0, 1]: zero in a real converter";
  input SI.Ratio demand "The duty that is asked for";
  discrete SI.Ratio duty(start=0, fixed=true) "Width of this period's pulse";
  discrete SI.Ratio excess(start=0, fixed=true) "The part of the demand, within the headroom, that no pulse can give";
  discrete SI.Time t_rise(start=0, fixed=true) "Start of the pulse";
  discrete SI.Time t_fall(start=0, fixed=true) "End of the pulse";
  discrete SI.Time t_next(start=0, fixed=true) "Start of the next period";
equation
  when sample(t_first, T) then
    duty = limit(demand, 0, 1);
    excess = limit(demand - duty, -headroom, headroom);
    t_rise = time + (1 - duty)*(T/2);
    t_fall = time + (1 + duty)*(T/2);
    t_next = time + T;
  end when;
end PWM;
