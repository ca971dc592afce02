"""The analyses whose tables and weights are recorded. They use public names only.

An entry's name starts with its group, which is also its file in `recorded`. The groups `auto`,
`bootstrap` and `kgsbps` stand apart, so that a correction to one of them leaves the rest untouched.
"""

from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

import sgw
from tests.shared import shared_file

RECIPE_FOLDER = Path(__file__).parent / "recipes"
#: The columns that follow from a standard error.
UNCERTAINTY = ("se", "lower", "upper", "p")
KEYS = ("subgroup", "level")
COVARIATES = ["age", "wt71", "smokeyrs", "exercise", "sex", "asthma"]


@dataclass(frozen=True)
class Case:
    make: object
    #: Columns that must exist, but whose values are not recorded here. Notes never are.
    without: tuple = ()
    #: If given, the only columns whose values are recorded.
    only: tuple = ()
    #: Packages whose version decides the numbers.
    depends_on: tuple = ()

    def describe(self):
        table = self.make()
        kept = [name for name in self.only or table.columns if name not in ("note", *self.without)]
        values = {name: [_plain(value) for value in table[name].tolist()] for name in kept}
        return {"columns": list(table.columns), "values": values}


def _plain(value):
    if pd.isna(value):
        return None
    return float(f"{value:.10g}") if isinstance(value, float) else value


def nhefs():
    """With a weight, a cluster, a score and gaps, all by arithmetic that is exact on any machine."""
    data = sgw.datasets.nhefs()
    row = np.arange(len(data))
    return data.assign(
        sampled=1 + row % 4 / 2,
        clinic=row % 60,
        score=(data["age"] + 10 * (row % 3)) / 256,
        activity=data["active"].where(row % 17 != 0),
    )


def digest(fit):
    """Sums that any change of a weight or of their order would move."""
    position = np.arange(len(fit.weights))
    multipliers = {"sum": 1, "by position": position / len(position), "scrambled": position * 7919 % 101}
    both = pd.DataFrame({"weights": fit.weights, "propensity": fit.propensity})
    rows = {name: both.mul(by, axis=0).sum() for name, by in multipliers.items()}
    rows |= {"squares": (both**2).sum(), "positive": (both > 0).sum()}
    return pd.DataFrame(rows).T.reset_index(names="statistic")


# Recipes: the arguments of Study beyond the usual ones, and those of fit.

AGE = sgw.cut("age", [45])
RECIPES = {
    "post_lasso": (
        {"subgroups": ["sex", "race", AGE], "labels": {"wt71": "Weight, kg", "qsmk": "Quit smoking"}},
        {"max_asmd": 0.1, "seed": 3},
    ),
    "logistic": (
        {"subgroups": ["sex", "race"], "sample_weight": "sampled", "cluster": "clinic"},
        {"force": [("sex", "female", "smokeyrs"), ("race", "wt71")], "estimand": "ATM"},
    ),
    "logistic_interactions": (
        {"subgroups": ["sex", sgw.quantiles("wt71", 3, name="weight")]},
        {"cross_subgroups": True, "estimand": "ATE", "trim": sgw.Trim("symmetric", 0.1)},
    ),
    "lasso": (
        {"subgroups": [sgw.cross("sex", AGE, name="sex and age")], "categorical": ["asthma"]},
        {"estimand": "ATEN"},
    ),
    "gsbps": (
        {
            "covariates": ["age", "wt71", "cholesterol", "activity"],
            "subgroups": [sgw.where("heavy", "smokeintensity >= 20 and age < 60")],
            "missing": "indicator",
        },
        {"estimand": "ATT"},
    ),
    "kgsbps": ({"covariates": ["age", "wt71"]}, {"bandwidths": 3, "max_rank": 20, "ridge": 0.005}),
    "cbps": (
        {"covariates": ["age", "cholesterol", "activity"], "missing": "drop", "treated": 0, "control": 1},
        {"estimand": "ATC", "trim": sgw.Trim("asymmetric", 0.02, refit=False)},
    ),
    "sbps": (
        {"subgroups": ["sex", sgw.cut("age", [35, 50], closed="right", labels=["a", "b", "c"], name="band")]},
        {"by": "band"},
    ),
    "random_forest": ({}, {"trees": 50, "min_leaf": 25, "seed": 1}),
    "gbm": ({}, {"trees": 30, "depth": 2, "learning_rate": 0.1}),
    "bart": ({}, {"trees": 5, "draws": 8}),
    "scores": ({}, {"column": "score", "strata": 5, "trim": sgw.Trim("common_support")}),
    "unadjusted": ({"sample_weight": "sampled"}, {}),
    "classifier": ({}, {"folds": 3, "estimand": "ATE"}),
}
DEPENDS_ON = {
    "random_forest": ("scikit-learn",),
    "gbm": ("scikit-learn",),
    "classifier": ("scikit-learn",),
    "bart": ("stochtree",),
}


