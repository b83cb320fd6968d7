within DCMicrogrid;
model Line "The RL line of equation (2), with its faults and a breaker at each end"
  parameter SI.Resistance R = 0.05 "Resistance";
  parameter SI.Inductance L = 2.1e-6 "Inductance";
  parameter SI.Voltage V_clamp = 1000 "What an open breaker holds against the current";
  parameter SI.Voltage V_nom = V_clamp/1.5 "Nominal voltage. It only refines the last microseconds of clearing a short";
  parameter Boolean steadyState = true "Solve for the operating point. If false, start from dV_start";
  parameter SI.Voltage dV_start = 0 "Steady voltage from a to b";
  parameter SI.Capacitance C_slack = 4e-8 "A short's current may lag by C_slack*R_f, which costs the charge C_slack*V";
  parameter SI.Frequency Ia_bandwidth = 0 "Corner of the filter before the ADC of I_a; zero for none";
  parameter SI.Frequency Ib_bandwidth = 0 "The same for I_b";
  parameter Boolean use_fL_in = false "Take the series fault from the connector fL_in"
    annotation (Evaluate=true, Dialog(tab="Connectors"));
  parameter Boolean use_Rfactor_in = false "Take the factor on R from the connector Rfactor_in"
    annotation (Evaluate=true, Dialog(tab="Connectors"));
  parameter Boolean use_Gf_in = false "Take the short from the connector Gf_in"
    annotation (Evaluate=true, Dialog(tab="Connectors"));
  parameter Boolean use_broken_in = false "Take the break from the connector broken_in"
    annotation (Evaluate=true, Dialog(tab="Connectors"));
  parameter Boolean use_trip_in = false "Take the breakers' state from the connector trip_in"
    annotation (Evaluate=true, Dialog(tab="Connectors"));
  input SI.CurrentSlope fL = 0 "Series fault";
  input SI.Ratio Rfactor = 1 "Factor on R";
  input SI.Conductance Gf = 0 "Conductance of the short, 1/R_f; zero for none";
  input SI.Ratio position = 0.5 "Place of the short, as a fraction of the line from a";
  input SI.Ratio broken = 0 "1 if the line is broken";
  input SI.Ratio trip = 0 "1 if its breakers are open";
  input SI.Ratio disconnected = 0 "1 while an operator keeps them open";
  input SI.Resistance R_precharge = 0 "Above zero, this resistor bridges the breakers that an operator keeps open";
  input SI.Ratio stuck = 0 "1 if breakers that are closed no longer open";
  input SI.Voltage V_arc = 0 "Drop of a series arc at 1 A; zero for none";
  input SI.Current epsilon = 0 "Line noise";
  Parts.RealInput fL_in(unit="A/s") if use_fL_in "In place of fL"
    annotation (Placement(transformation(origin={-80,60}, extent={{-20,-20},{20,20}}, rotation=-90)));
  Parts.RealInput Rfactor_in(unit="1") if use_Rfactor_in "In place of Rfactor"
    annotation (Placement(transformation(origin={-40,60}, extent={{-20,-20},{20,20}}, rotation=-90)));
  Parts.RealInput Gf_in(unit="S") if use_Gf_in "In place of Gf"
    annotation (Placement(transformation(origin={0,60}, extent={{-20,-20},{20,20}}, rotation=-90)));
  Parts.RealInput broken_in(unit="1") if use_broken_in "In place of broken"
    annotation (Placement(transformation(origin={40,60}, extent={{-20,-20},{20,20}}, rotation=-90)));
  Parts.RealInput trip_in(unit="1") if use_trip_in "In place of trip"
    annotation (Placement(transformation(origin={80,60}, extent={{-20,-20},{20,20}}, rotation=-90)));
  Terminal a "The end that positive current enters"
    annotation (Placement(transformation(origin={-100,0}, extent={{-10,-10},{10,10}})));
  Terminal b "The end that positive current leaves"
    annotation (Placement(transformation(origin={100,0}, extent={{-10,-10},{10,10}})));
  SI.Current I "Current, as a mean over the line's length. A short leaves its equation as it is";
  SI.Current I_short "Current to ground: the difference of the currents before and behind the short";
  SI.Current I_healthy "What the line would carry under the same voltages without a fault";
  SI.Current I_a = noise + noEvent(if opened > 0 then J_a*min(abs(J_a)*perKnee_a, 1) else J_a)
    "Current at a, towards b";
  SI.Current I_b = noise + noEvent(if opened > 0 then J_b*min(abs(J_b)*perKnee_b, 1) else J_b)
    "Current at b, away from a";
  SI.Current fI_a = closed*((1 - opened)*J_a - I_healthy) "Faulty current that leaves the bus at a";
  SI.Current fI_b = closed*(I_healthy - (1 - opened)*J_b) "Faulty current that leaves the bus at b";
  SI.Ratio apart = noEvent(if ordered > 0.5 and (stuck < 0.5 or wereApart > 0.5) then 1 else 0)
    "1 while the breakers are open";
  SI.Voltage U_arc = noEvent(if V_arc > 0 and opened <= 0 then Parts.limit(a.V - b.V - (R_now - L_now/tau_open)*I
    + L*series.y, -V_burning, V_burning) else 0)
    "Across the arc. Like a breaker, it takes no more than ends the current";
  Parts.Lag Ia_filter(rate=6.283185307179586*Ia_bandwidth, u=I_a, first=I) "Its y is I_a behind the sensor's filter";
  Parts.Lag Ib_filter(rate=6.283185307179586*Ib_bandwidth, u=I_b, first=I) "Its y is I_b behind the sensor's filter";
  SI.Rate rate "Solver steps a second that the line needs";
