"""Several designs in one chart, each under the name that the user gave it."""

from collections.abc import Callable, Mapping
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from sgw.charts import forest as forest_chart
from sgw.charts.boxes import Box, balance_boxes
from sgw.charts.layout.drawing import Drawing
from sgw.charts.layout.side_by_side import side_by_side
from sgw.estimation.estimates import Estimates
from sgw.figures.balance import connect_s, gather_balance
from sgw.figures.effects import effect_rows, effect_scale
from sgw.figures.options import KEYS, chosen_title
from sgw.figures.wording import augmentation, effect_name, effect_title, estimand_text, interval_source
from sgw.numerics.distributions import five_numbers
from sgw.propensity.fitted import Fitted
from sgw.support.errors import InputError, listing

_DIFFERENT_POPULATIONS = "The estimands differ, so these estimates answer different questions"


def compare_connect_s(
    designs: Mapping[str, Fitted],
    *,
    subgroups: Any = None,
    covariates: Any = None,
    moments: int = 1,
    sd: str = "unweighted",
    statistic: str = "smd",
    title: str | None = None,
) -> Drawing:
    drawings = [
        connect_s(
            fitted,
            subgroups=subgroups,
            covariates=covariates,
            moments=moments,
            sd=sd,
            statistic=statistic,
            title=name,
        )
        for name, fitted in designs.items()
    ]
    return side_by_side(drawings, title=chosen_title(title, "Balance under each design"))


def compare_balance(
    designs: Mapping[str, Fitted],
    *,
    subgroups: Any = None,
    covariates: Any = None,
    moments: int = 1,
    sd: str = "unweighted",
    title: str | None = None,
) -> Drawing:
    """The cells of the subgroups; those of the whole sample where nothing else is chosen or exists."""
    parts = []
    for fitted in designs.values():
        balance = gather_balance(fitted, subgroups=subgroups, covariates=covariates, moments=moments, sd=sd)
        cells = balance.cells[(balance.cells["place"] > 0) | (len(balance.levels) == 1)]
        parts.append(cells.assign(asmd=cells["smd"].abs()))
    shared, labels = _told_apart(designs, lambda fitted: (fitted.estimand_text, fitted.arms_text))
    undrawn = [
        name for name, cells in zip(designs, parts, strict=True) if not np.isfinite(cells["asmd"]).all()
    ]
    if undrawn:
        shared.append(f"cells with no value are left out for {listing(undrawn)}")
    return balance_boxes(
        list(map(_box, labels, parts)),
        title=chosen_title(title, "Imbalance under each design"),
        subtitle=" · ".join(
            [
                *shared,
                "boxes hold the middle half of the cells in the subgroups",
                "dashed lines are at 0.05 and 0.10",
            ]
        ),
    )


def _box(label: str, cells: pd.DataFrame) -> Box:
    cells = cells.loc[np.isfinite(cells["asmd"]), [*KEYS, "covariate", "asmd"]]
    five = five_numbers(cells["asmd"].to_numpy())
    return Box(label, five, cells[~cells["asmd"].between(five[0], five[-1])])


def compare_forest(
    designs: Mapping[str, Estimates], *, subgroups: Any = None, limits: Any = None, title: str | None = None
) -> Drawing:
    first, *rest = designs.values()
    asked = (first.response.outcome, first.measure, first.confidence)
    if any((other.response.outcome, other.measure, other.confidence) != asked for other in rest):
        raise InputError("One forest plot needs the same outcome, measure and confidence for every design.")
    if len({effect_name(each) for each in designs.values()}) > 1:
        raise InputError(
            "The designs' follow-up supports different horizons. Choose one for all with horizon=."
        )
    shared, labels = _told_apart(
        designs,
        lambda each: (augmentation(each), estimand_text(each), each.fitted.arms_text),
    )
    if len({each.fitted.estimand_text for each in designs.values()}) > 1:
        maybe_trial = any(each.fitted.is_unadjusted for each in designs.values())
        shared.insert(0, _DIFFERENT_POPULATIONS + " unless treatment was randomised" * maybe_trial)
    table = pd.concat(
        effect_rows(each, subgroups).assign(design=name, key=label)
        for (name, each), label in zip(designs.items(), labels, strict=True)
    )
    # Designs may have different levels; those of one variable must stay together.
    table = table.iloc[np.argsort(pd.factorize(table["subgroup"])[0], kind="stable")]
    return forest_chart.compare_forest(
        table,
        effect_scale(first, limits),
        footnotes=[interval_source(designs.values())],
        title=chosen_title(title, effect_title(first)),
        subtitle=" · ".join(shared),
    )


def _told_apart(
    designs: Mapping[str, Any], facts: Callable[[Any], tuple[str, ...]]
) -> tuple[list[str], list[str]]:
    """The facts that all designs share, and each design's name followed by those that they do not."""
    told = [facts(design) for design in designs.values()]
    differs = [len(set(column)) > 1 for column in zip(*told, strict=True)]
    shared = [fact for fact, varies in zip(told[0], differs, strict=True) if fact and not varies]
    own = [", ".join(filter(None, compress(row, differs))) for row in told]
    return shared, [f"{name}: {text}" if text else name for name, text in zip(designs, own, strict=True)]
