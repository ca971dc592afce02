"""Distributions by arm, before and after weighting: of the propensity score, and of one covariate."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sgw.charts.distributions import category_bars, histograms
from sgw.charts.layout.drawing import Drawing
from sgw.charts.layout.panels import Panels
from sgw.data.cohort import Cohort
from sgw.data.columns import MISSING_LEVEL
from sgw.figures.options import chosen_columns, chosen_panels, chosen_title, is_weighted
from sgw.figures.wording import arm_names, design_text, when
from sgw.numerics.distributions import bin_edges, bin_of, pooled, shares
from sgw.numerics.rounding import round_step
from sgw.propensity.fitted import Fitted
from sgw.support.arrays import Bools, Floats, Ints
from sgw.support.errors import InputError

_FEWEST_BINS, _MOST_BINS = 16, 50


def binned(values: Floats) -> tuple[Floats, Ints]:
    """Round edges, and each value's bin."""
    size = float(np.abs(values).max()) or 1.0
    span = float(np.ptp(values))
    most = int(np.clip(3 * len(values) ** (1 / 3), _FEWEST_BINS, _MOST_BINS))
    edges = bin_edges(values, round_step(span if span > 1e-9 * size else size, most))
    return edges, bin_of(values, edges)


def binned_scores(fitted: Fitted) -> tuple[Floats, Ints]:
    """A score of 1 goes in the bin that ends there."""
    return binned(np.minimum(fitted.propensity, 1 - 1e-6))


def propensity_plot(
    fitted: Fitted,
    *,
    subgroups: Any = None,
    weighted: bool = True,
    columns: int | None = None,
    title: str | None = None,
    divides: Sequence[Bools] | None = None,
) -> Drawing:
    """`divides` marks, for the treated and for controls, the edges of `binned_scores` that end a bar."""
    panels = chosen_panels(fitted.cohort, subgroups, columns)
    weighted = is_weighted(fitted, weighted)
    edges, codes = binned_scores(fitted)
    table = _shares(fitted, panels, codes, {"left": edges[:-1], "right": edges[1:]}, divides)
    return histograms(
        table,
        panels,
        arms=arm_names(fitted.cohort),
        variable="Propensity score",
        weighted=weighted,
        title=chosen_title(title, f"Propensity scores by arm, {when(fitted, weighted)}"),
        subtitle=design_text(fitted, "sparse bins are pooled" if divides else ""),
    )


def distribution_plot(
    fitted: Fitted,
    covariate: Any,
    *,
    subgroups: Any = None,
    weighted: bool = True,
    columns: int | None = None,
    title: str | None = None,
) -> Drawing:
    """A histogram of a number, or bars for all categories of the variable that `covariate` belongs to."""
    cohort = fitted.cohort
    panels = chosen_panels(cohort, subgroups, columns)
    weighted = is_weighted(fitted, weighted)
    if isinstance(covariate, list | tuple):
        raise InputError(f"covariate must be one name, not {covariate!r}. Draw one chart for each.")
    place = chosen_columns(cohort, [covariate])[0]
    column = cohort.columns[place]
    label = cohort.roles.label(column.variable)
    shared: dict[str, Any] = {
        "arms": arm_names(cohort),
        "weighted": weighted,
        "title": chosen_title(title, f"{label} by arm, {when(fitted, weighted)}"),
    }
    if column.binary:
        names, codes = _categories(cohort, place)
        table = _shares(fitted, panels, codes, {"category": names})
        return category_bars(table, panels, subtitle=design_text(fitted), **shared)

    values = cohort.x[:, place]
    # A filled-in mean is not an observation, and would stand as a false peak.
    known = cohort.x[:, place + 1] == 0 if column.filled else np.ones(len(cohort), bool)
    codes = np.full(len(cohort), -1)
    edges, codes[known] = binned(values[known] if known.any() else values)
    table = _shares(fitted, panels, codes, {"left": edges[:-1], "right": edges[1:]})
    subtitle = design_text(fitted, "missing values are left out" if column.filled else "")
    return histograms(table, panels, variable=label, subtitle=subtitle, **shared)


def _categories(cohort: Cohort, place: int) -> tuple[list[str], Ints]:
    """The categories of the variable behind a column of indicators, and each row's."""
    column = cohort.columns[place]
    if column.role == "subgroup":
        levels = cohort.partitions[column.variable]
        return [cohort.levels[level][1] for level in levels], cohort.members[:, levels].argmax(axis=1)
    if column.category is None:
        return ["0", "1"], cohort.x[:, place].astype(np.intp)
    family = [at for at, other in enumerate(cohort.covariates) if other.variable == column.variable]
    if cohort.covariates[family[0]].filled:
        return ["Observed", MISSING_LEVEL], cohort.x[:, place].astype(np.intp)
    return [str(cohort.covariates[at].category) for at in family], cohort.x[:, family].argmax(axis=1)


def _shares(
    fitted: Fitted, panels: Panels, codes: Ints, bins: dict[str, Any], divides: Sequence[Bools] | None = None
) -> pd.DataFrame:
    """The columns of `bins` for each panel and arm, with the shares `before` and `after`. -1 is no code."""
    cohort, levels = fitted.cohort, panels.levels
    count = len(next(iter(bins.values())))
    weights = {"before": cohort.sample_weight, "after": fitted.weights}
    heights: dict[str, list[Floats]] = {stage: [] for stage in weights}
    for place in levels["place"]:
        for arm, in_arm in enumerate((cohort.z, ~cohort.z)):
            rows = np.flatnonzero(cohort.members[:, place] & in_arm & (codes >= 0))
            for stage, weight in weights.items():
                found = shares(codes[rows], weight[rows], count)
                heights[stage].append(pooled(found, divides[arm]) if divides else found)
    return pd.DataFrame(
        {
            "subgroup": levels["subgroup"].to_numpy().repeat(2 * count),
            "level": levels["level"].to_numpy().repeat(2 * count),
            "arm": np.tile(np.repeat([0, 1], count), len(levels)),
            **{name: np.tile(values, 2 * len(levels)) for name, values in bins.items()},
            **{stage: np.concatenate(parts) for stage, parts in heights.items()},
        }
    )
