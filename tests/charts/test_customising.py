"""Themes, `configure_*` and added layers work as on any Altair chart."""

import altair as alt
import pandas as pd
import pytest
import vl_convert

from sgw import charts
from tests.charts.picture import Picture
from tests.charts.studies import SURVIVAL, nhefs
from tests.results.by_hand import balance_result, effect_result

pytestmark = pytest.mark.filterwarnings("ignore::sgw.SgwWarning")

CHARTS = {
    "forest": lambda: charts.forest(effect_result()).chart(),
    "forests": lambda: charts.compare_forest({"a": effect_result(), "b": effect_result()}).chart(),
    "boxes": lambda: charts.compare_balance({"a": balance_result()}).chart(),
    "connect_s": lambda: charts.connect_s(balance_result()).chart(),
    "love": lambda: charts.love_plot(balance_result()).chart(),
    "loves": lambda: charts.love_plot(balance_result(), subgroups="sex").chart(),
    "scores": lambda: nhefs().propensity_plot(subgroups="Overall"),
    "survival": lambda: nhefs().effects(SURVIVAL).survival_plot(subgroups="Overall"),
    "search": lambda: nhefs("kgsbps", bandwidths=4, max_rank=10).search_plot(),
}


def shown(chart):
    return Picture(vl_convert.vegalite_to_svg(chart.to_dict()))


def rule(value, kind="datum"):
    if kind == "datum":
        return alt.Chart().mark_rule(color="red").encode(x=alt.datum(value))
    return alt.Chart(pd.DataFrame({"v": [value]})).mark_rule(color="red").encode(x="v:Q")


def red(picture):
    return [mark for mark in picture.of("rule") if mark["stroke"] == "red"]


@pytest.mark.parametrize("kind", ["datum", "field"])
@pytest.mark.parametrize(
    ("name", "tick", "panels"),
    [
        ("forest", "0.5", 1),
        ("forests", "0.5", 1),
        ("boxes", "0.2", 1),
        ("love", "0.1", 1),
        ("loves", "0.2", 2),
        ("scores", "0.4", 1),
        ("survival", "4", 1),
        ("search", "10", 1),
    ],
)
def test_an_added_rule_stands_at_its_value(name, tick, panels, kind):
    chart = CHARTS[name]()
    picture = shown(chart + rule(float(tick), kind))
    labels = [mark.x for mark in picture.of("text", "axis-label") if mark.text == tick]
    assert len(labels) == panels
    assert sorted(mark.x for mark in red(picture)) == pytest.approx(sorted(labels), abs=1.1)
    assert picture.words == shown(chart).words


@pytest.mark.parametrize("combine", [lambda a, b: a + b, lambda a, b: b + a, alt.layer])
def test_a_rule_beyond_the_estimates_widens_the_axis_and_spans_the_rows(combine):
    picture = shown(combine(CHARTS["forest"](), rule(3)))
    value, (line,) = picture.reading("0.5", "1", log=True), red(picture)
    assert [value(line.x), value(picture.starting("Overall").x)] == pytest.approx([3, 0.8], rel=0.005)
    top, bottom = sorted([line.y, line.y + float(line["y2"])])
    assert top < picture.starting("Overall").y < picture.starting("sex m").y < bottom < picture.text("1").y


@pytest.mark.parametrize("name", CHARTS)
def test_configure_sets_fonts_and_colours(name):
    chart = CHARTS[name]().configure(font="Courier").configure_text(color="green", fontSize=9)
    picture = shown(chart.configure_axis(labelColor="blue").configure_title(fontSize=20, color="red"))
    assert {mark["font-family"] for mark in picture.texts} == {"Courier"}
    assert all(mark["fill"] == "blue" for mark in picture.of("text", "axis-label"))
    title = min(picture.of("text", "title-text"), key=lambda mark: mark.y)  # the others name panels
    assert (title["font-size"], title["fill"]) == ("20px", "red")
    own_colour = {"a", "Treated", "Control"}
    assert all(mark["fill"] == "green" for mark in picture.of("text") if mark.text not in own_colour)
    assert all(mark["font-size"] == "9px" for mark in picture.of("text"))


def test_a_theme_applies_to_combined_charts():
    themes = alt.theme if hasattr(alt.theme, "enable") else alt.themes  # before Altair 5.5
    with themes.enable("dark"):
        chart = CHARTS["forest"]() | CHARTS["connect_s"]() & CHARTS["love"]()
        assert chart.to_dict()["config"]["background"] == "#333"
        assert {mark["fill"] for mark in shown(chart).texts if mark.text != "a"} == {"#fff"}


def test_a_layered_chart_shows_offline_and_saves(tmp_path):
    chart = CHARTS["loves"]() + rule(0.2)
    assert "image/png" in chart._repr_mimebundle_()[0]
    chart.save(tmp_path / "chart.html")
    assert "Covariate balance" in (tmp_path / "chart.html").read_text("utf-8")
