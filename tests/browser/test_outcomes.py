"""Competing risks and a second outcome, by clicks."""

from playwright.sync_api import expect

import sgw
from tests.browser.harness import Notebook
from tests.browser.steps import button, drawn, menu, open_step, open_tab, widget
from tests.browser.test_raw_file import fill
from tests.shared import shared_file

ROLES = "z", ["age", "dxyr"], ["agegrp"]


def test_competing_risks_beside_a_rate(browser, server):
    path = shared_file("data/mgus2.csv")
    cell = f"import sgw\nexplorer = sgw.explore(sgw.Study(sgw.read({str(path)!r}), *{ROLES}).fit('logistic'))"
    with Notebook(browser, server, [cell + "\nexplorer"], height=900) as lab:
        lab.run_all()
        page = widget(lab.page, "Explorer")
        open_step(page, "Results")
        button(page, "Time to event").click()
        for label, name in {"Outcome": "ctime", "Status": "cause", "Event value": "1"}.items():
            menu(page, label).select_option(name)
        statuses = page.get_by_role("group", name="Other statuses")
        button(statuses.get_by_role("group", name="0"), "Censors").click()
        expect(statuses).to_contain_text("Answer for each")
        button(statuses.get_by_role("group", name="2"), "Competes").click()
        fill(page, "Horizon", "120")
        menu(page, "Censoring weights").select_option("covariates")
        expect(widget(page, "EffectsTable")).to_contain_text("99th percentile")

        button(page, "Add outcome").click()
        button(page, "Rate").click()
        menu(page, "Number of events").select_option("death")
        menu(page, "Person-time").select_option("futime")
        menu(page, "Measure").select_option("rate_ratio")
        expect(drawn(page, "ForestPlot")).to_contain_text("ate ratio")
        page.get_by_role("checkbox", name="All outcomes").check()
        expect(drawn(page, "ForestPlot")).to_contain_text("Risk difference")
        page.get_by_role("button", name="Time to cause = 1").first.click()
        expect(menu(page, "Measure")).to_have_value("risk_difference")
        open_tab(page, "Curves")
        expect(drawn(page, "SurvivalPanel")).to_contain_text("Cause")
        expect(button(page, "Add outcome")).to_be_in_viewport(ratio=1)
        button(page, "Export").click()
        name, content = lab.download(button(page, "Download weights"))
        shown = lab.python("[each.table.to_csv() for each in explorer.all_effects()]")
        assert lab.problems == []

    fit = sgw.Study(data := sgw.read(path), *ROLES).fit("logistic")
    progression = sgw.Survival("ctime", "cause", event=1, competing=[2], horizon=120, censoring="covariates")
    expected = fit.effects(progression), fit.effects(sgw.Rate("death", "futime"), "rate_ratio")
    assert shown == [each.table.to_csv() for each in expected]
    assert (name, content.count(b"\n")) == ("weights.csv", len(data) + 1)
