import re

import numpy as np
import pytest

import sgw
from sgw import charts
from tests.charts.picture import drawn
from tests.charts.studies import balance, estimates, nhefs


def fitted():
    return {"plain": balance(nhefs("unadjusted")), "OW": balance(nhefs())}


def test_connect_s_plots_stand_side_by_side_with_their_own_dots():
    picture = drawn(charts.compare_connect_s(fitted()))
    dots = [m for m in picture.of("symbol") if m["aria-label"].startswith("age in Overall")]
    assert [dot["fill"] for dot in dots] == ["#000000", "#ffffff"]
    assert dots[0].y == dots[1].y
    assert dots[0].x < picture.text("OW").x < dots[1].x


def test_boxes_span_the_quartiles_of_the_subgroups_cells():
    picture = drawn(charts.compare_balance(fitted()))
    value = picture.reading("0", "0.4")
    for fit, box in zip((nhefs("unadjusted"), nhefs()), picture.of("rect"), strict=True):
        left, width = map(float, re.match(r"M([^,]+),[^h]+h([^v]+)", box["d"]).groups())
        expected = np.quantile(
            fit.balance()
            .query("subgroup != 'Overall' and covariate not in ['sex: male', 'race: white']")
            .smd.abs(),
            [0.25, 0.75],
        )
        assert [value(box.x + left), value(box.x + left + width)] == pytest.approx(expected, abs=0.002)
    dashed = [value(line.x) for line in picture.of("rule") if line["stroke-dasharray"] == "4,3"]
    assert dashed == pytest.approx([0.05, 0.10], abs=0.002)


@pytest.mark.parametrize(
    ("other", "differ"), [(("logistic", "ATE"), True), (("logistic_interactions",), False)]
)
def test_forest_has_a_colour_for_each_design_and_says_when_estimands_differ(other, differ):
    designs = {"first": estimates(nhefs(), "wt82_71"), "second": estimates(nhefs(*other), "wt82_71")}
    picture = drawn(charts.compare_forest(designs))
    points = [picture.starting(f"sex female: {name}") for name in designs]
    expected = [each.table.estimate[2] for each in designs.values()]
    assert [picture.reading("0", "4")(point.x) for point in points] == pytest.approx(expected, abs=0.03)
    assert points[0]["stroke"] != points[1]["stroke"]
    assert ("The estimands differ" in picture.prose) == differ
    assert ("second: whole population (ATE)" in picture.words) == differ
    assert "overlap population (ATO)" in picture.prose


def test_a_trials_estimators_are_told_apart():
    designs = {
        "OW": estimates(nhefs(), "wt82_71"),
        "LS": estimates(nhefs("unadjusted"), "wt82_71", augment="ancova"),
    }
    picture = drawn(charts.compare_forest(designs))
    assert {"OW: overlap population (ATO)", "LS: adjusted by ANCOVA, no propensity weights"} <= set(
        picture.words
    )
    assert "unless treatment was randomised" in picture.prose


def test_designs_with_different_levels_keep_each_variable_together():
    data = sgw.datasets.nhefs()
    studies = (sgw.Study(data, "qsmk", ["wt71"], [sgw.cut("age", [at]), "sex"]) for at in (40, 50))
    designs = {str(n): estimates(study.fit("logistic"), "wt82_71") for n, study in enumerate(studies)}
    picture = drawn(charts.compare_forest(designs))
    order = ["Overall", "<40", "≥40", "<50", "≥50", "male", "female"]
    assert sorted(order, key=lambda level: picture.text(level).y) == order


def test_one_axis_refuses_two_measures():
    designs = {measure: estimates(nhefs(), "death", measure) for measure in ("risk_ratio", "odds_ratio")}
    with pytest.raises(sgw.InputError, match="same outcome, measure"):
        charts.compare_forest(designs)
