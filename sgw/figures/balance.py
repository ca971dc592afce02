"""Balance: the Connect-S plot, the Love plot, and the search that tuned a model on it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sgw.charts import connect_s as connect_s_chart
from sgw.charts import love as love_chart
from sgw.charts import search as search_chart
from sgw.charts.connect_s import WIDEST_LABEL, Balance
from sgw.charts.layout.drawing import Drawing
from sgw.charts.layout.text import category_text
from sgw.data.cohort import Cohort
from sgw.data.roles import OVERALL
from sgw.figures.options import KEYS, chosen_columns, chosen_levels, chosen_panels, chosen_title, is_weighted
from sgw.figures.wording import design_text, when
from sgw.propensity.fitted import Fitted
from sgw.support.arguments import choice, flag, number
from sgw.support.arrays import Floats
from sgw.support.errors import InputError
from sgw.support.formatting import number_text
from sgw.tables import balance_table, factors_of
from sgw.tables.balance import ONE_ARM

#: Beyond this many dots a picture is too large to read, and soon too large to draw.
MOST_DOTS = 20_000

_STATISTICS = {
    "smd": "Absolute standardised mean difference",
    "smd_target": "Absolute standardised difference, treated from target population",
}

Screen = Callable[[Balance], Balance]


def gather_balance(
    fitted: Fitted,
    *,
    subgroups: Any = None,
    covariates: Any = None,
    weighted: Any = True,
    moments: Any = 1,
    sd: Any = "unweighted",
    statistic: Any = "smd",
) -> Balance:
    """The chosen part of the balance table, with labels."""
    cohort = fitted.cohort
    is_smd = choice("statistic", statistic, _STATISTICS) == "smd"
    if not is_smd and not flag("weighted", weighted):
        raise InputError("smd_target describes the weighted sample. Leave out weighted=False, or use 'smd'.")
    weighted = is_weighted(fitted, weighted)
    table = balance_table(fitted, moments, sd)
    levels, columns = chosen_levels(cohort, subgroups), _columns(cohort, covariates, moments)
    places = levels["place"].to_numpy()
    levels["n"] = fitted.sizes.n.sum(axis=0)[places]
    levels["variance_inflation"] = fitted.sizes.variance_inflation[places]

    # The table has every level's cells in turn; products add the same number to each.
    counts = cohort.cells.sum(axis=1)
    owners = np.repeat(np.arange(len(counts)), counts + (len(table) - counts.sum()) // len(counts))
    rows, names = np.flatnonzero(np.isin(owners, places)), table["covariate"].to_numpy()
    if covariates is not None:
        rows = rows[pd.Index(names[rows]).isin([name for name, _, _ in columns])]
    if not len(rows):
        raise InputError(
            "There is no covariate to draw in these levels. Choose others, or add some to the study."
        )
    fields = {name: name for name in (*KEYS, "covariate", "mean_treated", "mean_control")} | {
        "smd": statistic
    }
    if weighted and is_smd:
        fields["smd_before"] = "smd_unweighted"
    cells = {name: table[field].to_numpy()[rows] for name, field in fields.items()}
    if not weighted and not fitted.is_unadjusted:
        unknown = np.full(len(rows), np.nan)
        cells |= {
            "smd": table["smd_unweighted"].to_numpy()[rows],
            "mean_treated": unknown,
            "mean_control": unknown,
        }
    cells |= {"place": owners[rows], "one_arm": table["note"].to_numpy()[rows] == ONE_ARM}
    present = set(cells["covariate"])
    return Balance(
        pd.DataFrame(cells),
        levels,
        pd.DataFrame(
            [row for row in columns if row[0] in present], columns=["covariate", "covariate_label", "role"]
        ),
        _STATISTICS[statistic] + " (weighted SDs)" * (weighted and sd == "weighted"),
        weighted,
    )


def _columns(cohort: Cohort, covariates: Any, moments: int) -> list[tuple[str, str, str]]:
    """Name, label and block of each chosen column, and with `moments=2` of their squares and products."""
    columns = cohort.columns
    places = range(len(columns)) if covariates is None else chosen_columns(cohort, covariates)
    labels = {place: _label(cohort, place) for place in places}
    rows = [(columns[place].name, label, columns[place].role) for place, label in labels.items()]
    if moments == 2:
        rows += [
            (name, f"{labels[a]}²" if a == b else f"{labels[a]} × {labels[b]}", "product")
            for name, (a, b) in factors_of(cohort).items()
            if a in labels and b in labels
        ]
    return sorted(rows, key=lambda row: row[2])


def _label(cohort: Cohort, place: int) -> str:
    column = cohort.columns[place]
    variable = cohort.roles.label(column.variable)
    return variable if column.category is None else category_text(variable, column.category, WIDEST_LABEL)


def _worst(balance: Balance, field: str = "smd") -> Floats:
    """Each column's largest ASMD. A cell with no value outranks all, so that no filter hides it."""
    sizes, places = np.abs(balance.cells[field].to_numpy()), balance.cells["place"].to_numpy()
    # In a level with too few rows every cell lacks a value, which says nothing about any one column.
    measured = np.isin(places, places[~np.isnan(sizes)])
    column = pd.Index(balance.columns["covariate"]).get_indexer(pd.Index(balance.cells["covariate"]))
    worst = np.zeros(len(balance.columns))
    np.maximum.at(worst, column[measured], np.where(np.isnan(sizes), np.inf, sizes)[measured])
    return worst.round(9)