protected
  constant SI.Current I_least = 0.5 "An arc needs this current";
  constant SI.Time t_cool = 0.01 "A gap that has been without it for so long no longer strikes again";
  constant SI.Time tau_min = 1e-7 "Floor on L/R, so that an all but open line stays affordable";
  constant SI.Inductance L_min = 1e-9 "Floor on the inductance of a short, for one right at a bus";
  constant SI.Time tau_open = 2e-6 "The last of the current dies away with this time constant when the line opens";
  parameter SI.Inductance L_healthy = max(L, tau_min*R);
  Parts.Socket series(used=use_fL_in, fallback=fL);
  Parts.Socket factor(used=use_Rfactor_in, fallback=Rfactor);
  Parts.Socket short(used=use_Gf_in, fallback=Gf);
  Parts.Socket cut(used=use_broken_in, fallback=broken);
  Parts.Socket breakers(used=use_trip_in, fallback=trip);
  SI.Ratio ordered = max(breakers.y, disconnected) "1 while the breakers are told to be open";
  SI.Ratio wereApart "Follows apart within a step, so that a breaker that sticks while it is open stays open";
  SI.Ratio cooled(start=0, fixed=true) "Rises while an arc has no current. From 1 on, the arc is out";
  SI.Voltage V_burning = noEvent(if V_arc > 0 then V_arc*max(abs(I), I_least)^0.12 else 0);
  SI.Ratio severed = noEvent(if cut.y > 0.5 or V_arc > 0 and cooled >= 1 then 1 else 0);
  SI.Resistance R_now = R*factor.y + apart*R_precharge;
  SI.Resistance R_most = R*factor.y + R_precharge;
  SI.Inductance L_now = max(L, tau_min*R_most);
  SI.Ratio shorted = noEvent(if short.y > 0 then 1 else 0) "A Real, so that a short is no state event";
  SI.Ratio closed = noEvent(if R_precharge > 0 and breakers.y < 0.5 then 1 else 1 - apart);
  SI.Ratio opened = max(severed, 1 - closed);
  SI.Ratio mayOpen = noEvent(if max(cut.y, ordered) > 0.5 or V_arc > 0 then 1 else 0) "Known from the inputs alone";
  SI.Current noise = (1 - opened)*epsilon;
  SI.Ratio share_a = shorted*(1 - position) "Part of I_short that comes from a";
  SI.Ratio share_b = shorted*position "Part of I_short that comes from b";
  SI.Resistance R_f = noEvent(1/max(short.y, 1e-12));
  SI.Resistance R_short = noEvent(if short.y > 0 then R_f + share_a*share_b*R_most else R)
    "The fault, in series with both parts of the line in parallel. Without a short, I_short just dies away";
  SI.Inductance L_short = noEvent(if short.y > 0 then max(max(share_a*share_b*L, L_min), min(C_slack*R_f, L/R)*R_f)
    else L_healthy);
  SI.Current J_a(start=1) = I + share_a*I_short "Current of the inductance at a";
  SI.Current J_b(start=1) = I - share_b*I_short "Current of the inductance at b";
  // An open breaker takes the voltage that ends its current, as far as its clamp allows. A break has no such limit.
  SI.Voltage V_limit = noEvent(if severed > 0 then 1e12 else V_clamp);
  SI.Ratio middle = noEvent(if short.y > 0 then position else 0.5) "Where the part behind each breaker ends";
  SI.Voltage V_middle = noEvent(if short.y > 0 then (R_f - (L_short - share_a*share_b*L_now)/tau_open)*I_short
    else (a.V + b.V)/2);
  SI.Voltage U_a = noEvent(if opened > 0 then Parts.limit(a.V - V_middle
    - middle*((R_now - L_now/tau_open)*J_a - L*series.y), -V_limit, V_limit) else 0) "Across the breaker at a";
  SI.Voltage U_b = noEvent(if opened > 0 then Parts.limit(V_middle - b.V
    - (1 - middle)*((R_now - L_now/tau_open)*J_b - L*series.y), -V_limit, V_limit) else 0) "Across the breaker at b";
  // Below a knee, J dies away with tau_open where a real current falls straight to zero.
  // The terminals get J*|J|/knee, which has the charge of that fall.
  SI.Voltage V_net = max(V_limit - shorted*V_nom, 1e-6) "What drives the last of the current down";
  Real perKnee_a(unit="1/A") = middle*L_now/(V_net*tau_open);
  Real perKnee_b(unit="1/A") = (1 - middle)*L_now/(V_net*tau_open);
