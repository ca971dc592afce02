"""Any condition or recipe ends in a result or an InputError. `SGW_FUZZ=20` tries 20 times as many."""

import json
import os
import random

import numpy as np
import pandas as pd
import pytest

import sgw
from tests.tables import cohort, study

EFFORT = int(os.environ.get("SGW_FUZZ", "1"))
DATA = cohort(60).assign(
    single=np.float32([0.1, 5.7, np.nan] * 20),
    huge=[2**63 - 1, -(2**63), 0] * 20,
    seen=pd.to_datetime(["2020-01-01", None, "1700-01-01"] * 20),
    wait=pd.to_timedelta([1, 2, None] * 20, "D"),
    stage=pd.Categorical(["I", "II", None] * 20, ordered=True),
    code=pd.Categorical([1, 2, None] * 20),
    flag=pd.array([True, None, False] * 20),
    lab=["<0.5", "0.7", "1.2"] * 20,
    lists=[[1], [2], None] * 20,
    blank=None,
)
NUMBERS = ["0", "1", "-0", "5.7", "60", "1e999", "-1e999", "1e308", "-1e308", "1e-320", "3.5e38", "9" * 400]
TEXTS = ["'male'", "'II'", "''", "'2020-01-01'", "'9999-12-31'", "'0000-00-00'", "'\ud800'", "'{0}'", "True"]
SIGNS = ["==", "!=", "<", "<=", ">", ">="]
DEBRIS = [*"()[]{},'\"`\\.-\0\n²٣", " not ", " in ", "(" * 500, "not " * 400, "9" * 1500, "` `"]
ODD = [None, True, 0, -1, 2, 0.5, 2**63, 10**400, -1e308, 1e-320, float("inf"), float("nan"), "", " ", "{0}"]
ODD += ["\0", "\ud800", "x" * 50_000, "nan", "1e999", [], {}, [1e299, -1e299], ["age"] * 3_000, *DATA]
RAW = [
    "9" * 5_000,
    "1e99999",
    "[" * 400 + "]" * 400,
    '{"a":' * 900 + "1" + "}" * 900,
    "[" * 5_000 + "]" * 5_000,
]
RAW += ['{"kind":"cross","b":"sex","a":' * depth + '"site"' + "}" * depth for depth in (7, 300, 900)]


def condition(draw, depth=0):
    name, roll = draw.choice(list(DATA)), draw.random()
    operands = [draw.choice(draw.choice([NUMBERS, NUMBERS, TEXTS, list(DATA)])) for _ in range(2)]
    if roll < 0.25 and depth < 4:
        return f"not ({condition(draw, depth + 1)}) {draw.choice(['and', 'or'])} {condition(draw, depth + 1)}"
    if roll < 0.4:
        return f"{name} in [{', '.join(operands)}]"
    return name if roll < 0.45 else draw.choice(SIGNS).join(draw.sample([name, operands[0]], 2))


def test_conditions():
    draw, answered, tries = random.Random(0), 0, 400 * EFFORT
    for _ in range(tries):
        text = condition(draw)
        if draw.random() < 0.3:
            at = draw.randrange(len(text))
            text = text[:at] + draw.choice(DEBRIS) + text[at + draw.randrange(3) :]
        try:
            codes = sgw.where("w", text).assign(DATA, ()).codes
        except sgw.InputError:
            continue
        assert len(codes) == len(DATA)
        assert set(codes) <= {-1, 0, 1}
        answered += 1
    assert 0.1 * tries < answered < 0.9 * tries


def places(value):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


@pytest.mark.parametrize(
    ("method", "options"),
    [("logistic", {"trim": sgw.Trim("symmetric"), "strata": 2}), ("gsbps", {}), ("post_lasso", {})],
)
def test_recipes(tmp_path, method, options):
    subgroups = [sgw.cut("age", [60]), sgw.quantiles("score", 2), sgw.where("man", "sex == 'male'")]
    path = tmp_path / "recipe.json"
    made = study(DATA, covariates=["age"], subgroups=subgroups, treated=1, labels={"age": "Age"})
    made.fit(method, **options).save(path)
    text, draw, loaded, tries = path.read_text(), random.Random(method), 0, 100 * EFFORT
    for _ in range(tries):
        saved = json.loads(text)
        for container, key in draw.sample(list(places(saved)), draw.choice([1, 1, 1, 2])):
            container[key] = draw.choice([draw.choice(ODD), draw.choice(ODD), [draw.choice(ODD)], "RAW"])
        path.write_text(json.dumps(saved).replace('"RAW"', draw.choice(RAW)))
        try:
            fit = sgw.load(path, DATA)
        except sgw.InputError:
            continue
        assert np.isfinite(fit.weights).all()
        compile(fit.code(), "recipe", "exec")
        fit.save(path)
        loaded += 1
    assert 0 < loaded < tries / 2
