"""A small confounded cohort, and the shortest way from a table to its effects."""

import numpy as np
import pandas as pd

import sgw

NUMBERS = ["n_treated", "n_control", "treated", "control", "estimate", "se"]


def cohort(n=300, seed=0):
    random = np.random.default_rng(seed)
    age, score = random.normal(60, 10, n).round(1), random.normal(size=n)
    arm = (random.random(n) < 1 / (1 + np.exp(-(age - 60) / 20 - score / 2))).astype(int)
    return pd.DataFrame(
        {
            "arm": arm,
            "age": age,
            "score": score,
            "sex": random.choice(["female", "male"], n),
            "site": random.choice(["east", "north", "south"], n),
            "y": age / 10 + score + 2 * arm + random.normal(size=n),
            "died": (random.random(n) < 0.3 + 0.2 * arm).astype(int),
            "time": random.exponential(5, n),
        }
    )


def study(data, **roles):
    usual = {"treatment": "arm", "covariates": ["age", "score", "site"], "subgroups": ["sex"]}
    return sgw.Study(data, **usual | roles)


def effects(data, outcome="y", measure=None, method="logistic", estimand=None, **roles):
    return study(data, **roles).fit(method, estimand).effects(outcome, measure).table


def assert_same(table, expected):
    np.testing.assert_allclose(table[NUMBERS].to_numpy(float), expected[NUMBERS].to_numpy(float), rtol=1e-6)
    assert np.isfinite(table["se"]).all()


def with_cell(data, column, value, row=7):
    values = data[column].astype(object if isinstance(value, str) else float)
    return data.assign(**{column: values.mask(data.index == row, value)})


def noted(result, *words):
    return any(all(word in note for word in words) for note in result.notes)
