within DCMicrogrid.Parts;
record Host "What a controller is told of its converter"
  extends Topologies.Buck;
  parameter Boolean switched = true "False on the averaged plant";
  parameter SI.Frequency f_sw = 20e3 "Carrier frequency";
  parameter SI.Time t_first = 0 "Start of the first carrier period";
  parameter SI.Voltage V_ref = 48 "The reference at the start";
  parameter SI.Voltage V_dc = 100 "Source voltage";
end Host;
