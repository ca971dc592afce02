"""A chart and the explorer in marimo's editor."""

import sys
import textwrap

import pytest
from playwright.sync_api import expect

from tests.browser.harness import Server, Tab
from tests.browser.steps import SETUP, dot, repair_a_dot, widget

pytestmark = pytest.mark.slow

NOTEBOOK = f"""\
import marimo

app = marimo.App(width="full")

@app.cell
def _():
{textwrap.indent(SETUP, "    ")}
    return fit, sgw

@app.cell
def _(fit, sgw):
    sgw.explore(fit)
    return

@app.cell
def _(fit):
    fit.love_plot()
    return
"""


def test_a_chart_shows_and_the_explorer_works_after_its_cell_runs_again(browser, tmp_path, monkeypatch):
    (tmp_path / "notebook.py").write_text(NOTEBOOK)
    (tmp_path / ".marimo.toml").write_text("[runtime]\nauto_instantiate = true\n")
    for name in ("XDG_CONFIG_HOME", "XDG_STATE_HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path))
    command = [sys.executable, "-m", "marimo", "edit", "notebook.py", "--no-token", "--skip-update-check"]
    with Server(command, tmp_path, jupyter=False, headless="--headless") as server:
        tab = Tab(browser)
        page = tab.page
        page.goto(server.url)
        chart = page.locator('.output-area img[src^="data:image/png"]')
        assert chart.evaluate("(img) => img.decode().then(() => img.naturalWidth)") > 400
        repair_a_dot(page)

        page.locator(".cm-content", has_text="sgw.explore").click()
        page.keyboard.press("Control+Enter")
        expect(dot(page)).to_have_attribute("fill", "#000000")
        repair_a_dot(page)
        expect(widget(page, "Explorer")).to_have_count(1)
        assert [
            each for each in tab.problems if "not found" in each.lower() and "model" in each.lower()
        ] == []
        tab.context.close()
