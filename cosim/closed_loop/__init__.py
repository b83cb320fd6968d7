"""The closed loop: the diagnosis's decisions, a secondary control and controllers in Python act on the plant."""

from cosim.closed_loop.controllers import Controller, ControllerError
from cosim.closed_loop.simulation import Simulation

__all__ = ["Controller", "ControllerError", "Simulation"]
