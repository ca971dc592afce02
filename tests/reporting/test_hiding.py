"""No small count is shown, or follows from those that are."""

import re
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest

import sgw
from sgw.reporting.audit import Audit
from sgw.reporting.masking import masked
from sgw.support.notes import muted
from tests.reporting.page import page

SMALL = range(1, 11)


def follows(group, shown):
    """Whether a group's size is a sum of multiples of the sizes shown."""
    known = np.array(shown, dtype=float).reshape(-1, len(group)).T
    return np.allclose(known @ np.linalg.lstsq(known, np.asarray(group, float))[0], group, atol=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_the_audit_hides_enough_in_overlapping_tables(seed):
    random = np.random.default_rng(seed)
    everyone = np.ones(150, bool)
    codes = [random.choice(3, 150, p=[0.6, 0.3, 0.1]) for _ in range(3)]
    a, b, c = ([everyone, *(code == value for value in range(3))] for code in codes)
    groups = [x & y for one, other in ((a, b), (a, c), (b, c)) for x, y in product(one, other)]
    audit = Audit(11)
    numbers = [audit.enter(group) for group in groups]
    allowed = audit.verdicts()[0][numbers]
    shown = [group for group, ok in zip(groups, allowed, strict=True) if ok]
    small = [group for group in groups if group.sum() in SMALL]
    assert small
    assert len(shown) >= 10
    assert not any(follows(group, shown) for group in small)


def test_the_audit_hides_nothing_without_need():
    people = np.arange(100)
    audit = Audit(11)
    for group in (people >= 0, people < 11, people >= 11, people < 50, people < 0):
        audit.enter(group)
    assert audit.verdicts()[0].all()


def test_the_audit_protects_a_difference_and_a_sum_of_small_groups():
    people = np.arange(100)
    audit = Audit(11)
    under_40, under_43 = audit.enter(people < 40), audit.enter(people < 43)
    assert audit.verdicts()[0][[under_40, under_43]].tolist() == [True, False]

    audit = Audit(11)
    audit.enter(people >= 0)
    parts = [audit.enter(group) for group in (people < 10, (people >= 10) & (people < 20), people >= 20)]
    audit.relate(parts)
    assert not audit.verdicts()[0][parts].any()


@cache
def trial():
    """Unweighted, so that every share is one count over another."""
    random, n = np.random.default_rng(5), 900
    row = np.arange(n)
    data = pd.DataFrame(
        {
            "z": row % 3 == 0,
            "site": np.select([row < 21, row < 300], ["tiny", "north"], "south"),
            "sex": random.choice(["f", "m"], n),
            "ward": np.where(row == 600, "solo", np.where(row % 7 < 3, "upper", "lower")),
            "stage": np.select([row >= 882, row % 2 == 0], ["IV", "I"], "II"),
            "coded": np.where(row % 100 == 51, 2, 1),
            "x": np.where((row >= 400) & (row < 404), np.nan, random.normal(size=n)),
            "died": random.random(n) < 0.3,
            "time": random.exponential(3, n).clip(max=5),
        }
    )
    data.loc[(data.site == "north") & data.z, "died"] = data.index[(data.site == "north") & data.z] < 36
    with muted():
        study = sgw.Study(data, "z", ["x", "stage", "coded"], ["site", "sex", "ward"], missing="drop")
        fit = study.fit("unadjusted")
    return data, fit, page(fit, ["died", sgw.Survival("time", "died", horizon=4)], hide_under=11)


def stated(data, report):
    """Each group that the report has a cell for, with the cell's text."""
    kept, arms = data.x.notna(), (data.z, ~data.z)
    for row, people in zip(report.table("Rows left out"), (kept | True, ~kept, kept), strict=True):
        yield from zip((people & arms[0], people & arms[1], people), row[1:], strict=True)
    variable = None
    for row in report.table("Table 1"):
        variable = row[0] or variable
        if row[1]:
            yield from (
                (kept & arm & (data[variable] == row[1]), text)
                for arm, text in zip(arms, row[2:4], strict=True)
            )
    connect_s, curves = report.picture("Covariate balance by"), report.picture("Kaplan–Meier")
    for row, events in zip(report.table("Risk difference"), report.table("Events and"), strict=True):
        variable = row[0] or variable
        level = kept if variable == "Overall" else kept & (data[variable] == row[1])
        yield level, connect_s.row(row[1])[-1]
        for side, arm in enumerate(arms):
            yield level & arm, row[2 + side]
            yield level & arm & data.died, events[2 + side]
            if row[4 + side] not in ("hidden", "–"):
                yield level & arm & data.died, str(round(float(row[4 + side]) * (level & arm).sum()))
    for arm, name in zip(arms, ("Treated", "Control"), strict=True):
        first = min((mark for mark in curves.texts if mark.text == name), key=lambda mark: (mark.y, mark.x))
        counts = sorted((mark.x, mark.text) for mark in curves.texts if abs(mark.y - first.y) < 1)[1:7]
        yield from ((kept & arm & (data.time >= time), text) for time, (_, text) in enumerate(counts))


def test_no_small_count_in_a_report_is_shown_or_follows_from_the_rest():
    data, _, report = trial()
    cells = [(group.to_numpy(), text) for group, text in stated(data, report)]
    shown = [
        (group, int(text.split()[0].replace(",", ""))) for group, text in cells if text not in ("hidden", "–")
    ]
    assert len(shown) > 40
    assert all(count == group.sum() and count not in SMALL for group, count in shown)
    small = [group for group, _ in cells if group.sum() in SMALL]
    assert len(small) > 10
    assert not any(follows(group, [group for group, _ in shown]) for group in small)


def test_results_that_rest_on_small_counts_are_hidden_and_others_are_not():
    _, fit, report = trial()
    estimates = {row[1]: row[6] for row in report.table("Risk difference")}
    assert [estimates[level] for level in ("tiny", "north", "south", "solo")] == ["hidden"] * 4
    with muted():
        assert estimates["f"].startswith(f"{fit.effects('died').table.estimate[4]:.3f}".replace("-", "−"))
    assert "hidden" in report.picture("Effect of z on died").row("north")
    assert "only one" not in report.text
    assert "fewer than 2" not in report.text


def test_a_number_with_two_values_is_treated_as_a_count():
    report = trial()[2]
    assert next(row for row in report.table("Table 1") if row[0] == "coded")[2:] == ["hidden"] * 3
    love = report.picture("Covariate balance, unadjusted")
    assert "x" in love.words
    assert not {"coded", "stage: IV"} & set(love.words)


def test_no_exact_value_hides_in_the_file():
    report = trial()[2]
    assert "text/csv" not in report.source
    assert not any(mark["aria-label"] for picture in report.pictures for mark in picture.marks)
    assert max(line["d"].count("L") for line in report.picture("Kaplan–Meier").of("line")) <= 5
    assert "Left out [hidden] rows ([hidden] treated, [hidden] control)" in report.section("Notes")


def test_each_step_of_a_histogram_holds_nobody_or_enough():
    fit = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age", "smokeintensity", "wt71"]).fit("logistic")

    def people(**options):
        """The treated under each step of the outline, which is before weighting."""
        outline = page(fit, **options).picture("Propensity scores").of("line")[0]["d"]
        x, y = np.array(re.findall(r"([\d.]+),([\d.]+)", outline), dtype=float).T
        heights = y[0] - y[:-1]
        areas = pd.Series(np.diff(x) * heights).groupby((np.diff(heights, prepend=0) != 0).cumsum()).sum()
        return np.rint(403 * areas[areas > 0] / areas.sum())

    assert people().min() < 3
    assert people(hide_under=11).min() >= 11


@pytest.mark.parametrize(
    ("note", "expected"),
    [
        (
            "Left out 1 row (1 treated, 0 control).",
            "Left out [hidden] rows ([hidden] treated, [hidden] control).",
        ),
        ("Filled 1 missing value of 'wt71'.", "Filled [hidden] missing values of 'wt71'."),
        ("It is 3 of 1,204 treated in grade = 3.", "It is [hidden] of [hidden] treated in grade = 3."),
        ("12.5% of the treated and 7% are censored.", "[hidden] of the treated and [hidden] are censored."),
        ("Scores from 0.1 to 0.9 left out 12.", "Scores from 0.1 to 0.9 left out [hidden]."),
        (
            "The horizon is 10. Repair added 7 interactions.",
            "The horizon is 10. Repair added 7 interactions.",
        ),
    ],
)
def test_notes_lose_their_counts_of_people_and_keep_names(note, expected):
    data = sgw.datasets.nhefs().assign(grade=lambda table: table.index % 4)
    assert masked([note], sgw.Study(data, "qsmk", ["wt71"], ["grade"])._cohort) == [expected]
