"""Scores and covariates in bins, by arm and level, before and after weighting."""

from typing import Any

import numpy as np

from sgw.data.cohort import Cohort
from sgw.data.columns import MISSING_LEVEL
from sgw.numerics.balance import quotient
from sgw.numerics.distributions import binned
from sgw.propensity.fitted import Fitted
from sgw.results import Distribution
from sgw.support.arrays import Floats, Ints
from sgw.support.ordering import natural_order


def binned_scores(fitted: Fitted) -> tuple[Floats, Ints]:
    """A score of 1 goes in the bin that ends there."""
    return binned(np.minimum(fitted.propensity, 1 - 1e-6))


def of_scores(fitted: Fitted) -> Distribution:
    edges, codes = binned_scores(fitted)
    return _distribution(fitted, "Propensity score", codes, len(edges) - 1, edges=edges)


def of_column(fitted: Fitted, position: int) -> Distribution:
    cohort = fitted.cohort
    column = cohort.columns[position]
    label = cohort.roles.label(column.variable)
    if column.binary:
        names, codes = _categories(cohort, position)
        order = natural_order(names)
        shown = tuple(cohort.label(column.variable, names[at]) for at in order)
        return _distribution(fitted, label, np.argsort(order)[codes], len(names), categories=shown)
    values = cohort.x[:, position]
    # A filled-in mean is not an observation, and would stand as a false peak.
    known = cohort.x[:, position + 1] == 0 if column.filled else np.ones(len(cohort), bool)
    codes = np.full(len(cohort), -1)
    edges, codes[known] = binned(values[known] if known.any() else values)
    remark = "missing values are left out" if column.filled else ""
    return _distribution(fitted, label, codes, len(edges) - 1, edges=edges, remark=remark)


def _categories(cohort: Cohort, position: int) -> tuple[list[str], Ints]:
    """The categories of the variable behind a column of indicators, and each row's."""
    column = cohort.columns[position]
    if column.role == "subgroup":
        levels = cohort.partitions[column.variable]
        return [cohort.levels[level][1] for level in levels], cohort.members[:, levels].argmax(axis=1)
    if column.category is None:
        return ["0", "1"], cohort.x[:, position].astype(np.intp)
    family = [at for at, other in enumerate(cohort.covariates) if other.variable == column.variable]
    if cohort.covariates[family[0]].filled:
        return ["Observed", MISSING_LEVEL], cohort.x[:, position].astype(np.intp)
    return [str(cohort.covariates[at].category) for at in family], cohort.x[:, family].argmax(axis=1)


def _distribution(fitted: Fitted, label: str, codes: Ints, bins: int, **more: Any) -> Distribution:
    """A row whose code is -1 is in no bin."""
    cohort, arms = fitted.cohort, len(fitted.design.arms)
    totals = np.zeros((2, arms, len(cohort.levels), bins))
    cell = cohort.z * bins + codes
    for level, inside in enumerate(cohort.members.T):
        rows = np.flatnonzero(inside & (codes >= 0))
        for stage, weights in enumerate((cohort.sample_weight, fitted.weights)):
            totals[stage, :, level] = np.bincount(cell[rows], weights[rows], arms * bins).reshape(arms, bins)
    before, after = np.nan_to_num(quotient(totals, totals.sum(axis=-1, keepdims=True)))
    return Distribution(fitted.design, label, before, after, **more)
