within DCMicrogrid.Parts;
partial model PartialConverter "A node with a converter and its controller. How the bridge switches is left open"
  extends PartialNode;
  replaceable parameter Topologies.Buck topology constrainedby Topologies.Topology "The circuit"
    annotation (choicesAllMatching=true);
  replaceable Control.PI controller constrainedby PartialController(V=V_seen, I_t=I_seen, V_ref=V_set,
    V_dc=V_dc_seen, u_steady=u_steady, stopped=halted,
    host(switched=switched, f_sw=f_sw, t_first=t_first, V_ref=V_ref, V_dc=V_dc, diode=hasDiode,
    rail_dc=topology.rail_dc, rail_bus=topology.rail_bus, back_dc=topology.back_dc, back_bus=topology.back_bus,
    direction=topology.direction, R=R_t + R_on, L_t=L_t, C_t=C_t)) "The controller"
    annotation (choicesAllMatching=true);
  parameter SI.Resistance R_t = 0.2 "Filter resistance";
  parameter SI.Inductance L_t = 1.8e-3 "Filter inductance";
  parameter SI.Voltage V_dc = 100 "Source voltage, as the controller knows it";
  parameter SI.Ratio Vdcfactor = 1 "The true source voltage over V_dc";
  parameter SI.Frequency f_sw = 20e3 "Carrier frequency";
  parameter SI.Time t_first = 0 "Start of the first carrier period";
  parameter SI.Resistance R_on = 0.01 "Resistance of a closed switch";
  parameter SI.Ratio headroom = 0 "How far the duty may leave [0, 1]";
  parameter SI.Ratio duty_delay = 0 "Carrier periods, 0 or 1, from computing a duty to applying it";
  parameter SI.Current I_sat = 0 "The inductance is L_t/(1 + (I_t/I_sat)^2); zero for no saturation";
  parameter SI.Ratio diode = 0 "1 if a diode takes the place of the second switch";
  parameter SI.Voltage V_f = 0 "That diode's drop";
  parameter SI.Resistance R_source = 0 "The source sags by this times its mean current";
  parameter SI.Frequency f_ripple = 300 "Frequency of the source's ripple";
  parameter SI.Frequency It_bandwidth = 0 "Corner of the filter before the current's ADC; zero for none";
  parameter SI.Ratio feedback = 1 "1 if the controller sees V and I_t behind the sensors' filters";
  parameter Boolean use_fa_in = false "Take the actuator fault from the connector fa_in"
    annotation (Evaluate=true, Dialog(tab="Connectors"));
  parameter Boolean use_upperOpen_in = false "Take the upper switch's fault from the connector upperOpen_in"
    annotation (Evaluate=true, Dialog(tab="Connectors"));
  parameter Boolean use_lowerOpen_in = false "Take the lower switch's fault from the connector lowerOpen_in"
    annotation (Evaluate=true, Dialog(tab="Connectors"));
  parameter Boolean use_dVref_in = false "Take the change of reference from the connector dVref_in"
    annotation (Evaluate=true, Dialog(tab="Connectors"));
  input SI.Voltage fa = 0 "Actuator fault, added to u";
  input SI.Ratio upperOpen = 0 "1 if the upper switch no longer closes";
  input SI.Ratio lowerOpen = 0 "1 if the lower switch no longer closes";
  input SI.Ratio upperShort = 0 "1 if the upper switch always conducts, and the lower one is held off";
  input SI.Ratio lowerShort = 0 "1 if the lower switch always conducts, and the upper one is held off";
  input SI.Ratio stop = 0 "1 while an operator has stopped the converter";
  input SI.Ratio shutdown = 0 "1 while a protection has";
  input SI.Voltage dVdc = 0 "Added to the source's voltage";
  input SI.Ratio source_ripple = 0 "Amplitude of a sinusoid on the source, as a share of V_dc";
  input SI.Time t_ripple = 0 "When that sinusoid rises through zero";
  input SI.Voltage dVref = 0 "Added to the reference";
  input SI.Voltage Vshift = 0 "Added to the reference by a higher control";
  input SI.Voltage compensation = 0 "Subtracted from u, to offset an actuator fault";
  input SI.Voltage Vbias = 0 "Error of the V that the controller sees";
  input SI.Current Itbias = 0 "Error of the I_t that the controller sees";
  input SI.Ratio Rtfactor = 1 "Factor on R_t";
  input SI.Ratio Ltfactor = 1 "Factor on L_t";
  input SI.CurrentSlope deltaIt = 0 "Process noise on dI_t/dt";
  RealInput fa_in(unit="V") if use_fa_in "In place of fa"
    annotation (Placement(transformation(origin={-120,25}, extent={{-20,-20},{20,20}})));
  RealInput upperOpen_in(unit="1") if use_upperOpen_in "In place of upperOpen"
    annotation (Placement(transformation(origin={-120,-25}, extent={{-20,-20},{20,20}})));
  RealInput lowerOpen_in(unit="1") if use_lowerOpen_in "In place of lowerOpen"
    annotation (Placement(transformation(origin={-120,-75}, extent={{-20,-20},{20,20}})));
  RealInput dVref_in(unit="V") if use_dVref_in "In place of dVref"
    annotation (Placement(transformation(origin={-120,75}, extent={{-20,-20},{20,20}})));
  SI.Ratio d "The duty that the controller asks for, before any fault";
  SI.Ratio share "Mean voltage of the bridge, as a share of the rail";
  SI.Ratio running "1 while the gates are driven";
  SI.Voltage V_source = if detailed then source.V else V_dc*Vdcfactor "The source's true voltage";
  SI.Current I_clamp = topology.rail_bus*max(-(V_C + V_diode)/R_clamp - I_bridge - bus.I, 0)
    "What a boost's two diodes carry together, once its bus has collapsed";
  Filter filter(R=R, L_t=L, V_drive=topology.direction*(share*V_rail - V_back), delta_It=deltaIt);
  Lag It_filter(rate=rate_It, u=I_sensed, first=filter.I_t) "Its y is the current behind the sensor's filter";