initial equation
  if steadyState then
    R_now*I = (1 - disconnected)*(a.V - b.V);
    R*I_healthy = (1 - disconnected)*(a.V - b.V);
  else
    I = (1 - disconnected)*dV_start/R_now;
    I_healthy = (1 - disconnected)*dV_start/R;
  end if;
  wereApart = ordered;
  I_short = 0;
equation
  connect(fL_in, series.u);
  connect(Rfactor_in, factor.u);
  connect(Gf_in, short.u);
  connect(broken_in, cut.u);
  connect(trip_in, breakers.u);
  der(I) = (a.V - U_a - b.V - U_b - U_arc - R_now*I + L*series.y)/L_now;
  der(I_healthy) = noEvent(if disconnected*apart <= 0 then (a.V - b.V - R*I_healthy)/L_healthy
    elseif R_precharge > 0 then (a.V - b.V - (R + R_precharge)*I_healthy)/L_now
    else Parts.fade(I_healthy, 1/tau_open));
  der(wereApart) = Parts.fade(wereApart - apart, rate);
  der(cooled) = noEvent(if V_arc > 0 and (cooled >= 1 or abs(I) < I_least) then 1/t_cool else Parts.fade(cooled, rate));
  // The dead band keeps a cleared short's current out of the slow subnormal numbers.
  der(I_short) = noEvent(if shorted + abs(I_short) > 1e-20 then share_a*(a.V - U_a) + share_b*(b.V + U_b)
    - R_short*I_short else 0)/L_short;
  a.I = I_a;
  b.I = -I_b;
  a.Y = 2*(1/L_now + share_a/L_short);
  b.Y = 2*(1/L_now + share_b/L_short);
  // A short swings the whole bus voltage, so it takes finer steps for the same error in volts.
  // An arc's drop is steepest at I_least.
  rate = max(max(max((R_most + 0.12*V_arc*I_least^(-0.88))/L_now, R/L_healthy),
    max(R_short/L_short, 1.5*mayOpen/tau_open))/2
    + (1 + 2*shorted)*max(a.rate, b.rate), max(Ia_filter.rate, Ib_filter.rate));
  annotation (
    Icon(graphics={
      Line(points={{-100,0},{100,0}}, color={0,0,255}),
      Rectangle(extent={{-70,18},{-10,-18}}, lineColor={0,0,255},
        fillColor={255,255,255}, fillPattern=FillPattern.Solid),
      Rectangle(extent={{10,18},{70,-18}}, lineColor={0,0,255}, fillColor={0,0,255}, fillPattern=FillPattern.Solid),
      Text(extent={{-150,-30},{150,-70}}, textString="%name")}),
    Documentation(info="<html>
<p>Join each end to a converter or a Bus. The line starts at its steady current. I_a and I_b are the currents at its
ends, both positive from a to b.</p>
<p>Each fault is an input: give it an expression of time, or switch its connector on. Gf = 1/R_f shorts the line to
ground at position. Rfactor multiplies R, as a failing joint does. fL is the paper's series fault, whose current
settles at fL*L/R. broken = 1 ends the current at once.</p>
<p>trip = 1 opens a breaker at each end. Each holds V_clamp against its current until that has ended. To clear a
short, V_clamp must be above the bus voltage. disconnected = 1 opens the same breakers for an operator,
and R_precharge then bridges them. With stuck = 1 they no longer open.</p>
<p>V_arc starts a series arc, which drops V_arc*|I|^0.12. It goes out when its current has stayed below 0.5 A for 10 ms,
and the line is then broken until V_arc is zero again.</p>
</html>"));
end Line;
