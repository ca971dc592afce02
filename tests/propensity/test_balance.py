import numpy as np
import pytest

import sgw
from sgw.numerics import balance
from tests.cohorts import simulated, study_of


def variance(values, weights):
    return np.cov(values, aweights=weights)


@pytest.mark.parametrize("sd", ["unweighted", "weighted"])
@pytest.mark.parametrize("in_pieces", [False, True])
def test_every_column_follows_its_definition(sd, in_pieces, monkeypatch):
    if in_pieces:
        monkeypatch.setattr(balance, "_CHUNK_ENTRIES", 1)
    data = simulated()
    fit = study_of(data, sample_weight="s").fit("logistic", "ATO")
    data = data.assign(w=fit.weights, target=fit.propensity * (1 - fit.propensity) * data.s)
    table = fit.balance(moments=2, sd=sd).query("level == 'b'").set_index("covariate")
    rows = data[data.g == "b"]
    columns = {"x1": rows.x1, "kind: q": rows.kind == "q", "h: u": rows.h == "u", "x2²": rows.x2**2}
    for name, values in {**columns, "x1 × kind: r": rows.x1 * (rows.kind == "r")}.items():
        arms = rows.z == 1, rows.z == 0
        after, before = ([np.average(values[arm], weights=w[arm]) for arm in arms] for w in (rows.w, rows.s))
        plain, weighted = (
            np.sqrt(np.mean([variance(values[a], w[a]) for a in arms])) for w in (rows.s, rows.w)
        )
        scale = weighted if sd == "weighted" else plain
        aim = np.average(values, weights=rows.target)
        expected = [
            *after,
            np.subtract(*after) / scale,
            np.subtract(*before) / plain,
            (after[0] - aim) / scale,
        ]
        ours = table.loc[name, ["mean_treated", "mean_control", "smd", "smd_unweighted", "smd_target"]]
        assert ours.tolist() == pytest.approx(expected)
    assert not {"x3²", "g: a", "kind: p × kind: q"} & set(table.index)
    assert table.role["h: u"] == "subgroup"


def test_a_large_offset_and_an_outlier_cost_no_digits():
    data = simulated()
    expected = study_of(data).fit("unadjusted").balance().query("level == 'b'").smd
    data["x1"] += 1e9
    data.loc[(data.g == "a").idxmax(), "x2"] = 1e12
    found = study_of(data).fit("unadjusted").balance().query("level == 'b'").smd
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_constants_give_zero_if_equal_and_no_value_if_not():
    data = simulated()
    data.loc[data.g == "a", "x1"] = 0.3
    data.loc[data.g == "b", "x1"] = data.z * 0.7
    fit = study_of(data).fit("unadjusted")
    cells = fit.balance().query("covariate == 'x1'").set_index("level")
    assert (cells.smd["a"], cells.note["a"], cells.note["b"]) == (0, "", "no value")
    assert np.isnan(cells.smd["b"])
    assert "x1, no overlap" in fit.effects("y").table.set_index("level").note["b"]


def test_table_one_describes_each_arm_before_and_after():
    data = simulated()
    fit = study_of(data).fit("logistic")
    table, treated = fit.table_one().set_index("covariate"), data[data.z == 1]
    weights = fit.weights[treated.index]
    assert table.mean_treated_unweighted["x1"] == pytest.approx(treated.x1.mean())
    assert table.sd_treated_unweighted["x1"] == pytest.approx(treated.x1.std())
    assert table.mean_treated["kind: q"] == pytest.approx(np.average(treated.kind == "q", weights=weights))
    assert table.sd_treated["x2"] == pytest.approx(np.sqrt(variance(treated.x2, weights)))
    assert table.n_treated[["x1", "g: a"]].tolist() == [len(treated), (treated.g == "a").sum()]
    assert fit.sizes().max_weight_share[0] == pytest.approx(
        fit.weights.groupby(data.z).agg(lambda w: w.max() / w.sum()).max()
    )


def test_a_yes_or_no_covariate_counts_as_a_0_or_1_covariate_does():
    data = simulated()
    worded = data.assign(x3=data.x3.map({0: "no", 1: "yes"}))
    for subgroups in (["g"], ["g", "x3"]):
        fits = [study_of(each, subgroups=subgroups).fit("logistic") for each in (data, worded)]
        numbers, words = (sgw.compare({"": fit}).summary.iloc[0] for fit in fits)
        assert (numbers.cells, numbers.cells_above) == (words.cells, words.cells_above)
        assert numbers.mean_asmd == pytest.approx(words.mean_asmd)
        assert {"x3: no", "x3: yes"} <= set(fits[1].balance().covariate) & set(fits[1].table_one().covariate)
    # Six covariate columns and three of g; a level of g lacks its own three, and one of x3 its own one.
    assert words.cells == 9 + 3 * 6 + 2 * 8


def test_one_cause_gives_one_note():
    data = simulated()
    data.loc[data.index[data.z == 1][:1].union(data.index[data.z == 0][:30]), "g"] = "tiny"
    notes = study_of(data).fit("logistic").effects("y").notes
    assert [note.kind for note in notes if ("g", "tiny") in note.levels] == ["too_few_people"]
