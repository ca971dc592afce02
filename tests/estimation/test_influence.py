"""Influence values against numerical derivatives.

Nudging a row's sampling weight and fitting again gives its influence through everything that is refitted.
"""

from functools import cache

import numpy as np
import pytest
from scipy.special import expit

import sgw
from tests.cohorts import simulated, study_of

STEP = 1e-4
DATA = simulated(70, seed=2, interaction=0).assign(
    e=lambda d: expit(0.5 * d.x1), time=lambda d: d.time.round(1), site=lambda d: d.index % 23
)
SURVIVAL = sgw.Survival("time", "status", horizon=0.9)
MEASURES = [
    ("y", "difference"),
    ("dead", "risk_ratio"),
    ("dead", "odds_ratio"),
    (SURVIVAL, "rmst"),
    (SURVIVAL, "survival_difference"),
    (SURVIVAL, "hazard_ratio"),
]


def study(data, **roles):
    return study_of(data, ["x1", "x2"], ["h"], sample_weight="s", **roles)


@cache
def nudged(row, sign):
    return study(DATA.assign(s=DATA.s * np.exp(sign * STEP * (DATA.index == row))))


def derivatives(fit, outcome, measure, **options):
    """Rows by levels."""

    def values(row, sign):
        estimates = fit(nudged(row, sign)).effects(outcome, measure, variance="robust", **options)
        return estimates._result.values[0]

    return np.array([(values(row, 1) - values(row, -1)) / (2 * STEP) for row in DATA.index])


def assert_covariance(fit, outcome, measure, variance, **options):
    found = derivatives(fit, outcome, measure, **options)
    assert np.isfinite(found).all()
    by_site = np.array([found[DATA.site == site].sum(axis=0) for site in range(23)])
    for roles, influence in (({}, found), ({"cluster": "site"}, by_site)):
        effects = fit(study(DATA, **roles)).effects(outcome, measure, variance=variance, **options)
        np.testing.assert_allclose(effects._result.covariance, influence.T @ influence, rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize(("outcome", "measure"), MEASURES)
def test_robust_holds_the_scores_fixed(outcome, measure):
    assert_covariance(lambda s: s.fit("scores", column="e"), outcome, measure, "robust")


@pytest.mark.parametrize(("outcome", "measure"), MEASURES)
def test_model_follows_the_propensity_fit(outcome, measure):
    assert_covariance(lambda s: s.fit("logistic_interactions", "ATE"), outcome, measure, "model")


@pytest.mark.parametrize(("method", "estimand"), [("gsbps", "ATE"), ("cbps", "ATC"), ("logistic", "ATEN")])
def test_model_follows_other_losses_and_estimands(method, estimand):
    assert_covariance(lambda s: s.fit(method, estimand), "y", None, "model")


def test_model_follows_strata():
    assert_covariance(lambda s: s.fit("scores", "ATT", column="e", strata=3), "y", None, "model")


@pytest.mark.parametrize(("outcome", "measure"), MEASURES[::2][:2])
@pytest.mark.parametrize(("method", "augment"), [("logistic", "doubly_robust"), ("unadjusted", "ancova")])
def test_model_follows_the_outcome_models(outcome, measure, method, augment):
    assert_covariance(lambda s: s.fit(method), outcome, measure, "model", augment=augment)
