"""The converter topologies. Each module here declares one, as `TOPOLOGY`."""

from diag.registry import declared
from diag.topologies.base import Topology

TOPOLOGIES: dict[str, Topology] = declared(__name__, "TOPOLOGY")
