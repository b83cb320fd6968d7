"""The actuator fault estimator of section 3, with an alarm."""

from diag.actuator.block import ActuatorEstimator
from diag.actuator.design import design_actuator

__all__ = ["ActuatorEstimator", "design_actuator"]
