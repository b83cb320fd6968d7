"""Shares and medians with their confidence intervals."""

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from cosim.batch.rows import rounded
from cosim.batch.summary import Estimate
from diag.block import Array

CONFIDENCE = 0.95


def share(hits: NDArray[np.bool_]) -> Estimate:
    """The share of `hits` that are true, with Wilson's interval, which also holds near 0 and 1."""
    if not len(hits):
        return Estimate()
    low, high = stats.binomtest(int(hits.sum()), len(hits)).proportion_ci(CONFIDENCE, "wilson")
    return Estimate(value=float(hits.mean()), low=rounded(low), high=rounded(high), of=len(hits))


def median(values: Array) -> Estimate:
    """The median of the finite `values`. Its interval is between two of them, and holds for any distribution."""
    values = values[np.isfinite(values)]
    if not len(values):
        return Estimate()
    low, high = stats.quantile_test(values).confidence_interval(CONFIDENCE)
    return Estimate(value=rounded(np.median(values)), low=rounded(low), high=rounded(high), of=len(values))
