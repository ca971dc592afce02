"""Trimming and strata."""

import numpy as np
import pandas as pd
import pytest

import sgw
from tests.cohorts import simulated, study_of


@pytest.mark.parametrize(
    "trim", [sgw.Trim("symmetric", 0.3), sgw.Trim("asymmetric"), sgw.Trim("common_support")]
)
@pytest.mark.parametrize("method", ["logistic", "gsbps"])
def test_trimming_is_a_fit_to_the_rows_that_the_rule_keeps(trim, method):
    data = simulated()
    e = study_of(data).fit(method, "ATE").propensity
    treated, control = e[data.z == 1], e[data.z == 0]
    keep = {
        "symmetric": e.between(0.3, 0.7),
        "asymmetric": e.between(treated.quantile(0.025), control.quantile(0.975)),
        "common_support": e.between(max(treated.min(), control.min()), min(treated.max(), control.max())),
    }[trim.rule]
    fit = study_of(data).fit(method, "ATE", trim=trim)
    assert 0 < keep.sum() < len(data)
    assert (fit.weights[~keep] == 0).all()
    np.testing.assert_allclose(fit.weights[keep], study_of(data[keep]).fit(method, "ATE").weights)
    np.testing.assert_allclose(fit.propensity[~keep], e[~keep])
    lost = fit.trimmed.set_index("level").loc[["a", "b", "c"], ["trimmed_control", "trimmed_treated"]]
    np.testing.assert_array_equal(lost, (~keep).groupby([data.g, data.z]).sum().unstack())
    assert "ATE in the trimmed population" in repr(fit.effects("y"))


def test_trimming_without_a_refit_keeps_the_weights():
    study = study_of(simulated())
    whole, fit = (
        study.fit("logistic", "ATE"),
        study.fit("logistic", "ATE", trim=sgw.Trim("symmetric", 0.3, False)),
    )
    np.testing.assert_allclose(fit.weights, whole.weights * whole.propensity.between(0.3, 0.7))
    with pytest.raises(sgw.InputError, match="trimming without a refit"):
        fit.effects("y", variance="model")


def test_a_rule_that_leaves_nobody_is_refused():
    with pytest.raises(sgw.InputError, match="Use a milder rule"):
        study_of(simulated()).fit("logistic", trim=sgw.Trim("symmetric", 0.49999))


def test_overlap_weighted_strata_are_regression_on_the_strata():
    data = simulated()
    stratum = pd.qcut(study_of(data).fit("post_lasso").propensity, 10)
    matrix = np.column_stack([data.z, pd.get_dummies(stratum)]).astype(float)
    inverse = np.linalg.pinv(matrix)
    residual = data.y - matrix @ inverse @ data.y
    ours = study_of(data).fit("post_lasso", "ATO", strata=10).effects("y", variance="model").table.iloc[0]
    assert ours.estimate == pytest.approx(inverse[0] @ data.y)
    assert ours.se == pytest.approx(np.linalg.norm(inverse[0] * residual))


def test_a_stratum_with_one_arm_gets_no_weight():
    data = simulated().assign(e=np.linspace(0.1, 0.9, 600))
    data.loc[:119, "z"] = 0
    with pytest.warns(sgw.SgwWarning, match="1 of 5 strata, so 120 people"):
        fit = study_of(data).fit("scores", "ATE", column="e", strata=5)
    assert (fit.weights == 0).tolist() == (data.index < 120).tolist()
    assert "ATE in the strata with both arms" in repr(fit)


def test_poor_overlap_is_warned_of_even_when_no_huge_weight_was_drawn():
    data = simulated().assign(e=0.5)
    data.loc[:49, ["z", "e"]] = 0, 0.002
    assert study_of(data).fit("scores", "ATO", column="e").notes == ()
    with pytest.warns(sgw.SgwWarning, match="Overlap is poor: for 8% of the target population"):
        assert study_of(data).fit("scores", "ATE", column="e").weights.max() == 2


@pytest.mark.parametrize("estimand", ["ATE", "ATT", "ATC"])
@pytest.mark.parametrize(("confounding", "least", "most"), [(2, 0, 0), (5, 19, 20)])
def test_the_overlap_warning_tells_hard_designs_from_easy_ones(caveats, estimand, confounding, least, most):
    design = sgw.simulate.PoorOverlap(500, confounding)
    fits = [design.sample(seed=seed).fit("logistic", estimand) for seed in range(2000, 2020)]
    assert least <= sum(any("Overlap is poor" in note for note in fit.notes) for fit in fits) <= most


def test_the_implied_inflation_is_that_of_a_sample_drawn_exactly_as_its_scores_say():
    e, rows = np.repeat([0.1, 0.9], 200), np.arange(400)
    z = np.where(e < 0.5, rows % 10 == 0, rows % 10 != 0)
    data = pd.DataFrame({"z": z, "e": e, "x": np.sin(rows)})
    weights = 1 / e[z]
    inflation = z.sum() * (weights**2).sum() / weights.sum() ** 2
    with pytest.warns(sgw.SgwWarning, match=f"Overlap is poor.*variance by {inflation:.1f}"):
        fit = sgw.Study(data, "z", ["x"]).fit("scores", "ATE", column="e")
    assert [note.kind for note in fit.notes] == ["poor_overlap"]
