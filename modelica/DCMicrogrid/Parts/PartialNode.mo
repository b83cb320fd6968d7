within DCMicrogrid.Parts;
partial model PartialNode "A capacitor and a load, fed by the current I_in"
  parameter SI.Capacitance C_t = 2.21e-3 "Capacitance";
  parameter SI.Resistance R_esr = 0.02 "Series resistance of the capacitor";
  parameter SI.Voltage V_ref = 48 "Voltage reference, or a bus's nominal voltage";
  parameter SI.Conductance G = 0 "Conductance of the load";
  parameter SI.Current I = 0 "Constant current of the load";
  parameter SI.Frequency V_bandwidth = 0 "Corner of the filter before the voltage's ADC; zero for none";
  parameter Boolean detailed = true
    "False is faster. It has an ideal source, no stop, and no diode, delay, saturation or sensor's filter"
    annotation (Evaluate=true, Dialog(tab="Advanced"));
  parameter Boolean steadyState = true "Solve for the operating point. If false, start from V_start";
  parameter SI.Voltage V_start = V_ref "The voltage at the start, or a guess of it";
  parameter Boolean use_P_in = false "Take the load from the connector P_in"
    annotation (Evaluate=true, Dialog(tab="Connectors"));
  parameter Boolean use_Gshort_in = false "Take the short from the connector Gshort_in"
    annotation (Evaluate=true, Dialog(tab="Connectors"));
  input SI.Power P = 0 "Constant power of the load; negative for generation";
  input SI.Conductance dG = 0 "Added to G";
  input SI.Current dI = 0 "Added to I";
  input SI.Conductance Gshort = 0 "Conductance of a short at the bus, 1/R_f; zero for none";
  input SI.Ratio Ctfactor = 1 "Factor on C_t";
  input SI.Ratio Resrfactor = 1 "Factor on R_esr";
  input SI.VoltageSlope deltaV = 0 "Process noise on dV/dt";
  RealInput P_in(unit="W") if use_P_in "In place of P"
    annotation (Placement(transformation(origin={-40,120}, extent={{-20,-20},{20,20}}, rotation=-90)));
  RealInput Gshort_in(unit="S") if use_Gshort_in "In place of Gshort"
    annotation (Placement(transformation(origin={40,120}, extent={{-20,-20},{20,20}}, rotation=-90)));
  Terminal bus "Where lines are connected"
    annotation (Placement(transformation(origin={100,0}, extent={{-10,-10},{10,10}})));
  SI.Voltage V_C(start=V_start) "Voltage of the capacitor";
  SI.Voltage V_sensed "The bus voltage as a sensor meets it";
  SI.Current I_in "Current from the converter";
  Lag V_filter(rate=rate_V, u=bus.V, first=V_C) "Its y is the voltage behind the sensor's filter";
  Load load(G=G + dG + short.y, I=I_constant*I_share, V_min=V_ref/2, R_source=R_series, P=power.y, V_open=V_open);
protected
  parameter SI.Rate rate_V = if detailed then 6.283185307179586*V_bandwidth else 0;
  parameter SI.Voltage V_off = V_ref/100 "Below it, a load's constant current fades: a dead bus stays at zero";
  SI.Current I_constant = I + dI;
  SI.Ratio I_share = noEvent(if detailed and I_constant > 0 then limit(V_open/V_off, 0, 1) else 1);
  parameter Boolean hasESR = true "False leaves the resistance out, so that V does not depend on I_in";
  Socket power(used=use_P_in, fallback=P);
  Socket short(used=use_Gshort_in, fallback=Gshort);
  SI.Capacitance C = C_t*Ctfactor;
  SI.Resistance R_series = R_esr*Resrfactor;
  SI.Voltage V_open "The bus voltage if the load drew nothing";
  SI.Current I_steady = power.y*V_C/max(V_C, V_ref/2)^2 + (G + dG + short.y)*V_C + I_constant*limit(V_C/V_off, 0, 1)
    - bus.I "The I_in at which the capacitor rests";
  parameter SI.Ratio refinement = sqrt(sqrt(max(V_ref/50, 1))) "Keeps a fourth-order error in volts as it is at 50 V";
  SI.Rate rate_lines = max(-bus.Y*R_series/2, 1.5*sqrt(max(-bus.Y, 0)/C))
    "For the lines' decay through R_esr, and their ringing with C_t";
  SI.Rate rate_converter "For the converter and its control loop";
equation
  connect(P_in, power.u);
  connect(Gshort_in, short.u);
  if hasESR then
    V_open = V_C + R_series*(I_in + bus.I);
  else
    V_open = V_C;
  end if;
  der(V_C) = (I_in + bus.I - load.I_load)/C + deltaV;
  bus.V = load.V;
  bus.rate = max(refinement*max(rate_lines, rate_converter), rate_V) + (G + dG + abs(load.G_low)
    + 4*short.y/(1 + R_series*short.y) + (if detailed then max(I_constant, 0)/V_off else 0))/C;
  assert(noEvent(abs(V_C) < 1e3*V_ref),
    "A bus voltage has diverged: the solver's step is too long, or the grid is not stable");
  annotation (
    Icon(graphics={
      Rectangle(extent={{-100,100},{100,-100}}, lineColor={0,0,255},
        fillColor={255,255,255}, fillPattern=FillPattern.Solid),
      Line(points={{20,0},{100,0}}, color={0,0,255}),
      Line(points={{40,0},{40,-30}}, color={0,0,255}),
      Line(points={{26,-30},{54,-30}}, color={0,0,255}),
      Line(points={{26,-40},{54,-40}}, color={0,0,255}),
      Line(points={{40,-40},{40,-70}}, color={0,0,255}),
      Line(points={{76,0},{76,-20}}, color={0,0,255}),
      Rectangle(extent={{68,-20},{84,-52}}, lineColor={0,0,255},
        fillColor={255,255,255}, fillPattern=FillPattern.Solid),
      Line(points={{76,-52},{76,-70}}, color={0,0,255}),
      Line(points={{26,-70},{90,-70}}, color={0,0,255}),
      Text(extent={{-150,-105},{150,-145}}, textString="%name")}));
end PartialNode;
