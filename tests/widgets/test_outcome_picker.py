import pandas as pd

import sgw
from tests.data.test_dates import by_hand, registry
from tests.widgets.page import ask, choose, field, offered, part, status


def picker_of(data, **roles):
    fit = sgw.Study(data, "z", ["x"], ["g"], **roles).fit("logistic")
    analysis = sgw.widgets.Analysis(fit)
    return sgw.widgets.OutcomePicker(analysis), analysis, fit


def choose_dates(picker):
    choices = {"kind": "time", "dated": "True", "start": "start", "event_date": "died", "last_seen": "seen"}
    for name, value in choices.items():
        choose(picker, name, value)


def test_follow_up_from_dates_by_clicks_and_in_code():
    data = registry().assign(died=lambda d: d.died.dt.strftime("%Y-%m-%d"))
    picker, analysis, fit = picker_of(data)
    choose_dates(picker)
    choices = {"measure": "hazard_ratio", "horizon": "364", "censor_at": "728", "study_end": "2018-06-30"}
    for name, value in {**choices, "unit": "weeks"}.items():
        choose(picker, name, value)
    outcome = sgw.Survival.from_dates(
        "start", "died", "seen", horizon=52, censor_at=104, unit="weeks", study_end="2018-06-30"
    )
    assert analysis.outcome == outcome
    pd.testing.assert_frame_equal(analysis.effects.table, fit.effects(outcome, "hazard_ratio").table)
    names = {"data": data}
    exec(ask(part(sgw.explore(analysis.effects), "Toolbar"), "code"), names)
    pd.testing.assert_frame_equal(names["effects"].table, analysis.effects.table)

    choose(picker, "horizon", "200")
    assert "raise the End of follow-up" in status(picker)["error"]
    assert analysis.outcome == outcome


def test_impossible_dates_can_be_excluded_by_a_click():
    data = registry()
    data.loc[:1, "start"] = pd.NaT
    picker, analysis, _ = picker_of(data)
    choose_dates(picker)
    assert analysis.effects is None
    choose(picker, "missing_dates", "drop")
    assert analysis.effects.table.loc[0, ["n_treated", "n_control"]].sum() == len(data) - 2


def test_a_menu_says_why_a_column_is_not_offered():
    picker, _, _ = picker_of(by_hand(registry()))
    assert offered(picker, "column") == ["", "time", "dead"]
    assert field(picker, "column")["unavailable"][:4] == [
        "z (the treatment)",
        "x (a covariate)",
        "g (used in a subgroup)",
        "start (dates: choose Time to event)",
    ]


def test_a_censoring_flag_can_be_turned_round():
    picker, analysis, fit = picker_of(by_hand(registry()).assign(CNSR=lambda d: 1 - d.dead))
    for name, value in {"kind": "time", "column": "time", "status": "CNSR", "event": "0"}.items():
        choose(picker, name, value)
    pd.testing.assert_frame_equal(
        analysis.effects.table,
        fit.effects(sgw.Survival("time", "dead", horizon=analysis.effects.horizon)).table,
    )
