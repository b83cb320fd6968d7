within DCMicrogrid.Parts;
record Host "What a controller is told of its converter"
  extends Topologies.Buck;
  parameter Boolean switched = true "False on the averaged plant";
  parameter Boolean diode = false "True if I_t cannot be negative";
  parameter SI.Frequency f_sw = 20e3 "Carrier frequency";
  parameter SI.Time t_first = 0 "Start of the first carrier period";
  parameter SI.Voltage V_ref = 48 "The reference at the start";
  parameter SI.Voltage V_dc = 100 "Source voltage";
  parameter SI.Resistance R = 0.2 "Resistance of the filter and of a closed switch";
  parameter SI.Inductance L_t = 1.8e-3 "Filter inductance";
  parameter SI.Capacitance C_t = 2.21e-3 "Capacitance";
end Host;
