"""Quantiles of weighted values."""

import numpy as np

from sgw.support.arrays import Floats


def weighted_quantiles(values: Floats, weights: Floats, shares: tuple[float, ...]) -> Floats:
    """The inverse of the weighted distribution function, and the midpoint where that is flat.

    With equal weights this is the default of SAS and Stata, and type 2 in R. NaN if nobody has weight.
    """
    values, weights = values[weights > 0], weights[weights > 0]
    if not len(values):
        return np.full(len(shares), np.nan)
    order = np.argsort(values)
    reached = np.cumsum(weights[order] / weights.max())
    # Rounding in the sum must not decide whether a share is reached exactly.
    ends = np.searchsorted(reached / reached[-1], np.add.outer([-1e-10, 1e-10], shares))
    return values[order[ends.clip(max=len(values) - 1)]].mean(axis=0)
