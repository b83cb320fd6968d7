"""The closed loop: the diagnosis's decisions, a secondary control and controllers in Python act on the plant."""

from cosim.loop.controllers import Controller, ControllerError
from cosim.loop.simulation import Simulation

__all__ = ["Controller", "ControllerError", "Simulation"]