protected
  constant SI.Time tau_handover = 0.02 "How fast a controller that does not start settled takes over";
  parameter Boolean switched = true "False if the bridge applies its mean over a whole carrier period";
  parameter Boolean late = detailed and duty_delay > 0;
  parameter Boolean hasDiode = detailed and diode > 0;
  parameter Boolean saturates = detailed and I_sat > 0;
  parameter SI.Ratio deepest = if switched then 1e-3 else 1e-2 "Saturation leaves this share of L_t";
  parameter SI.Rate rate_It = if detailed then 6.283185307179586*It_bandwidth else 0;
  Source source(V_dc=V_dc, factor=Vdcfactor, R=R_source, f_ripple=f_ripple, dV=dVdc, ripple=source_ripple,
    t_ripple=t_ripple, I_mean=(topology.rail_dc*width - topology.back_dc)*J, P_steady=V_C*I_steady);
  Socket fault(used=use_fa_in, fallback=fa);
  Socket upper(used=use_upperOpen_in, fallback=upperOpen);
  Socket lower(used=use_lowerOpen_in, fallback=lowerOpen);
  Socket shift(used=use_dVref_in, fallback=dVref);
  SI.Resistance R = R_t*Rtfactor + R_on;
  SI.Inductance L_linear = L_t*Ltfactor;
  SI.Inductance L = if saturates then L_linear*max(1/(1 + (filter.I_t/I_sat)^2), deepest) else L_linear;
  SI.Ratio halted = if detailed then max(stop, shutdown) else 0;
  SI.Ratio oneWay = noEvent(if hasDiode and upperShort + lowerShort <= 0 then 1 else 0)
    "1 while I_t cannot be negative";
  SI.Voltage V_diode = oneWay*V_f "It lowers a buck's low level, and raises a boost's high level";
  SI.Current J(start=1) = topology.direction*filter.I_t "Current out of the bridge";
  SI.Ratio width "The share of a whole period for which the upper switch, or its diode, conducts";
  SI.Current I_bridge "Current from the bridge into the bus";
  SI.Current I_filter "The filter current, which is exactly zero while a diode blocks";
  SI.Current I_sensed "The filter current as a sensor meets it";
  SI.Voltage V_rail = topology.rail_dc*V_source + topology.rail_bus*bus.V + V_diode;
  SI.Voltage V_back = topology.back_dc*V_source + topology.back_bus*(bus.V + V_diode);
  SI.Voltage V_set = V_ref + shift.y + Vshift;
  SI.Voltage V_seen = (if rate_V*feedback > 0 then V_filter.y else V_sensed) + Vbias;
  SI.Current I_seen = (if rate_It*feedback > 0 then It_filter.y else I_filter) + Itbias;
  SI.Voltage V_dc_seen = if detailed then max(V_source/Vdcfactor, V_dc/100) else V_dc;
  SI.Voltage rail_seen = topology.rail_dc*V_dc_seen + topology.rail_bus*max(V_seen, V_set/10);
  SI.Voltage handover "What is added to u until the controller has taken over";
  SI.Voltage u = controller.u + handover - compensation;
  SI.Ratio demand = (u + fault.y)/rail_seen "The duty that the bridge gets";
  SI.Rate rate_loop = 8*max((R_t*Rtfactor + abs(controller.traits.gain_I)
    + abs(1 - controller.traits.gain_V)*R_series)/L_linear,
    sqrt((1 + abs(controller.traits.gain_V))/(L_linear*C))) "For the closed control loop";
  SI.Rate rate_saturated = if saturates then max(1/sqrt(deepest*L_linear*C),
    (R + R_series + R_source + (if switched then 0 else abs(controller.traits.gain_I)))/(2*deepest*L_linear))
    else 0 "For the least inductance";
  SI.Rate rate_source = noEvent(if source_ripple > 0 then 20*f_ripple else 0) + 8*R_source/L_linear;
  SI.Ratio periodic = if late or hasDiode or detailed and R_source > 0 then 1 else max(halted, max(upper.y, lower.y))
    "1 if something settles within a carrier period";
  SI.Resistance R_clamp = max(R_series, 0.5/(bus.rate*C))
    "The diodes take the capacitor to zero through R_esr, but no faster than the solver can follow";
  // The operating point at V_C. There I_in = gain*I_t - loss*I_t^2.
  SI.Voltage source_steady = if detailed then source.V_steady else V_source;
  SI.Voltage rail_steady = max(topology.rail_dc*source_steady + topology.rail_bus*V_C + V_diode, 1e-3);
  SI.Voltage back_steady = topology.back_dc*source_steady + topology.back_bus*(V_C + V_diode);
  SI.Ratio gain = topology.direction*(topology.back_bus - topology.rail_bus*back_steady/rail_steady);
  Real loss = topology.rail_bus*R/rail_steady;
  SI.Ratio share_steady = (back_steady + R*J)/rail_steady;
  SI.Ratio share_dead "What dead time takes from the duty there";
  SI.Voltage u_steady = (share_steady + share_dead)*rail_seen;
