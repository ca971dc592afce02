"""What a release promised still holds. `record.py` says when a recorded entry may change."""

import json
import re
import warnings
from importlib.metadata import version

import pandas as pd
import pytest

import sgw
from tests.compatibility import cases, interface
from tests.compatibility.record import recorded

pytestmark = pytest.mark.filterwarnings("ignore::sgw.SgwWarning")

RECORDED = recorded()
TABLES = [name for name in RECORDED if not name.startswith(("signatures/", "flags/"))]


def group(name):
    found = {path.split("/", 1)[1]: entry for path, entry in RECORDED.items() if path.startswith(f"{name}/")}
    assert found
    return found


def without_additions(now, released):
    """A signature less its new parameters that are keyword-only and optional."""
    if not isinstance(now, list) or not isinstance(released, list):
        return now
    known = {name for name, _, _ in released}
    return [
        [name, kind, default]
        for name, kind, default in now
        if name in known or kind != "KEYWORD_ONLY" or default is None
    ]


def test_names_and_signatures_stay():
    now, released = interface.signatures(), group("signatures")
    assert {name: without_additions(now.get(name), entry) for name, entry in released.items()} == released


def test_flags_stay():
    now, released = interface.flags(), group("flags")
    for name, flag in released.items():
        assert name in now
        assert now[name] | {"choices": None} == flag | {"choices": None}, name
        if now[name]["choices"] is not None:
            assert flag["choices"] is not None, f"{name} took any value"
            assert set(flag["choices"]) <= set(now[name]["choices"]), name
    # A new command may have required arguments, but a released one may not gain any.
    commands = tuple(name.removesuffix("--help") for name in released if name.endswith("--help"))
    added = [name for name in now if name not in released and now[name]["required"]]
    assert [name for name in added if re.sub(r"(argument \d+|-\S+)$", "", name) in commands] == []


def test_every_case_is_recorded():
    assert sorted(cases.CASES) == sorted(TABLES)


@pytest.mark.parametrize("name", TABLES)
def test_tables_keep_their_columns_rows_and_numbers(name):
    released, now = RECORDED[name], cases.CASES[name].describe()
    assert now["columns"][: len(released["columns"])] == released["columns"]
    for package, recorded_version in released.get("versions", {}).items():
        if version(package) != recorded_version:
            pytest.skip(f"The columns agree; the numbers are those of {package} {recorded_version}.")
    for column, values in released["values"].items():
        # A difference that a method balances exactly is rounding error, which has no relative size.
        zero = 1e-9 if column.startswith("smd") or "asmd" in column else 0
        expected = [pytest.approx(x, rel=1e-6, abs=zero) if isinstance(x, float) else x for x in values]
        assert now["values"][column] == expected, column


@pytest.mark.parametrize("method", cases.RECIPES)
def test_a_saved_recipe_recognises_its_data_and_repeats_the_call(method):
    saved = json.loads((cases.RECIPE_FOLDER / f"{method}.json").read_text(encoding="utf-8"))
    assert (saved["format"], saved["version"]) == ("sgw-recipe", 1)
    with warnings.catch_warnings(record=True) as on_loading:
        warnings.simplefilter("always")
        loaded = cases.load(method)
    with warnings.catch_warnings(record=True) as on_fitting:
        warnings.simplefilter("always")
        fresh = cases.fit_afresh(method)
    # A warning that the data differ, however it is worded, is one that a fresh fit does not give.
    assert {str(each.message) for each in on_loading} <= {str(each.message) for each in on_fitting}
    assert list(loaded.notes) == list(fresh.notes)
    assert loaded.code() == fresh.code()
    pd.testing.assert_series_equal(loaded.weights, fresh.weights, rtol=1e-6, atol=0)


def test_a_saved_recipe_notices_other_data():
    data = cases.nhefs()
    data.loc[0, "age"] += 1
    with pytest.warns(sgw.SgwWarning, match="age"):
        fit = sgw.load(cases.RECIPE_FOLDER / "unadjusted.json", data)
    assert set(fit.notes) > set(cases.loaded("unadjusted").notes)


@pytest.mark.parametrize("source", ["nhefs", "rhc"])
def test_the_readme_example_draws_reports_and_explores(source, tmp_path):
    first, fit, outcome = cases.readme(source)
    assert "female" in first.connect_s().to_json().lower()
    assert "female" in fit.effects(outcome).forest().to_json().lower()
    page = sgw.report(fit, tmp_path / "report.html", outcomes=[outcome]).read_text(encoding="utf-8")
    assert outcome in page
    assert "<svg" in page
    explorer = sgw.explore(fit, outcome=outcome)
    try:
        pd.testing.assert_frame_equal(explorer.effects.table, fit.effects(outcome).table)
    finally:
        explorer.close()
