import numpy as np
import pytest

import sgw
from sgw.simulate import Plasmode, run

pytestmark = pytest.mark.filterwarnings("ignore::sgw.SgwWarning")
DATA = sgw.datasets.nhefs()
STUDY = sgw.Study(DATA, "qsmk", ["age", "wt71", "cholesterol", "education"], ["sex"], missing="indicator")


def test_a_sample_has_real_people_and_the_real_share_treated_and_no_real_outcome():
    sample = Plasmode(STUDY, 40_000, explained=0.9, effect=0).sample(3).data
    assert set(zip(sample.age, sample.wt71, strict=True)) <= set(zip(DATA.age, DATA.wt71, strict=True))
    assert "wt82_71" not in sample
    assert (sample.qsmk == "1").mean() == pytest.approx(DATA.qsmk.mean(), abs=0.01)
    assert (sample.y.var(), sample.event.mean()) == pytest.approx((1, 0.25), abs=0.03)
    assert sample.groupby(["age", "wt71", "sex"], observed=True).y.var().median() == pytest.approx(
        0.1, abs=0.01
    )


@pytest.mark.parametrize("outcome", ["y", "event", "survival"])
def test_true_scores_recover_the_truth_and_no_weights_do_not(outcome):
    design = Plasmode(STUDY, 60_000, effect=0.3, modifier="sex", interactions=0.5)
    study, truth = design.sample(1), design.truth("ATE", outcome=outcome).truth
    weighted, plain = (
        fit.effects(design.outcomes[outcome]).table
        for fit in (study.fit("scores", "ATE", column="true_propensity"), study.fit("unadjusted"))
    )
    assert (np.abs(weighted.estimate - truth) < 3.5 * weighted.se).all()
    assert (np.abs(plain.estimate - truth) > 3.5 * plain.se).any()
    assert truth[1] == pytest.approx(0, abs=1e-12)


def test_the_runner_takes_it_on_any_worker_and_keeps_the_test_of_heterogeneity():
    design = Plasmode(STUDY, 400)
    one, two = (run(design, ["logistic"], repetitions=3, n_jobs=jobs).estimates for jobs in (1, 2))
    assert one.equals(two)
    again = design.sample(int(one.seed[0])).fit("logistic").effects("y")
    assert one.p_heterogeneity[1] == pytest.approx(again.heterogeneity.p[0])


@pytest.mark.parametrize(
    ("study", "options", "words"),
    [
        (DATA, {}, "needs a Study"),
        (STUDY, {"modifier": "sexx"}, "Did you mean 'sex'"),
        (STUDY, {"explained": 1}, "below 1"),
        (sgw.Study(DATA, "qsmk", ["age"], cluster="education"), {}, "independent people"),
        (sgw.Study(DATA.assign(y=DATA.age), "qsmk", ["y"]), {}, "Rename"),
    ],
)
def test_what_it_cannot_simulate_is_refused(study, options, words):
    with pytest.raises(sgw.InputError, match=words):
        Plasmode(study, **options)
