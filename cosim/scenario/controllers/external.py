"""The duty is an input of the plant, for a controller in Python."""

from cosim.scenario.controllers.base import ControllerKind, Parameter

CONTROLLER = ControllerKind(
    "external", "DCMicrogrid.Control.External", inputs=(Parameter("duty", "1", "The duty that is asked for"),)
)