initial equation
  if steadyState then
    // The controller samples V while the upper switch is open.
    V_C + R_series*topology.rail_bus*share_steady*J = V_set - controller.traits.R_steady*filter.I_t;
  else
    V_C = V_start;
  end if;
  // A boost that is stopped still passes current through its diode.
  filter.I_t = (1 - halted*topology.rail_dc)*2*I_steady/max(gain + sqrt(max(gain*gain - 4*loss*I_steady, 0)), 1e-9);
  if not controller.traits.startsSettled then
    handover = u_steady - controller.u;
  end if;
equation
  connect(fa_in, fault.u);
  connect(upperOpen_in, upper.u);
  connect(lowerOpen_in, lower.u);
  connect(dVref_in, shift.u);
  I_in = I_bridge + I_clamp;
  if controller.traits.startsSettled then
    handover = 0;
  else
    // It fades more slowly while the voltage is far off, so that a slow integrator can keep up.
    der(handover) = noEvent(if abs(handover) > 1e-12 then -handover else 0)
      /(tau_handover*(1 + ((V_C - V_ref)/(0.02*V_ref))^2));
  end if;
  rate_converter = max(max(rate_loop, 2*max(controller.traits.rate, f_sw*periodic)),
    max(max(rate_saturated, rate_source), rate_It/refinement));
  annotation (
    Icon(graphics={
      Rectangle(extent={{-85,50},{10,-50}}, lineColor={0,0,255},
        fillColor={255,255,255}, fillPattern=FillPattern.Solid),
      Line(points={{10,0},{20,0}}, color={0,0,255})}));
end PartialConverter;
