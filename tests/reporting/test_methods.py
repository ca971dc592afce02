"""The methods paragraphs say what was done, and nothing that was not."""

from dataclasses import replace

import pytest
from sklearn.linear_model import LogisticRegression

import sgw
from sgw.propensity.plan import Plan
from sgw.propensity.registry import METHODS
from sgw.reporting.design_prose import design_paragraphs
from sgw.reporting.effect_prose import outcome_paragraphs
from tests.charts.studies import SURVIVAL, estimates, nhefs

pytestmark = pytest.mark.filterwarnings("ignore::sgw.SgwWarning")


def design(fit):
    return " ".join(design_paragraphs(fit._fitted, fit.study._exclusions))


def outcome(fit, *arguments, **options):
    return " ".join(outcome_paragraphs(fit._fitted, [estimates(fit, *arguments, **options)]))


def test_every_method_has_its_own_description():
    fitted = nhefs()._fitted
    plans = [Plan.of(method, "ATE") for method in (*METHODS, LogisticRegression())]
    texts = {design_paragraphs(replace(fitted, plan=plan), ())[1] for plan in plans}
    assert len(texts) == len(plans)


@pytest.mark.parametrize(
    ("arguments", "said", "unsaid"),
    [
        ({}, "Overlap weights", "interaction"),
        ({"estimand": "ATT"}, "effect in the treated (ATT)", "Overlap"),
        ({"method": "unadjusted"}, "causal only if treatment was randomised", "Propensity scores"),
        ({"strata": 5}, "5 quantile strata", "kept rows"),
        ({"trim": sgw.Trim("symmetric", 0.2)}, "from 0.2 to 0.8, and refitted", "strata"),
        (
            {"trim": sgw.Trim("asymmetric", refit=False)},
            "0.975 quantile of controls, and did not",
            "and refitted",
        ),
        ({"trim": sgw.Trim("symmetric", 0.001)}, "which was all of them", "refitted"),
        ({"force": (("sex", "male", "age"),)}, "forced 1 interaction", "in rounds"),
        ({"method": "gsbps", "cross_subgroups": True}, "between subgroup variables", "ridge"),
    ],
)
def test_the_design_is_described_as_it_was_fitted(arguments, said, unsaid):
    text = design(nhefs(**arguments))
    assert said in text
    assert unsaid not in text


def test_the_repair_is_counted():
    fit = nhefs(max_asmd=0.1)
    assert f"this added {len(fit.terms)}." in design(fit)


def test_the_study_is_described_from_its_roles():
    subgroups = [sgw.cut("age", [45], labels=["young", "old"]), sgw.where("heavy", "wt71 > 80")]
    data = sgw.datasets.nhefs()
    text = design(sgw.Study(data, "qsmk", ["cholesterol"], subgroups, treated=0, missing="indicator").fit())
    assert "“0” (treated) with “1” (control)" in text
    assert "age (age cut at 45: young; old) and heavy (whether wt71 > 80)" in text
    assert "Missing values of cholesterol were set to the mean" in text
    assert "subgroup" not in design(sgw.Study(data, "qsmk", ["age"]).fit())


def test_a_ridge_is_not_passed_off_as_exact_balance():
    data = sgw.datasets.nhefs().assign(rare=lambda table: (table.qsmk == 1) & (table.index < 60))
    assert "balance is approximate" in design(sgw.Study(data, "qsmk", ["age", "rare"], ["sex"]).fit("gsbps"))


def test_outcomes_state_their_estimator_and_assumptions():
    survival = outcome(nhefs(), SURVIVAL, variance="conner")
    assert "up to time 8" in survival
    assert "Conner" in survival
    assert "censoring is unrelated to prognosis" in survival
    assert "no competing risks" in survival
    assert "its own overlap population" in survival

    robust = outcome(nhefs("logistic", "ATE"), "death", "risk_ratio", augment="doubly_robust", confidence=0.9)
    assert "logistic outcome model" in robust
    assert "90% intervals on the log scale" in robust
    assert "M-estimation, with a small-sample correction" in robust
    assert "its own" not in robust
    assert "weighted" not in outcome(nhefs("unadjusted"), "wt82_71")