def fit_afresh(method):
    roles, plan = RECIPES[method]
    study = sgw.Study(nhefs(), "qsmk", **{"covariates": COVARIATES, "subgroups": ["sex"], **roles})
    return study.fit(LogisticRegression() if method == "classifier" else method, **plan)


def load(method):
    given = {"method": LogisticRegression()} if method == "classifier" else {}
    return sgw.load(RECIPE_FOLDER / f"{method}.json", nhefs(), **given)


loaded = cache(load)


def _weights(method):
    fit = loaded(method)
    sample = pd.DataFrame({"weights": fit.weights, "propensity": fit.propensity}).iloc[::130]
    sample.insert(0, "statistic", [f"row {label}" for label in sample.index])
    return pd.concat([digest(fit), sample])


def _recipe_cases():
    for method in RECIPES:
        name = "kgsbps/weights" if method == "kgsbps" else f"weights/{method}"
        yield name, Case(partial(_weights, method), depends_on=DEPENDS_ON.get(method, ()))
    # What a recipe holds beside the weights: its subgroups and its clusters.
    for method in ("logistic", "logistic_interactions", "lasso", "gsbps", "cbps", "sbps", "scores"):
        yield f"design/sizes of {method}", Case(lambda m=method: loaded(m).sizes())
        robust = Case(lambda m=method: loaded(m).effects("wt82_71", variance="robust").table)
        yield f"effects/robust after {method}", robust


# Tables


@cache
def _fit(method="logistic"):
    return sgw.Study(nhefs(), "qsmk", COVARIATES, ["sex", sgw.cut("age", [40, 55])]).fit(method)


@cache
def _survival_fit():
    data = sgw.datasets.gbsg2()
    return sgw.Study(data, "horTh", ["age", "tsize", "pnodes"], ["menostat"]).fit("logistic")


@cache
def _effects(measure, variance):
    options = {"variance": variance, "draws": 12, "seed": 1, "n_jobs": 1}
    if measure in ("rmst", "hazard_ratio", "survival_difference"):
        return _survival_fit().effects(sgw.Survival("time", "cens"), measure, **options)
    return _fit().effects("wt82_71" if measure == "difference" else "death", measure, **options)


def _split(name, group, make):
    """An effects table as two entries: its estimates, and in `group` what its standard errors decide."""
    yield name, Case(make, without=UNCERTAINTY)
    yield f"{group}/{name.split('/')[1]}", Case(make, only=(*KEYS, *UNCERTAINTY))


def _table(measure, variance):
    return _effects(measure, variance).table


def _design_cases():
    yield "design/balance", Case(lambda: _fit().balance())
    yield "design/balance of moments 2", Case(lambda: _survival_fit().balance(moments=2))
    yield "design/balance of moments 2 with categories", Case(lambda: loaded("cbps").balance(moments=2))
    yield "design/balance by weighted sd", Case(lambda: loaded("gsbps").balance(sd="weighted"))
    yield "design/sizes", Case(lambda: _fit().sizes())
    yield "design/table_one", Case(lambda: _fit().table_one())
    yield "design/terms chosen", Case(lambda: loaded("post_lasso").terms)
    yield "design/terms forced", Case(lambda: loaded("logistic").terms)
    yield "design/trimmed", Case(lambda: loaded("logistic_interactions").trimmed)
    yield "design/search of gbm", Case(lambda: loaded("gbm").search, depends_on=DEPENDS_ON["gbm"])
    yield "kgsbps/search", Case(lambda: loaded("kgsbps").search)
    # How many cells a yes/no covariate makes is not promised.
    summary = Case(
        lambda: sgw.compare({"main": _fit(), "exact": _fit("gsbps")}).summary,
        without=("cells", "cells_above", "mean_asmd"),
    )
    yield "design/comparison", summary


