within DCMicrogrid.Topologies;
record Boost "The inductor runs from the source to the bridge, whose upper switch joins the bus"
  extends Topology(rail_dc=0, rail_bus=1, back_dc=1, back_bus=0, direction=-1);
end Boost;
