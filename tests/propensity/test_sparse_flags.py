"""Hundreds of rare flags take a sparse route, which must give the dense route's numbers."""

import numpy as np
import pandas as pd
import pytest

import sgw
from sgw.numerics import sparse_features
from sgw.numerics.sparse_features import SparseFeatures
from sgw.propensity.basis import basis_of
from sgw.study import intake_of

FLAGS = [f"x{j}" for j in range(104)]


@pytest.fixture(scope="module")
def data():
    random, n = np.random.default_rng(0), 4000
    flags = random.random((n, len(FLAGS))) < random.uniform(0.03, 0.1, len(FLAGS))
    data = pd.DataFrame(flags.astype(int), columns=FLAGS).astype({"x3": bool})
    data = data.assign(x4=1 - data.x4, x5=data.x6, year=random.normal(2000, 3, n), w=random.uniform(1, 2, n))
    data = data.assign(a=random.integers(2, size=n), b=random.integers(2, size=n))
    lean = flags[:, :20].sum(axis=1) / 4 + 1.5 * data.x0 * data.a + 0.2 * (data.year - 2000) * data.b - 0.4
    z = random.logistic(size=n) < lean
    return data.assign(z=z, three=z * random.integers(1, 3, n), y=lean + z + random.normal(size=n))


def study_of(data, treatment="z", **options):
    return sgw.Study(data, treatment, [*FLAGS, "year"], ["a", "b"], sample_weight="w", **options)


@pytest.mark.filterwarnings("ignore::sgw.SgwWarning")
@pytest.mark.parametrize(
    ("roles", "options"),
    [
        ({}, {"method": "post_lasso"}),
        ({}, {"method": "logistic", "max_asmd": 0.15}),
        ({}, {"method": "gsbps", "estimand": "ATE"}),
        ({"treatment": "three", "arms": [0, 1, 2]}, {"method": "logistic"}),
    ],
)
def test_both_routes_give_the_same_fit(data, roles, options, monkeypatch):
    def fitted(is_sparse):
        study = study_of(data, **roles)
        fit = study.fit(**options)
        assert isinstance(basis_of(intake_of(study).cohort).stored, SparseFeatures) == is_sparse
        return fit, fit.effects("y").table[["estimate", "se"]]

    monkeypatch.setattr(sparse_features, "_ROWS_IN_CACHE", 1500)
    sparse, effects = fitted(True)
    monkeypatch.setattr(sparse_features, "_FEWEST_COLUMNS", np.inf)
    dense, expected = fitted(False)
    np.testing.assert_allclose(sparse.weights, dense.weights, rtol=1e-7)
    np.testing.assert_allclose(effects, expected, rtol=1e-6)
    pd.testing.assert_frame_equal(sparse.terms, dense.terms)


def test_pandas_sparse_columns_are_taken_as_they_are(data):
    packed = data.astype(dict.fromkeys(FLAGS[6:], pd.SparseDtype(int, 0)))
    np.testing.assert_array_equal(*(study_of(each).fit("logistic").weights for each in (packed, data)))
