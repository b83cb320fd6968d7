"""The inductor runs from the source to the bridge, whose upper switch joins the bus. I_t leaves the source."""

from diag.topologies.base import Topology

TOPOLOGY = Topology("boost", rail_dc=0.0, rail_bus=1.0, back_dc=1.0, back_bus=0.0, direction=-1.0)
