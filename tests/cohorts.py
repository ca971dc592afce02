"""Data for the tests of fits and estimates."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

import sgw
from tests.shared import shared_file

COVARIATES = ["x1", "x2", "x3", "kind"]


def simulated(n=600, seed=0, interaction=1.0):
    """Two overlapping subgroup variables, an x1 effect that differs by `g`, and three kinds of outcome."""
    random = np.random.default_rng(seed)
    data = pd.DataFrame(
        {
            "x1": random.normal(size=n),
            "x2": random.normal(size=n),
            "x3": random.binomial(1, 0.4, n),
            "kind": random.choice(["p", "q", "r"], n),
            "g": random.choice(["a", "b", "c"], n),
            "h": random.choice(["u", "v"], n),
            "s": random.uniform(0.5, 2, n),
            "site": random.integers(40, size=n),
        }
    )
    eta = -0.3 + data.x1 * (0.4 - interaction * (data.g == "b")) + 0.4 * data.x2 + 0.4 * (data.kind == "q")
    data["z"] = random.binomial(1, expit(eta))
    prognosis = 0.6 * data.x1 + 0.5 * data.x2 + 0.3 * data.x3
    data["y"] = prognosis + data.z * (1 + (data.h == "v")) + random.normal(size=n)
    data["dead"] = random.binomial(1, expit(prognosis - 0.4 * data.z))
    life, censoring = random.exponential(np.exp(0.4 * data.z - prognosis)), random.uniform(0.2, 5, n)
    data["time"], data["status"] = np.minimum(life, censoring), (life <= censoring).astype(int)
    return data


def study_of(data, covariates=COVARIATES, subgroups=("g", "h"), **roles):
    return sgw.Study(data, "z", covariates, subgroups, **roles)


@cache
def rhc_coded():
    data = pd.read_csv(shared_file("data/rhc_coded.csv"))
    return sgw.Study(data, "z", list(data.columns.drop(["z", "y", "bp", "sv"])), ["bp", "sv"])


@cache
def cohort35():
    data = pd.read_csv(shared_file("data/cohort35.csv"))
    return sgw.Study(data, "z", [f"x{i}" for i in range(1, 21)], [f"s{i}" for i in range(1, 17)])


def worst_asmd(fit, role=None, **options):
    table = fit.balance(**options)
    return table.smd[table.role == role].abs().max() if role else table.smd.abs().max()
