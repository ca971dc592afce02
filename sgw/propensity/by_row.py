"""Weights and scores on the index of the user's table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sgw.propensity.fitted import Fitted
from sgw.support.arrays import Floats


def weights_on(index: pd.Index, fits: Sequence[Fitted]) -> pd.Series | pd.DataFrame:
    columns = np.zeros((_width(fits), len(index)))
    for number, fitted in enumerate(fits):
        columns[number % len(columns), fitted.cohort.rows] = fitted.weights
    return _labelled(columns, index, "weight")


def scores_on(index: pd.Index, fits: Sequence[Fitted]) -> pd.Series | pd.DataFrame:
    columns = np.full((_width(fits), len(index)), np.nan)
    for number, fitted in enumerate(fits):
        columns[number % len(columns), fitted.whole.rows] = fitted.first.propensity
        columns[number % len(columns), fitted.cohort.rows] = fitted.propensity
    return _labelled(columns, index, "propensity")


def _width(fits: Sequence[Fitted]) -> int:
    """Stacked data sets have rows of their own, and so share a column."""
    return len(fits) if fits[0].cohort.roles.imputation is None else 1


def _labelled(columns: Floats, index: pd.Index, name: str) -> pd.Series | pd.DataFrame:
    if len(columns) == 1:
        return pd.Series(columns[0], index=index.copy(), name=name)
    return pd.DataFrame(columns.T, index.copy(), pd.RangeIndex(1, len(columns) + 1, name="imputation"))
