"""A recipe may be damaged, or edited by hand: it is repeated or refused, and it runs no code."""

import json

import numpy as np
import pandas as pd
import pytest

import sgw
from sgw.recipe.saved import MAX_CHARACTERS
from tests.end_to_end.invariants import attempt
from tests.tables import cohort, noted, study

DATA = cohort(120)
VALUES = [None, True, 0, -1, 3, 0.5, 10**400, 1e308, float("nan"), "", "age", "arm", "\ud800", "ATE", "cut"]
VALUES += [[], [[]], ["age"], [["sex", "age"]], [None], {}, {"kind": "cross"}, {"classifier": "NoneType"}]


@pytest.fixture
def path(tmp_path, caveats):
    subgroups = [
        sgw.cross("sex", sgw.cut("age", [60])),
        sgw.quantiles("score", 2),
        sgw.where("old", "age > 65"),
    ]
    made = study(DATA, subgroups=subgroups, missing={"age": "drop"}, labels={"age": "Age"})
    made.fit("logistic", trim=sgw.Trim("symmetric"), force=[("old", "score")]).save(tmp_path / "recipe.json")
    return tmp_path / "recipe.json"


def entries(value):
    """Every container and key in a JSON value."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from entries(value[key])


def loads(path):
    fit = attempt(sgw.load, path, DATA)
    assert fit is None or (np.isfinite(fit.weights).all() and fit.code())
    return fit is not None


def test_random_edits_are_repeated_or_refused(path):
    text, random, loaded = path.read_text(), np.random.default_rng(0), 0
    for _ in range(500):
        saved = json.loads(text)
        places = list(entries(saved))
        container, key = places[random.integers(len(places))]
        if random.random() < 0.1:
            del container[key]
        else:
            container[key] = VALUES[random.integers(len(VALUES))]
        path.write_text(json.dumps(saved))
        loaded += loads(path)
    assert 20 < loaded < 250


def test_random_damage_is_repeated_or_refused(path):
    content, random, loaded = path.read_bytes(), np.random.default_rng(1), 0
    for at in random.integers(len(content), size=200):
        path.write_bytes(content[:at] + random.bytes(random.integers(2)) + content[at + random.integers(3) :])
        loaded += loads(path)
    assert 10 < loaded < 150


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_recipe_saved_again_by_an_editor_loads(path, encoding):
    expected = sgw.load(path, DATA).weights
    path.write_text(path.read_text(), encoding=encoding, newline="\r\n")
    assert sgw.load(path, DATA).weights.equals(expected)


def test_dates_in_a_condition_or_as_clusters_can_be_saved(path):
    data = DATA.assign(seen=pd.Timestamp(2020, 1, 1) + pd.to_timedelta(DATA.index % 40, "D"))
    fit = study(data, subgroups=[sgw.where("late", "seen > '2020-01-20'")], cluster="seen").fit("logistic")
    fit.save(path)
    assert sgw.load(path, data).notes == fit.notes
    assert noted(sgw.load(path, data.assign(seen=data["seen"] + pd.Timedelta(days=1))), "'seen' have changed")


@pytest.mark.parametrize("entry", ['"logistic"', '"age > 65"', '"arm"', '"quantiles"'])
def test_code_in_a_recipe_is_not_run(path, entry):
    mark = path.with_name("mark")
    path.write_text(path.read_text().replace(entry, json.dumps(f"open({str(mark)!r}, 'w')")))
    with pytest.raises(sgw.InputError):
        sgw.load(path, DATA)
    assert not mark.exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [("[" * 100_000, "not JSON"), (" " * (MAX_CHARACTERS + 1), "too large")],
    ids=["deep", "long"],
)
def test_an_outsize_recipe_is_refused(path, text, message):
    path.write_text(text)
    with pytest.raises(sgw.InputError, match=message):
        sgw.load(path, DATA)
