"""Results depend on the data, and not on how they were written down."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

import sgw
from tests.cohorts import COVARIATES, simulated, study_of

MODELS = {
    "logistic": {},
    "logistic, repaired": {"max_asmd": 0.05},
    "logistic, strata": {"strata": 5, "trim": sgw.Trim("asymmetric")},
    "logistic_interactions": {"cross_subgroups": True},
    "lasso": {},
    "post_lasso": {"cross_subgroups": True},
    "cbps": {},
    "gsbps": {},
    "gsbps, ridged": {},
    "sbps": {"by": "g"},
    "kgsbps": {"bandwidths": 2, "max_rank": 40, "ridge": 0.1},
}
LEARNERS = {
    "random_forest": {"trees": 50},
    "gbm": {"trees": 30},
    "bart": {"draws": 4, "trees": 10},
    "classifier": {},
}
CHANGES = ["units", "column order", "level order", "row order", "redundant columns", "arms"]


def changed(change, data, random):
    covariates, subgroups = COVARIATES, ["g", "h"]
    if change == "units":
        data = data.assign(
            x1=data.x1 * 10 ** random.uniform(3, 6) + 1e4, x2=data.x2 * 1e-4, x3=data.x3 * 7 + 2
        )
    elif change == "column order":
        covariates, subgroups = list(random.permutation(COVARIATES)), ["h", "g"]
    elif change == "level order":
        data = data.assign(
            **{c: pd.Categorical(data[c], np.roll(sorted(set(data[c])), 1)) for c in ("g", "h", "kind")}
        )
    elif change == "row order":
        data = data.sample(frac=1, random_state=random)
    elif change == "redundant columns":
        data, covariates = data.assign(one=1, twin=2 * data.x1), [*COVARIATES, "one", "twin"]
    else:
        data = data.assign(z=1 - data.z)
    return study_of(data, covariates, subgroups)


def weights_of(study, name):
    method = LogisticRegression(tol=1e-10) if name == "classifier" else name.split(",")[0]
    return study.fit(method, **(MODELS | LEARNERS)[name]).weights.sort_index()


def data_for(name, seed):
    data = simulated(400, seed)
    if "ridged" in name:
        data.loc[(data.g == "a") & (data.z == 1), "x3"] = 0
    return data


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("seed", [0, 1])
def test_models(name, seed):
    data, random = data_for(name, seed), np.random.default_rng(seed)
    expected = weights_of(study_of(data), name)
    # Strata are closed on the right, so a score on an edge changes stratum when the arms are swapped.
    for change in CHANGES[:-1] if "strata" in name else CHANGES:
        found = weights_of(changed(change, data, random), name)
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-8, err_msg=change)


@pytest.mark.parametrize("name", LEARNERS)
def test_learners(name):
    """Which arm is coded 1 steers a learner's random draws, so swapping the arms is not among the changes."""
    data, random = data_for(name, 0), np.random.default_rng(0)
    expected = weights_of(study_of(data), name)
    for change in CHANGES[:-1]:
        found = weights_of(changed(change, data, random), name)
        np.testing.assert_allclose(found, expected, rtol=1e-6, err_msg=change)


@pytest.mark.parametrize("method", ["unadjusted", "logistic", "logistic_interactions", "cbps", "gsbps"])
def test_a_whole_sampling_weight_is_that_many_copies_of_the_row(method):
    data = simulated().assign(s=lambda d: d.index % 3 + 1)
    copies = data.loc[data.index.repeat(data.s)]
    weighted, copied = study_of(data, sample_weight="s").fit(method), study_of(copies).fit(method)
    np.testing.assert_allclose(weighted.weights, copied.weights.groupby(level=0).sum())
    for outcome in ("y", sgw.Survival("time", "status", horizon=1)):
        np.testing.assert_allclose(
            weighted.effects(outcome).table.estimate, copied.effects(outcome).table.estimate
        )


@pytest.mark.parametrize("name", MODELS)
def test_the_scale_of_sampling_weights_changes_no_effect(name):
    data = data_for(name, 0)
    tables = [
        study_of(data.assign(s=data.s * scale), sample_weight="s")
        .fit(name.split(",")[0], **MODELS[name])
        .effects("y")
        .table
        for scale in (1, 1000)
    ]
    pd.testing.assert_frame_equal(*tables, rtol=1e-6)
