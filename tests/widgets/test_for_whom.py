"""Shrunk estimates, hidden confounding and effect curves, by clicks."""

import io

import numpy as np
import pandas as pd
import pytest

import sgw
from sgw import widgets
from sgw.estimation.hidden_confounding import HiddenConfounding
from tests.widgets.page import ask, choose, offered, part, settle, state, status, tables


def downloaded(view):
    return pd.read_csv(io.BytesIO(ask(view, "download", format="csv")[1]))


@pytest.fixture(scope="module")
def crossed():
    """`w` raises the odds of treatment in the old and lowers them in the young, which main effects miss."""
    random, n = np.random.default_rng(0), 2500
    age, w = random.normal(size=(2, n))
    z = random.random(n) < 1 / (1 + np.exp(-0.7 * age * w))
    data = pd.DataFrame({"age": age, "w": w, "z": z, "y": z + w + random.normal(size=n)})
    return sgw.Study(data, "z", ["age", "w"])


def test_the_switch_adds_shrunk_estimates_to_the_raw_ones(fit):
    effects = fit.effects("wt82_71")
    view = widgets.ForestPlot(effects)
    choose(view, "shrunk", True)
    expected = [*effects.table.estimate, *effects.shrunk().estimate[1:]]
    assert sorted(row["value"] for row in tables(view)["estimates"]) == pytest.approx(sorted(expected))
    assert downloaded(view).shrunk_estimate.tolist() == pytest.approx(effects.shrunk().estimate.tolist())


def test_the_slider_widens_the_intervals_on_an_axis_that_stands_still(fit):
    effects = fit.effects("wt82_71")
    view, axes = widgets.ConfoundingForest(effects), []
    for strength in (1.0, 1.5):
        choose(view, "strength", repr(strength))
        outer = next(row for row in tables(view)["intervals"] if row["thickness"] == 5)
        shift = effects.bounds(strength).lowest[0] - effects.table.estimate[0]
        assert outer["value"] == pytest.approx(effects.table.lower[0] + shift)
        axes.append(tables(view)["axis"])
    assert shift < 0
    assert axes[0] == axes[1]


def test_nothing_is_computed_until_its_tab_is_open(explorer, monkeypatch):
    assert not {"along", "confounding"} & set(state(explorer)["steps"][2]["tabs"])
    asked, bounds = [], HiddenConfounding.bounds
    monkeypatch.setattr(HiddenConfounding, "bounds", lambda *given: asked.append(1) or bounds(*given))
    explorer.outcome = "death"
    panel = part(explorer, "SensitivityPanel")
    assert not asked
    assert panel._asked is None
    ask(explorer, "go", step="results", tab="confounding")
    settle(panel)
    assert asked
    assert state(panel)["drawn"]


def test_balance_along_it_mends_the_curve(crossed):
    analysis = widgets.Analysis(crossed.fit("logistic"), outcome="y")
    view = widgets.EffectCurvePanel(analysis)
    assert offered(view, "along") == ["", "age", "w"]
    choose(view, "along", "age")
    choose(view, "df", "2")
    assert "Balance along it" in state(view)["notes"][0]["text"]
    before = max(row["asmd"] for row in tables(view)["asmd"])
    choose(view, "balance_along")
    settle(view)
    bands = sgw.quantiles("age", 6, name="age band")
    mended = sgw.Study(crossed.data, "z", ["age", "w"], [bands]).fit("logistic", max_asmd=0.1)
    expected = mended.effect_curve("y", "age", df=2).table.estimate
    assert downloaded(view).estimate.tolist() == pytest.approx(expected.tolist())
    assert max(row["asmd"] for row in tables(view)["asmd"]) < before / 3
    assert "balance_along" not in view._fields


def test_a_method_that_cannot_be_repaired_offers_no_button(crossed):
    view = widgets.EffectCurvePanel(widgets.Analysis(crossed.fit("cbps"), outcome="y"), along="age")
    assert "can be repaired" in state(view)["notes"][0]["text"]
    assert "balance_along" not in view._fields


def test_a_refused_curve_says_why_and_keeps_its_menus(fit):
    view = widgets.EffectCurvePanel(fit.effects(sgw.Survival("followup", "death"), "hazard_ratio"))
    choose(view, "along", "age")
    assert "no curve of the hazard ratio" in state(view)["empty"]
    assert "df" in view._fields
    assert not status(view)["error"]


def test_the_report_draws_the_chosen_curve(crossed):
    analysis = widgets.Analysis(crossed.fit("logistic"), outcome="y")
    toolbar, view = widgets.Toolbar(analysis), widgets.EffectCurvePanel(analysis)
    assert b"Effects along a variable" not in ask(toolbar, "report", threshold="")[1]
    choose(view, "along", "age")
    settle(view)
    assert b"Effects along a variable" in ask(toolbar, "report", threshold="")[1]
