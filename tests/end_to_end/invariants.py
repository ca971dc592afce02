"""What must hold of any result. Numbers are worked out again from the user's table and `fit.weights`."""

import warnings

import numpy as np
import pytest

import sgw
from tests.end_to_end.messy import members

TILTS = {
    "ATE": lambda e: 1,
    "ATT": lambda e: e,
    "ATC": lambda e: 1 - e,
    "ATO": lambda e: e * (1 - e),
    "ATM": lambda e: np.minimum(e, 1 - e),
    "ATEN": lambda e: -e * np.log(e) - (1 - e) * np.log(1 - e),
}


def attempt(call, *arguments, **keywords):
    """The result, or None if it is refused. Its only warnings are sgw's, and those are in its notes."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", sgw.SgwWarning)
        try:
            result = call(*arguments, **keywords)
        except sgw.InputError:
            return None
    assert {str(warning.message) for warning in caught} <= set(result.notes)
    assert not any(
        word in ("nan", "inf", "nan%") for note in result.notes for word in note.replace(".", " ").split()
    )
    return result


def check_fit(fit, data, roles):
    weights, e, z = fit.weights.to_numpy(), fit.propensity.to_numpy(), data["arm"].to_numpy() == 1
    assert fit.weights.index.equals(data.index)
    assert np.isfinite(weights).all()
    assert (weights >= 0).all()
    assert ((e[weights > 0] >= 0) & (e[weights > 0] <= 1)).all()
    assert fit.converged or fit.notes
    if fit.method != "unadjusted":
        rows = (weights > 0) & (e > 1e-6) & (e < 1 - 1e-6)
        sampled = data["w"].to_numpy()[rows] if roles["sample_weight"] else 1
        expected = sampled * TILTS[fit.estimand](e[rows]) / np.where(z, e, 1 - e)[rows]
        np.testing.assert_allclose(weights[rows], expected, rtol=1e-6)
    balance = fit.balance()
    assert not np.isinf(balance.select_dtypes("number")).any(axis=None)
    assert (balance.note[balance.smd.isna()] != "").all()
    for row in balance[balance.covariate == "visits"].itertuples():
        rows = members(data, row.subgroup, row.level) & z & (weights > 0)
        if rows.any():
            assert row.mean_treated == pytest.approx(
                np.average(data["visits"][rows], weights=weights[rows]), abs=1e-9
            )
    for table in (fit.sizes(), fit.table_one(), fit.balance(moments=2, sd="weighted")):
        assert not np.isinf(table.select_dtypes("number")).any(axis=None)


def check_effects(effects, data, question):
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
            _check_row(row, effects, data, question["outcome"])
    return table.estimate.count()


def _check_row(row, effects, data, outcome):
    columns = [outcome] if isinstance(outcome, str) else ["time", "died"]
    rows = data.assign(weight=effects.fit.weights.to_numpy())[members(data, row.subgroup, row.level)]
    rows = rows[(rows["weight"] > 0) & rows[columns].notna().all(axis=1)]
    arms = [rows[rows["arm"] == arm] for arm in (1, 0)]
    assert min(map(len, arms)) > 1
    if isinstance(outcome, str):
        treated, control = (np.average(arm[outcome], weights=arm["weight"]) for arm in arms)
    else:
        treated, control = (_kaplan_meier(arm, effects.horizon)[row.measure] for arm in arms)
    assert (row.treated, row.control) == pytest.approx((treated, control), rel=1e-7, abs=1e-9)
    if row.measure == "risk_ratio":
        assert row.estimate == pytest.approx(treated / control, rel=1e-6)
    elif row.measure == "odds_ratio":
        odds = [
            arm["weight"][arm[outcome] == 1].sum() / arm["weight"][arm[outcome] == 0].sum() for arm in arms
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
