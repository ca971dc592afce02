"""What must hold of any result. Numbers are worked out again from the user's table and `fit.weights`."""

import base64
import html
import io
import re
import warnings
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest

import sgw
from sgw.weighting import recipe_of

#: With this many rows in each arm, chance alone does not take a level's interval away.
SIZEABLE = 20
TILTS = {
    "ATE": lambda e: 1,
    "ATT": lambda e: e,
    "ATC": lambda e: 1 - e,
    "ATO": lambda e: e * (1 - e),
    "ATM": lambda e: np.minimum(e, 1 - e),
    "ATEN": lambda e: -e * np.log(e) - (1 - e) * np.log(1 - e),
}


def demand(call, *arguments, **keywords):
    """The result. Its only warnings are sgw's, and those are in its notes."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", sgw.SgwWarning)
        result = call(*arguments, **keywords)
    assert {str(warning.message) for warning in caught} <= set(result.notes)
    assert not any(
        word in ("nan", "inf", "nan%") for note in result.notes for word in note.replace(".", " ").split()
    )
    return result


def attempt(call, *arguments, **keywords):
    """For hostile input only: the result as `demand` checks it, or None if it is refused."""
    try:
        return demand(call, *arguments, **keywords)
    except sgw.InputError:
        return None


def check_fit(fit, source):
    data, roles = source.data, source.roles
    weights, e, z = fit.weights.to_numpy(), fit.propensity.to_numpy(), data["arm"].to_numpy() == 1
    assert fit.weights.index.equals(data.index)
    assert np.isfinite(weights).all()
    assert (weights >= 0).all()
    assert ((e[weights > 0] >= 0) & (e[weights > 0] <= 1)).all()
    assert fit.converged or fit.notes
    if (fit.method, fit.estimand) == ("kgsbps", "ATE") and recipe_of(fit).plan.strata is None:
        _check_level_totals(fit, source)
    elif fit.method != "unadjusted":
        rows = (weights > 0) & (e > 1e-6) & (e < 1 - 1e-6)
        sampled = data["w"].to_numpy()[rows] if roles["sample_weight"] else 1
        expected = sampled * TILTS[fit.estimand](e[rows]) / np.where(z, e, 1 - e)[rows]
        np.testing.assert_allclose(weights[rows], expected, rtol=1e-6)
    balance = fit.balance()
    assert not np.isinf(balance.select_dtypes("number")).any(axis=None)
    assert (balance.note[balance.smd.isna()] != "").all()
    for row in balance[balance.covariate == source.name("visits")].itertuples():
        rows = source.members(row.subgroup, row.level) & z & (weights > 0)
        if rows.any():
            assert row.mean_treated == pytest.approx(
                np.average(data["visits"][rows], weights=weights[rows]), abs=1e-9
            )
    for table in (fit.sizes(), fit.table_one(), fit.balance(moments=2, sd="weighted")):
        assert not np.isinf(table.select_dtypes("number")).any(axis=None)


def _check_level_totals(fit, source):
    """Each arm's weights add up to the size of every level, unless a note or trimming says otherwise."""
    trim, data, weights = recipe_of(fit).plan.trim, source.data, fit.weights.to_numpy()
    if not fit.converged or (trim is not None and not trim.refit):
        return
    sizes = (data["w"].to_numpy() if source.roles["sample_weight"] else 1) * (weights > 0)
    for subgroup, level in fit.sizes()[["subgroup", "level"]].itertuples(index=False):
        rows = np.asarray(source.members(subgroup, level))
        for arm in (0, 1):
            total = weights[rows & (data["arm"].to_numpy() == arm)].sum()
            assert total == pytest.approx(sizes[rows].sum(), rel=1e-6)


def check_effects(effects, source, question):
    """Returns how many rows have an estimate."""
    table = effects.table
    complete = np.isfinite(table[["estimate", "se", "lower", "upper", "p"]]).all(axis=1)
    assert not np.isinf(table.select_dtypes("number")).any(axis=None)
    assert (table.note[~complete] != "").all()
    known, wide = table[complete], effects.simultaneous()[complete]
    assert ((known.lower <= known.estimate) & (known.estimate <= known.upper) & (known.se > 0)).all()
    assert (wide.upper - known.upper >= -1e-9 * known.upper.abs()).all()
    for tests in (table, effects.heterogeneity, effects.contrasts()):
        assert tests.p.dropna().between(0, 1).all()
    if not question.get("augment") and question["measure"] != "hazard_ratio":
        for row in table[table.estimate.notna()].itertuples():
            _check_row(row, effects, source, question["outcome"])
    return table.estimate.count()


def _arms(row, effects, source, outcome):
    """The level's treated and control rows that have an outcome and a weight."""
    rows = source.data.assign(weight=effects.fit.weights.to_numpy())[source.members(row.subgroup, row.level)]
    if isinstance(outcome, str):
        rows = rows.assign(outcome=rows["y" if outcome == source.name("y") else "died"])
    else:
        rows = rows.assign(outcome=rows["died"].where(rows["time"].notna()))
    rows = rows[(rows["weight"] > 0) & rows["outcome"].notna()]
    return [rows[rows["arm"] == arm] for arm in (1, 0)]


