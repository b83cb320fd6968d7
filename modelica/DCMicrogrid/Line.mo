within DCMicrogrid;
model Line "The RL line of equation (2), with a series fault, a changing resistance and a short to ground"
  parameter SI.Resistance R = 0.05 "Resistance";
  parameter SI.Inductance L = 2.1e-6 "Inductance";
  parameter SI.Voltage dV_start = 0 "Steady voltage from a to b";
  parameter SI.Capacitance C_slack = 4e-8 "A short's current may lag by C_slack*R_f, which costs the charge C_slack*V";
  input SI.CurrentSlope fL = 0 "Series fault";
  input SI.Ratio Rfactor = 1 "Factor on R";
  input SI.Conductance Gf = 0 "Conductance of the short, 1/R_f; zero for none";
  input SI.Ratio position = 0.5 "Place of the short, as a fraction of the line from a";
  input SI.Current epsilon = 0 "Line noise";
  Terminal a "The end that positive current enters";
  Terminal b "The end that positive current leaves";
  SI.Current I "Current, as a mean over the line's length. A short leaves its equation as it is";
  SI.Current I_short "Current to ground: the difference of the currents before and behind the short";
  SI.Current I_healthy "What the line would carry under the same voltages without a fault";
  SI.Current fI_a = I - I_healthy + share_a*I_short "Faulty current that leaves the bus at a";
  SI.Current fI_b = I_healthy - I + share_b*I_short "Faulty current that leaves the bus at b";
  SI.Rate rate "Solver steps a second that the line needs";
protected
  constant SI.Time tau_min = 1e-7 "Floor on L/R, so that an all but open line stays affordable";
  constant SI.Inductance L_min = 1e-9 "Floor on the inductance of a short, for one right at a bus";
  parameter SI.Inductance L_healthy = max(L, tau_min*R);
  SI.Resistance R_now = R*Rfactor;
  SI.Inductance L_now = max(L, tau_min*R_now);
  SI.Ratio shorted = noEvent(if Gf > 0 then 1 else 0) "A Real, so that a short is no state event";
  SI.Ratio share_a = shorted*(1 - position) "Part of I_short that comes from a";
  SI.Ratio share_b = shorted*position "Part of I_short that comes from b";
  SI.Resistance R_f = noEvent(1/max(Gf, 1e-12));
  SI.Resistance R_short = noEvent(if Gf > 0 then R_f + share_a*share_b*R_now else R)
    "The fault, in series with both parts of the line in parallel. Without a short, I_short just dies away";
  SI.Inductance L_short = noEvent(if Gf > 0 then max(max(share_a*share_b*L, L_min), min(C_slack*R_f, L/R)*R_f)
    else L_healthy);
initial equation
  I = dV_start/R_now;
  I_healthy = dV_start/R;
  I_short = 0;
equation
  der(I) = (a.V - b.V - R_now*I + L*fL)/L_now;
  der(I_healthy) = (a.V - b.V - R*I_healthy)/L_healthy;
  // The dead band keeps a cleared short's current out of the slow subnormal numbers.
  der(I_short) = noEvent(if shorted + abs(I_short) > 1e-20 then share_a*a.V + share_b*b.V - R_short*I_short
    else 0)/L_short;
  a.I = I + epsilon + share_a*I_short;
  b.I = share_b*I_short - (I + epsilon);
  a.Y = 2*(1/L_now + share_a/L_short);
  b.Y = 2*(1/L_now + share_b/L_short);
  // A short swings the whole bus voltage, so it takes finer steps for the same error in volts.
  rate = max(max(R_now/L_now, R/L_healthy), R_short/L_short)/2 + (1 + 2*shorted)*max(a.rate, b.rate);
end Line;
