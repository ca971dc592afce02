"""Effects by subgroup: the forest plot, survival curves, and the tables behind them."""

from typing import Any, ClassVar

import pandas as pd

from sgw import figures
from sgw.effects import Effects
from sgw.figures.wording import effect_name
from sgw.support.formatting import level_label, p_value
from sgw.widgets.views.base import Content, EffectsView, serious
from sgw.widgets.views.grid import GridColumn, count, grid, in_level, level_columns, number, percent


class ForestPlot(EffectsView):
    """The effect in every level. A click on a row selects it.

    Example:
        >>> fit = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age", "wt71"], ["sex"]).fit("logistic")
        >>> view = sgw.widgets.ForestPlot(fit, outcome="wt82_71")
    """

    _file = "forest"
    _before_outcome = Content(
        empty="Choose an outcome to see its effects. Settle the design and its balance first."
    )
    _defaults: ClassVar[dict[str, Any]] = {"simultaneous": False}

    def _effects_content(self, effects: Effects) -> Content:
        joint = self._options["simultaneous"]
        return Content(
            drawing=self._draw(figures.forest, effects._estimates, simultaneous=joint),
            options=[self._toggle("simultaneous", "Simultaneous limits")],
            choosable=True,
            notes=serious((*effects.fit._notes, *effects._estimates.notes)),
            csv=effects.simultaneous if joint else lambda: effects.table,
        )


class SurvivalPanel(EffectsView):
    """Weighted Kaplan–Meier curves by arm: in every level, or in the selected one.

    Example:
        >>> fit = sgw.Study(sgw.datasets.rossi(), "fin", ["age", "prio"], ["wexp"]).fit("logistic")
        >>> view = sgw.widgets.SurvivalPanel(fit, outcome=sgw.Survival("week", "arrest"))
    """

    _file = "survival"

    def _effects_content(self, effects: Effects) -> Content:
        estimates = effects._estimates
        if estimates.response.kind != "survival":
            return Content(idle="Choose a time to an event as the outcome to see survival curves.")
        return Content(
            drawing=self._draw(figures.survival_plot, estimates, subgroups=self._panels),
            options=[self._level_select(effects.fit, "Every level")],
            csv=estimates.curves,
        )


class EffectsTable(EffectsView):
    """The estimates, the tests of heterogeneity, the pairwise contrasts and, for survival, the censoring.

    Example:
        >>> fit = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age", "wt71"], ["sex"]).fit("logistic")
        >>> view = sgw.widgets.EffectsTable(fit.effects("wt82_71"))
    """

    _file = "effects"
    _defaults: ClassVar[dict[str, Any]] = {"table": "heterogeneity"}

    def _effects_content(self, effects: Effects) -> Content:
        kinds = (
            {"heterogeneity": "Heterogeneity", "contrasts": "Contrasts"}
            if effects.fit._recipe.roles.subgroups
            else {}
        )
        kinds["estimates"] = "Estimates"
        if effects._estimates.response.kind == "survival":
            kinds["censoring"] = "Censoring"
        if self._options["table"] not in kinds:
            self._options["table"] = next(iter(kinds))
        kind = self._options["table"]
        subtitle, table, columns = _table(effects, kind)
        current = in_level(table, self._store.selection) if "level" in table else None
        return Content(
            kinds[kind],
            subtitle,
            options=[self._switch("table", "Table", kinds)],
            table=grid(kinds[kind], table, columns, current),
            csv=lambda: table,
        )


def _p(name: str, label: str) -> GridColumn:
    return GridColumn(name, label, p_value, True)


def _table(effects: Effects, kind: str) -> tuple[str, pd.DataFrame, list[GridColumn]]:
    """What a kind of table means, the table, and its columns."""
    estimates = effects._estimates
    subgroup, level = level_columns(effects.fit._recipe.roles)
    interval = [
        number("estimate", "Estimate"),
        number("lower", "Lower"),
        number("upper", "Upper"),
        _p("p", "p"),
    ]
    holm = _p("p_holm", "p, Holm")
    limits = f"{100 * estimates.confidence:g}% limits"
    if kind == "heterogeneity":
        tests = [subgroup, number("statistic", "Wald χ²", 2), count("df", "df"), _p("p", "p"), holm]
        return "Tests that a variable's levels share one effect.", effects.heterogeneity, tests
    if kind == "contrasts":
        how = "divided by" if estimates.measure.ratio else "minus"
        pairs = [subgroup, level, GridColumn("versus", "Versus", level_label), *interval, holm]
        return f"The effect in one level {how} that in another, with {limits}.", effects.contrasts(), pairs
    if kind == "censoring":
        sizes = [GridColumn("arm", "Arm"), count("n", "People"), count("events", "Events")]
        shares = [
            percent("censored_share", "Censored"),
            percent("censored_early_share", "Before the horizon"),
        ]
        meaning = "The estimates assume that censoring is unrelated to prognosis."
        return meaning, effects.censoring(), [subgroup, level, *sizes, *shares]
    error = number("se", "SE of log" if estimates.measure.ratio else "SE")
    columns = [
        subgroup,
        level,
        *interval,
        error,
        GridColumn("variance", "Variance"),
        GridColumn("note", "Note"),
    ]
    return f"{effect_name(estimates)}, with {limits}.", effects.table, columns
