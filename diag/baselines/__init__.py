"""The methods that the paper compares its own with, as blocks."""

from diag.baselines.multiple_faults import MultipleFaultEstimator
from diag.baselines.observers import AdaptiveObserver, SlidingModeObserver

__all__ = ["AdaptiveObserver", "MultipleFaultEstimator", "SlidingModeObserver"]