def _check_row(row, effects, source, outcome):
    arms = _arms(row, effects, source, outcome)
    assert min(map(len, arms)) > 1
    if isinstance(outcome, str):
        treated, control = (np.average(arm["outcome"], weights=arm["weight"]) for arm in arms)
    else:
        treated, control = (_kaplan_meier(arm, effects.horizon)[row.measure] for arm in arms)
    assert (row.treated, row.control) == pytest.approx((treated, control), rel=1e-7, abs=1e-9)
    if row.measure == "risk_ratio":
        assert row.estimate == pytest.approx(treated / control, rel=1e-6)
    elif row.measure == "odds_ratio":
        odds = [
            arm["weight"][arm["outcome"] == 1].sum() / arm["weight"][arm["outcome"] == 0].sum()
            for arm in arms
        ]
        assert row.estimate == pytest.approx(odds[0] / odds[1], rel=1e-6)
    else:
        assert row.estimate == pytest.approx(treated - control, abs=1e-9 * (1 + abs(treated) + abs(control)))


def _kaplan_meier(rows, horizon):
    time, died, weight = rows[["time", "died", "weight"]].to_numpy(float).T
    steps = np.unique(time[(died == 1) & (time <= horizon)])
    hazards = [weight[(time == step) & (died == 1)].sum() / weight[time >= step].sum() for step in steps]
    survival = np.cumprod(1 - np.array([0, *hazards]))
    return {"survival_difference": survival[-1], "rmst": survival @ np.diff([0, *steps, horizon])}


def check_answered(effects, source, question):
    """Every level whose rows allow an estimate has one, and every sizeable level an interval too."""
    outcome, measure = question["outcome"], question["measure"]
    listed = set(zip(effects.table.subgroup, effects.table.level, strict=True))
    weighted = effects.fit.weights.to_numpy() > 0
    assert listed >= {(name, level) for name, levels in source.levels.items() for level in levels[weighted]}
    assert effects.table.subgroup[0] == "Overall"
    for row in effects.table.itertuples():
        arms = _arms(row, effects, source, outcome)
        possible = _is_estimable(arms, measure, None if isinstance(outcome, str) else effects.horizon)
        sizeable = min(map(len, arms)) >= SIZEABLE
        # In a small level, an outcome model can have too few rows, or predict a risk outside 0 to 1.
        if sizeable or not possible or not question.get("augment"):
            assert np.isfinite(row.estimate) == possible, row
        if possible and sizeable and _varies(arms, measure, effects):
            assert np.isfinite(row.se), row


def _is_estimable(arms, measure, horizon):
    if min(map(len, arms)) < 2:
        return False
    if measure == "risk_ratio":
        return all(arm["outcome"].any() for arm in arms)
    if measure == "odds_ratio":
        return all(arm["outcome"].nunique() == 2 for arm in arms)
    if measure == "hazard_ratio":
        # The likelihood has a maximum only if each arm has an event while the other is at risk.
        return all(
            (one["time"][one["died"] == 1] <= other["time"].max()).any() for one, other in (arms, arms[::-1])
        )
    if measure in ("rmst", "survival_difference"):
        ends = [arm[arm["time"] == arm["time"].max()] for arm in arms]
        return all(end["time"].iloc[0] >= horizon or end["died"].all() for end in ends)
    return True


def _varies(arms, measure, effects):
    """A short horizon can come before any event, and then there is no variance to estimate."""
    if measure not in ("rmst", "survival_difference"):
        return True
    return all(((arm["died"] == 1) & (arm["time"] < effects.horizon)).sum() > 2 for arm in arms)


def check_report(page, source, results, hide_under):
    """`results` pairs each question with its effects."""
    assert "<script" not in page
    assert page.count("<svg") > len(results)
    text = html.unescape(re.sub(r"<[^>]*>", " ", re.sub(r"<style.*?</style>", "", page, flags=re.DOTALL)))
    assert not re.search(r"\b(nan|inf)\b", text, re.IGNORECASE)
    outcomes = [getattr(question["outcome"], "time", question["outcome"]) for question, _ in results]
    for name in (source.name("arm"), source.name("visits"), *source.levels, *outcomes):
        assert name in text
    assert "[hidden] day death" not in text
    downloads = list(_downloads(page))
    if hide_under:
        assert downloads == []
        return
    offered = [table["estimate"].to_numpy() for table in downloads if {"estimate", "treated"} <= set(table)]
    assert len(offered) == len(results)
    for found, (_, effects) in zip(offered, results, strict=True):
        np.testing.assert_allclose(found, effects.table.estimate, rtol=1e-12)


def _downloads(page):
    for kind, content in re.findall(r'href="data:text/csv([^,]*),([^"]*)"', page):
        content = html.unescape(content)
        text = base64.b64decode(content).decode() if "base64" in kind else unquote(content)
        yield pd.read_csv(io.StringIO(text), float_precision="round_trip")