def _worst_first(balance: Balance, field: str = "smd") -> Balance:
    return replace(balance, columns=balance.columns.iloc[np.argsort(-_worst(balance, field), kind="stable")])


def _check_size(balance: Balance) -> None:
    if len(balance.cells) > MOST_DOTS:
        raise InputError(
            f"The plot would have {len(balance.cells):,} dots; the limit is {MOST_DOTS:,}. "
            "Draw a part, with subgroups= or covariates=, or with above= in the Connect-S plot."
        )


def connect_s(
    fitted: Fitted,
    *,
    subgroups: Any = None,
    covariates: Any = None,
    weighted: bool = True,
    moments: int = 1,
    sd: str = "unweighted",
    statistic: str = "smd",
    sort: bool = False,
    above: float | None = None,
    title: str | None = None,
    screen: Screen | None = None,
) -> Drawing:
    """`sort` puts the worst columns first, and `above` keeps those with an ASMD above it.

    `screen` may blank or drop numbers before they are drawn.
    """
    balance = gather_balance(
        fitted,
        subgroups=subgroups,
        covariates=covariates,
        weighted=weighted,
        moments=moments,
        sd=sd,
        statistic=statistic,
    )
    if screen:
        balance = screen(balance)
    if flag("sort", sort):
        balance = _worst_first(balance)
        balance = replace(balance, columns=balance.columns.sort_values("role", kind="stable"))
    remark = ""
    if above is not None:
        kept = balance.columns[_worst(balance) > number("above", above, above=0)]
        remark = f"only columns with an ASMD above {above:g} ({len(kept):,} of {len(balance.columns):,})"
        balance = balance.of_columns(kept["covariate"].tolist())
    _check_size(balance)
    heading = chosen_title(title, "Covariate balance by subgroup")
    return connect_s_chart.connect_s(balance, title=heading, subtitle=design_text(fitted, remark))


def love_plot(
    fitted: Fitted,
    *,
    subgroups: Any = None,
    covariates: Any = None,
    weighted: bool = True,
    moments: int = 1,
    sd: str = "unweighted",
    sort: bool = True,
    columns: int | None = None,
    title: str | None = None,
    screen: Screen | None = None,
) -> Drawing:
    """The whole sample, or a panel for each chosen level. `sort` puts the worst before weighting first."""
    subgroups = OVERALL if subgroups is None else subgroups
    balance = gather_balance(
        fitted, subgroups=subgroups, covariates=covariates, weighted=weighted, moments=moments, sd=sd
    )
    if screen:
        balance = screen(balance)
    _check_size(balance)
    if flag("sort", sort):
        balance = _worst_first(balance, "smd_before" if balance.has_before else "smd")
    stage = "before and after weighting" if balance.weighted else when(fitted, weighted=False)
    return love_chart.love_plot(
        balance,
        chosen_panels(fitted.cohort, subgroups, columns),
        title=chosen_title(title, f"Covariate balance, {stage}"),
        subtitle=design_text(fitted),
    )


def search_plot(fitted: Fitted, *, title: str | None = None) -> Drawing:
    search = fitted.search
    if search is None:
        raise InputError(f"{fitted.plan.method_name!r} searches no setting. Only 'kgsbps' and 'gbm' do.")
    is_bandwidth = search.attrs["setting"] == "bandwidth"
    setting = "Kernel bandwidth" if is_bandwidth else "Number of trees"
    chosen = number_text(float(f"{search.loc[search['chosen'], 'value'].iloc[0]:.4g}"))
    rule = "the least mean ASMD"
    if not search["eligible"].any():
        rule += "; none keeps every overall ASMD within 0.1"
    elif not search["eligible"].all():
        rule += " among those that keep every overall ASMD within 0.1"
    return search_chart.search_plot(
        search,
        setting=setting,
        log=is_bandwidth,
        title=chosen_title(title, f"Balance by {setting.lower()}"),
        subtitle=design_text(fitted, f"{chosen} was chosen for {rule}"),
    )
