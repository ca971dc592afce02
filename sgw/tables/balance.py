"""The balance table: a row for each level and column."""

from functools import partial
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd

from sgw.data.cohort import Cohort
from sgw.data.limits import MAX_CELLS
from sgw.numerics.balance import BalanceCalculator
from sgw.propensity.cells import calculator_of, one_arm_cells, shares_before
from sgw.propensity.fitted import Fitted
from sgw.support.arguments import choice, whole_number
from sgw.support.arrays import Floats, Ints
from sgw.support.errors import InputError
from sgw.tables.levels import keyed

ABSENT, ONE_ARM, NO_VALUE = "absent", "one arm only", "no value"


def balance_table(fitted: Fitted, moments: Any = 1, sd: Any = "unweighted") -> pd.DataFrame:
    moments, sd = whole_number("moments", moments, 1, 2), choice("sd", sd, ("unweighted", "weighted"))
    return fitted.memo.get(("balance", moments, sd), lambda: _table(fitted, moments, sd == "weighted"))


def factors_of(cohort: Cohort) -> dict[str, tuple[int, int]]:
    """The squares and products that `moments=2` adds, each with the places of its two columns."""
    columns = cohort.covariates
    if (cells := len(cohort.levels) * len(columns) * (len(columns) + 1) // 2) > MAX_CELLS:
        raise InputError(
            f"moments=2 would give {cells:,} cells; the limit is {MAX_CELLS:,}. "
            "Use fewer covariates or subgroups."
        )
    return {
        f"{a.name}²" if i == j else f"{a.name} × {b.name}": (i, j)
        for (i, a), (j, b) in combinations_with_replacement(enumerate(columns), 2)
        if a.variable != b.variable or (i == j and not a.binary)
    }


def _products(x: Floats, pairs: Ints, rows: slice) -> Floats:
    return x[rows][:, pairs[:, 0]] * x[rows][:, pairs[:, 1]]


def _measures(calculator: BalanceCalculator, fitted: Fitted, weighted_sd: bool) -> dict[str, Floats]:
    after, target = (
        calculator.moments(fitted.weights, variance=weighted_sd),
        calculator.moments(fitted.target),
    )
    control, treated = after.mean
    spread = after if weighted_sd else None
    return {
        "mean_treated": treated + calculator.centre,
        "mean_control": control + calculator.centre,
        "smd": calculator.standardise(treated, control, spread),
        "smd_unweighted": calculator.standardise(calculator.before.mean[1], calculator.before.mean[0]),
        "smd_target": calculator.standardise(treated, target.pooled_mean, spread),
    }


def _table(fitted: Fitted, moments: int, weighted_sd: bool) -> pd.DataFrame:
    cohort = fitted.cohort
    names, roles = [c.name for c in cohort.columns], [c.role for c in cohort.columns]
    values: dict[str, np.ndarray] = {
        **_measures(calculator_of(cohort), fitted, weighted_sd),
        "shown": cohort.cells,
    }
    absent = (shares_before(cohort) == 0).all(axis=0)
    values["note"] = np.where(one_arm_cells(cohort), ONE_ARM, np.where(absent, ABSENT, "")).astype(object)
    if moments == 2 and (factors := factors_of(cohort)):
        products = partial(_products, cohort.x, np.array(list(factors.values())))
        more: dict[str, Any] = _measures(
            BalanceCalculator(products, cohort.members, cohort.z, cohort.sample_weight), fitted, weighted_sd
        )
        more |= {
            "shown": np.full(more["smd"].shape, True),
            "note": np.full(more["smd"].shape, "", dtype=object),
        }
        at = len(cohort.covariates)
        values = {key: np.hstack([old[:, :at], more[key], old[:, at:]]) for key, old in values.items()}
        names[at:at], roles[at:at] = factors, ["covariate"] * len(factors)
    values["note"][np.isnan(values["smd"]) & (values["note"] != ONE_ARM)] = NO_VALUE
    level, column = np.nonzero(values.pop("shown"))
    labels = {
        "covariate": np.array(names, dtype=object)[column],
        "role": np.array(roles, dtype=object)[column],
    }
    return keyed(cohort, labels | {key: each[level, column] for key, each in values.items()}, level)
