"""Whatever the table, a run ends in finite results, marked rows or an InputError.

SGW_RANDOM_TABLES=200 tries that many tables for each method, measure and variance.
"""

import os

import pytest

import sgw
from sgw.estimation.measures import MEASURES, VARIANCES
from sgw.propensity.registry import METHODS
from tests.end_to_end.invariants import attempt, check_effects, check_fit
from tests.end_to_end.messy import Mess

MORE = int(os.environ.get("SGW_RANDOM_TABLES", 0))
EVERY_METHOD = [*METHODS, "classifier"]
QUESTIONS = [(m, v) for m in MEASURES for v in VARIANCES if v != "conner" or m == "rmst"]


def fits(methods, family, count):
    """Fits of the tables that are not refused, which must be a fair share."""
    wanted = max(count, MORE)
    for seed in range(8 * wanted):
        mess = Mess(family, seed)
        study = attempt(sgw.Study, mess.data, **mess.roles)
        if study and (fit := attempt(study.fit, **mess.plan(mess.pick(*methods)), progress=False)):
            yield mess, fit
            if not (wanted := wanted - 1):
                return
    pytest.fail("Nearly every table was refused.")


@pytest.mark.parametrize("method", EVERY_METHOD)
def test_every_method(method):
    answered = 0
    for mess, fit in fits([method], EVERY_METHOD.index(method), 5):
        check_fit(fit, mess.data, mess.roles)
        for measure in MEASURES:
            question = mess.question(measure, "auto")
            if effects := attempt(fit.effects, **question):
                answered += check_effects(effects, mess.data, question)
    assert answered


@pytest.mark.parametrize(("measure", "variance"), QUESTIONS)
def test_every_measure_and_variance(measure, variance):
    answered = 0
    methods = ["logistic", "logistic_interactions", "gsbps", "unadjusted"]
    for mess, fit in fits(methods, 100 + QUESTIONS.index((measure, variance)), 6):
        question = mess.question(measure, variance)
        if effects := attempt(fit.effects, **question, progress=False, n_jobs=1):
            answered += check_effects(effects, mess.data, question)
    assert answered


def test_a_saved_recipe_and_the_printed_code_repeat_the_fit(tmp_path, caveats):
    for mess, fit in fits(["logistic", "cbps", "scores", "sbps"], 200, 10):
        fit.save(tmp_path / "recipe.json")
        loaded = sgw.load(tmp_path / "recipe.json", mess.data)
        exec(fit.code(), scope := {"data": mess.data})
        for again in (loaded, scope["fit"]):
            assert again.weights.equals(fit.weights)
            assert again.notes == fit.notes