def _effect_cases():
    for measure in ("difference", "risk_ratio", "odds_ratio", "rmst", "hazard_ratio", "survival_difference"):
        for variance in ("robust", "model"):
            yield f"effects/{measure} {variance}", Case(partial(_table, measure, variance))
        for variance in ("auto", "bootstrap"):
            yield from _split(f"effects/{measure} {variance}", variance, partial(_table, measure, variance))
    yield "effects/rmst conner", Case(partial(_table, "rmst", "conner"))
    for measure in ("difference", "risk_ratio", "hazard_ratio"):
        effects = partial(_effects, measure, "model")
        yield f"effects/{measure} heterogeneity", Case(lambda e=effects: e().heterogeneity)
        for member in ("contrasts", "simultaneous"):
            yield f"effects/{measure} {member}", Case(lambda e=effects, m=member: getattr(e(), m)())
    yield "effects/precision_gain", Case(lambda: _effects("difference", "model").precision_gain())
    for augment, method in (("doubly_robust", "logistic"), ("ancova", "unadjusted")):
        case = Case(lambda a=augment, m=method: _fit(m).effects("wt82_71", augment=a, variance="model").table)
        yield f"effects/{augment}", case


@cache
def _arrests():
    """Weekly times keep the curves short."""
    fit = sgw.Study(sgw.datasets.rossi(), "fin", ["age", "prio"], ["wexp"]).fit("logistic")
    return fit.effects(sgw.Survival("week", "arrest", horizon=40), variance="robust")


def _survival_cases():
    yield "survival/curves", Case(lambda: _arrests().curves())
    yield "survival/at_risk", Case(lambda: _effects("rmst", "robust").at_risk([0, 365, 1500]))
    yield "survival/censoring", Case(lambda: _effects("rmst", "robust").censoring())
    yield "survival/censoring_balance", Case(lambda: _effects("rmst", "robust").censoring_balance())


@cache
def _simulation():
    methods = {
        "IPW": {"method": "logistic", "estimand": "ATE", "variance": "robust"},
        "Overlap": {"method": "logistic", "variance": "model"},
    }
    return sgw.simulate.run(sgw.simulate.RandomisedTrial(n=200), methods, repetitions=3, seed=1, n_jobs=1)


def _simulation_cases():
    yield "simulation/table", Case(lambda: _simulation().table)
    yield "simulation/estimates", Case(lambda: _simulation().estimates)
    yield "simulation/truth", Case(lambda: sgw.simulate.RandomisedTrial().truth("ATO"))


# The README's example


@cache
def readme(source):
    """The first fit, the repaired fit and the outcome."""
    if source == "nhefs":
        covariates = ["age", "wt71", "smokeintensity", "smokeyrs", "education"]
        subgroups, outcome = ["sex", "race", sgw.cut("age", [45])], "wt82_71"
        study = sgw.Study(sgw.datasets.nhefs(), "qsmk", covariates, subgroups=subgroups)
    else:
        covariates = ["age", "aps1", "meanbp1", "pafi1", "crea1", "ca", "dnr1"]
        subgroups, outcome = ["sex", "race", sgw.cut("age", [65])], "dth30"
        data = sgw.read(shared_file("data/rhc.csv"))
        study = sgw.Study(data, "swang1", covariates, subgroups=subgroups, treated="RHC")
    return study.fit(), study.fit(max_asmd=0.1), outcome


def _readme_effects(source):
    _, fit, outcome = readme(source)
    return fit.effects(outcome).table


def _readme_cases():
    # Aggregates only: the rows of the RHC data may not be redistributed.
    for source in ("nhefs", "rhc"):
        first_balance = Case(lambda s=source: readme(s)[0].balance(), only=(*KEYS, "covariate", "smd"))
        yield f"readme/{source} first balance", first_balance
        yield f"readme/{source} weights", Case(lambda s=source: digest(readme(s)[1]))
        yield f"readme/{source} terms", Case(lambda s=source: readme(s)[1].terms)
        yield f"readme/{source} sizes", Case(lambda s=source: readme(s)[1].sizes())
        yield from _split(f"readme/{source} effects", "auto", partial(_readme_effects, source))


CASES = dict(
    [
        *_recipe_cases(),
        *_design_cases(),
        *_effect_cases(),
        *_survival_cases(),
        *_simulation_cases(),
        *_readme_cases(),
    ]
)
