"""The plant: an FMU, driven through FMPy with a scenario's events and noise."""

from cosim.plant.plant import Plant, Truth

__all__ = ["Plant", "Truth"]
