"""The balance plot in words: how good the design is, what a dot means, and what a repair cost."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sgw.data.roles import ALL, OVERALL
from sgw.numerics.balance import ASMD_LIMIT
from sgw.support.formatting import decimals_for, fixed, level_label
from sgw.tables import sizes_table
from sgw.weighting import Weighting
from sgw.widgets.state.results import Result
from sgw.widgets.views.base import level_title

EXACT = 1e-6


def column_labels(fit: Weighting) -> dict[str, str]:
    cohort = fit._fitted.cohort
    return {
        column.name: replace(column, category=column.category and level_label(column.category)).label(
            cohort.roles
        )
        for column in cohort.columns
    }


def cell_label(fit: Weighting, cell: tuple[str, ...]) -> str:
    subgroup, level, covariate = cell
    where = "the whole sample" if subgroup == OVERALL else f"“{level_title(fit, (subgroup, level))}”"
    return f"“{column_labels(fit).get(covariate, covariate)}” in {where}"


def verdict(fit: Weighting, table: pd.DataFrame, statistic: str) -> tuple[str, bool]:
    """A sentence about the column `statistic` of a balance table, and whether all is well."""
    size = table[statistic].abs()
    above, blank = int((size > ASMD_LIMIT).sum()), int(size.isna().sum())
    if blank == len(table):
        return "There is no covariate whose balance can be measured.", False
    worst = table.iloc[size.argmax()]
    position = cell_label(fit, (worst["subgroup"], worst["level"], worst["covariate"]))
    if above:
        verb = "is" if above == 1 else "are"
        text = (
            f"{above:,} of {len(table):,} cells {verb} above {ASMD_LIMIT:.2f}. "
            f"The worst is {position} ({size.max():.2f})."
        )
    elif size.max() < EXACT:
        text = f"All {len(table) - blank:,} cells are balanced exactly."
    else:
        text = (
            f"No cell of {len(table) - blank:,} is above {ASMD_LIMIT:.2f}. "
            f"The largest is {position} ({size.max():.2f})."
        )
    if blank:
        text += f" {blank:,} more cannot be measured."
    if not fit.converged:
        text += " The model did not converge: see the notes."
    return text, not above and not blank and fit.converged


def effective_size(fit: Weighting, level: tuple[str, str] = (OVERALL, ALL)) -> tuple[float, int, float]:
    """A level's effective sample size, its rows, and its variance inflation."""
    row = sizes_table(fit._fitted).iloc[fit._fitted.cohort.levels.index(level)]
    effective = float(np.nansum([row["ess_treated"], row["ess_control"]]))
    return effective, int(row["n_treated"] + row["n_control"]), float(row["variance_inflation"])


def precision(fit: Weighting, level: tuple[str, str] = (OVERALL, ALL)) -> str:
    effective, rows, inflation = effective_size(fit, level)
    return f"Effective sample {fixed(effective, 0)} of {rows:,}; variance inflation {fixed(inflation)}."


def repair_cost(before: Result, after: Result, level: tuple[str, str] = (OVERALL, ALL)) -> str:
    """Empty unless the last change was a repair, or the undoing of one."""
    old, new = before.fit, after.fit
    if old is None or new is None or level not in old._fitted.cohort.levels:
        return ""
    unrepaired = [result.settings.without_repair().recipe for result in (before, after)]
    if unrepaired[0] != unrepaired[1] or old._recipe == new._recipe:
        return ""
    (was, _, inflated), (now, _, inflation) = effective_size(old, level), effective_size(new, level)
    if not was > 0:
        return ""
    change = f"{100 * (now / was - 1):+.1f}%".replace("-", "−")
    return (
        f"Effective sample {fixed(was, 0)} → {fixed(now, 0)} ({change}); "
        f"variance inflation {fixed(inflated)} → {fixed(inflation)}."
    )


def cell_sentence(row: pd.Series) -> str:
    means = row[["mean_treated", "mean_control"]].to_numpy(float)
    decimals = decimals_for(float(np.abs(means).max()))
    treated, control = (fixed(mean, decimals) for mean in means)
    return (
        f"SMD {fixed(row['smd'], 3)} after weighting, {fixed(row['smd_unweighted'], 3)} before. "
        f"Weighted means: {treated} treated, {control} control."
    )
