"""The slider for hidden confounding, and the effect curve, in JupyterLab."""

from playwright.sync_api import expect

from tests.browser.harness import Notebook
from tests.browser.steps import SETUP, drawn, menu, open_step, open_tab, widget


def test_the_slider_widens_the_forest_while_it_is_held(browser, server):
    with Notebook(browser, server, [SETUP + "\nsgw.explore(fit, outcome='wt82_71')"], height=1300) as lab:
        lab.run_all()
        page, mouse = widget(lab.page, "Explorer"), lab.page.mouse
        open_step(page, "Results")
        page.get_by_role("checkbox", name="Shrunk estimates").check()
        expect(drawn(page, "ForestPlot")).to_contain_text("credible interval")

        open_tab(page, "Hidden confounding")
        expect(drawn(page, "SensitivityPanel")).to_contain_text("Measured covariates")
        slider = page.get_by_role("slider", name="Strength")
        slider.hover()
        mouse.down()
        box = slider.bounding_box()
        mouse.move(box["x"] + box["width"], box["y"] + box["height"] / 2, steps=15)
        expect(drawn(page, "ConfoundingForest")).to_contain_text("confounder of strength 5")
        mouse.up()
        slider.press("ArrowLeft")
        expect(drawn(page, "ConfoundingForest")).to_contain_text("confounder of strength 4.75")

        open_tab(page, "Along a covariate")
        menu(page, "Along").select_option("age")
        expect(drawn(page, "EffectCurvePanel")).to_contain_text("the same all along")
        assert lab.problems == []
