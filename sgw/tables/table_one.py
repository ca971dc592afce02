"""Baseline characteristics of the whole sample by arm, before and after weighting."""

import numpy as np
import pandas as pd

from sgw.numerics.balance import BalanceCalculator
from sgw.propensity.fitted import Fitted


def table_one(fitted: Fitted) -> pd.DataFrame:
    return fitted.memo.get("table_one", lambda: _table(fitted))


def _table(fitted: Fitted) -> pd.DataFrame:
    cohort = fitted.cohort
    calculator = BalanceCalculator(cohort.values, cohort.members[:, :1], cohort.z, cohort.sample_weight)
    binary = np.array([column.binary for column in cohort.columns], dtype=bool)
    table: dict[str, object] = {
        "covariate": np.array([column.name for column in cohort.columns], dtype=object),
        "statistic": np.where(binary, "proportion", "mean").astype(object),
    }
    counts = calculator.moments(np.ones(len(cohort)))
    for arm, name in ((1, "treated"), (0, "control")):
        total = counts.total[arm, 0]
        table[f"n_{name}"] = np.rint(
            np.where(binary, counts.mean[arm, 0] + calculator.centre, 1) * total
        ).astype(int)
    for suffix, moments in (
        ("_unweighted", calculator.before),
        ("", calculator.moments(fitted.weights, variance=True)),
    ):
        assert moments.variance is not None
        for arm, name in ((1, "treated"), (0, "control")):
            table[f"mean_{name}{suffix}"] = moments.mean[arm, 0] + calculator.centre
            table[f"sd_{name}{suffix}"] = np.where(binary, np.nan, np.sqrt(moments.variance[arm, 0]))
        table[f"smd{suffix}"] = calculator.standardise(moments.mean[1], moments.mean[0])[0]
    return pd.DataFrame(table)
