"""Whatever a column or a level is called, it works everywhere and stays text."""

import csv
import io
from html.parser import HTMLParser

import pandas as pd
import pytest
import vl_convert

import sgw
from sgw.reporting import csv_text
from tests.tables import assert_same, cohort, effects

pytestmark = pytest.mark.usefixtures("caveats")

DATA = cohort()
ROLES = ["arm", "age", "score", "site", "sex", "y", "time", "died"]
NAMES = {
    "signs": ["new drug", "a.b", "c[0]", "it's", 'the "s"', "y\\n", "{t}", "%d"],
    "scripts": ["薬", "âge", "балл", "موقع", "φύλο", "µ", "時間", "†"],
    "integers": list(range(8)),
    "our own": ["treated", "weight", "covariate", "level", "subgroup", "estimate", "arm", "n"],
    "markup": [f"<u>{at}</u>&lt;" for at in range(8)],
}


def renamed(names):
    name = dict(zip(ROLES, names, strict=True))
    data = DATA.rename(columns=name)
    study = sgw.Study(data, name["arm"], [name["age"], name["score"], name["site"]], [name["sex"]])
    return name, data, study.fit("logistic")


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(source)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize("names", NAMES.values(), ids=NAMES)
def test_any_name_works_in_tables_and_code(names):
    name, data, fit = renamed(names)
    table = fit.effects(name["y"]).table
    assert_same(table, effects(DATA))
    for keyed in (table, fit.sizes(), fit.balance()):
        assert set(keyed.subgroup) == {"Overall", str(name["sex"])}
    assert {str(name["age"]), f"{name['site']}: east"} < set(fit.balance().covariate)
    assert str(name["age"]) in fit.table_one().to_numpy()
    exec(fit.code(), scope := {"data": data})
    assert scope["fit"].weights.equals(fit.weights)


def test_any_name_is_drawn_as_it_is_in_every_chart():
    name, _, fit = renamed(["薬", "a.b[0]", "weight", "level", "<u>'\\\"", "subgroup", 7, "†"])
    survival = fit.effects(sgw.Survival(name["time"], name["died"]))
    charts = {
        "a.b[0]": [fit.connect_s(), fit.love_plot(), fit.distribution_plot("a.b[0]")],
        "薬": [fit.propensity_plot(), fit.effects("subgroup").forest(), survival.survival_plot()],
    }
    for expected, drawn in charts.items():
        for chart in drawn:
            page = Page(vl_convert.vegalite_to_svg(chart.to_dict(validate=False)))
            assert expected in page.text
            assert name["sex"] in page.text
            assert "u" not in page.tags


def test_markup_is_text_in_a_notebook_and_in_the_report(tmp_path):
    name, data, _ = renamed(NAMES["markup"])
    data[name["sex"]] = DATA["sex"].map({"male": "<u>m</u>", "female": "</script><u>f"})
    study = sgw.Study(data, name["arm"], [name["age"]], [name["sex"]], labels={name["age"]: "<u>Age</u>"})
    fit = study.fit("logistic")
    sgw.report(fit, tmp_path / "report.html", [name["y"]])
    shown = (study, fit, fit.effects(name["y"]), sgw.compare({"<u>one</u>": fit, "two": fit}))
    for source in [(tmp_path / "report.html").read_text("utf-8"), *(each._repr_html_() for each in shown)]:
        page = Page(source)
        assert "u" not in page.tags
        assert "<u>" in page.text


@pytest.mark.parametrize("level", ["=1+1", "+a", "-a", "@a"])
def test_an_export_holds_no_formula_and_keeps_negative_numbers(level):
    table = pd.DataFrame({"level": [level], "estimate": [-1.5]})
    (cell, number) = list(csv.reader(io.StringIO(csv_text(table))))[1]
    assert cell == f"'{level}"
    assert float(number) == -1.5
