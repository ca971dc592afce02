"""What a user does and sees, in words that the tests share."""

import re

from playwright.sync_api import expect

SETUP = """\
import sgw
data = sgw.datasets.nhefs()
study = sgw.Study(data, "qsmk", ["age", "wt71", "smokeintensity", "smokeyrs"], ["sex", "race"])
fit = study.fit("logistic")"""
EXPLORE = "explorer = sgw.explore(fit)\nexplorer"


def widget(scope, name):
    return scope.locator(f'[data-widget="{name}"]')


def button(scope, name):
    return scope.get_by_role("button", name=name, exact=True)


def menu(scope, label):
    return scope.get_by_role("combobox", name=label, exact=True)


def open_tab(scope, name):
    scope.get_by_role("tab", name=re.compile(f"^{name}")).click()


def open_step(scope, name):
    """Data, Design or Results."""
    scope.get_by_role("tablist", name="Steps").get_by_role("tab", name=name).click()


def open_view(scope, tab):
    """A tab of any step."""
    steps = {"Columns": "Data", "Flow": "Data", "Forest": "Results", "Curves": "Results"}
    open_step(scope, steps.get(tab, "Design"))
    open_tab(scope, tab)


def dot(scope, covariate="smokeintensity", subgroup="race", level="black or other"):
    return widget(scope, "ConnectS").get_by_label(f"{covariate} in {subgroup} {level}: SMD")


def drawn(scope, name):
    """A view's chart, once it is drawn and up to date."""
    return widget(scope, name).locator('section[aria-busy="false"] svg.marks')


def repair_a_dot(scope):
    """The round trip that shows an explorer to be alive: a click, a refit in Python, and a repaint."""
    expect(dot(scope)).to_have_attribute("fill", "#000000")
    dot(scope).click()
    button(scope, "Balance this").click()
    expect(dot(scope)).to_have_attribute("fill", "#ffffff")
