within DCMicrogrid.Topologies;
record Topology "A half bridge that switches the rail, and drives an inductor against the back voltage"
  parameter SI.Ratio rail_dc "rail = rail_dc*V_dc + rail_bus*V";
  parameter SI.Ratio rail_bus "See rail_dc";
  parameter SI.Ratio back_dc "back = back_dc*V_dc + back_bus*V";
  parameter SI.Ratio back_bus "See back_dc";
  parameter SI.Ratio direction "1 if a positive I_t leaves the bridge, and -1 if it enters it";
end Topology;
