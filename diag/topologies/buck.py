"""The bridge switches the source, and the inductor runs from the bridge to the bus."""

from diag.topologies.base import Topology

TOPOLOGY = Topology("buck", rail_dc=1.0, rail_bus=0.0, back_dc=0.0, back_bus=1.0, direction=1.0)
