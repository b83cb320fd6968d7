within DCMicrogrid.Topologies;
record Buck "The bridge switches the source, and the inductor runs to the bus"
  extends Topology(rail_dc=1, rail_bus=0, back_dc=0, back_bus=1, direction=1);
end Buck;
