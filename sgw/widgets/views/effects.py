"""Effects by subgroup: the forest plot, survival curves, and the tables behind them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from sgw import charts
from sgw.charts.effect_text import (
    DIFFERENCE_TEST,
    direction_words,
    effect_name,
    has_difference_tests,
    variance_name,
)
from sgw.charts.forest_columns import COLUMNS
from sgw.effects import Effects, effect_summaries
from sgw.results import EffectResult
from sgw.results.shrinkage import ShrunkEffects
from sgw.support.errors import InputError
from sgw.support.formatting import p_value
from sgw.widgets import fields
from sgw.widgets.part import SlowAction
from sgw.widgets.state.snapshot import Snapshot
from sgw.widgets.views.base import Content, EffectsView, ShownNote, warnings_among
from sgw.widgets.views.grid import GridColumn, count, level_grid, number, percent

_SHOWN = {"Usual": None, "With p-values": COLUMNS, "Estimates only": ("estimate", "interaction")}


def _forest(result: EffectResult, shrunk: ShrunkEffects | None, **options: Any) -> charts.Drawing:
    """`_draw` knows results by identity only where they are positional."""
    return charts.forest(result, shrunk=shrunk, **options)


class ForestPlot(EffectsView):
    """The effect in every level. A click on a row selects it. Several outcomes can stand side by side.

    Example:
        >>> fit = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age", "wt71"], ["sex"]).fit("logistic")
        >>> view = sgw.widgets.ForestPlot(fit, outcome="wt82_71")
    """

    _file = "forest"
    _before_outcome = Content(
        empty="Choose an outcome to see its effects. Finish the design first: "
        "changing it after you have seen the effects makes their intervals invalid."
    )
    _defaults: ClassVar[dict[str, Any]] = {
        "simultaneous": False,
        "shrunk": False,
        "all": False,
        "columns": "Usual",
        "pairs": "reference",
        "better": {},
    }
    #: The snapshot for which every outcome was asked for, and what has come of that.
    _all: tuple[Snapshot | None, Sequence[Effects | InputError]] = (None, ())

    def close(self) -> None:
        self._all = (None, ())
        super().close()

    def _effects_content(self, shown: Snapshot) -> Content:
        joint, result = self._options["simultaneous"], shown.estimates.result
        options = [self._toggle("simultaneous", "Simultaneous limits"), *self._looks(result)]
        if shown.settings.other_outcomes:
            options.append(self._toggle("all", "All outcomes"))
            if self._options["all"]:
                return replace(self._side_by_side(shown), options=options)
        self._all = (None, ())
        shrunk = None
        if shown.design.partitions:
            options.insert(1, self._toggle("shrunk", "Shrunk estimates"))
            shrunk = shown.estimates.shrunk if self._options["shrunk"] else None

        def table() -> pd.DataFrame:
            raw = result.simultaneous() if joint else result.table
            if shrunk is None:
                return raw
            return raw.join(shrunk.table[["estimate", "lower", "upper"]].add_prefix("shrunk_"))

        own_first = sorted(shown.notes, key=lambda note: note in shown.summaries.notes)
        return Content(
            drawing=self._draw(_forest, result, shrunk, favours=self._better(result), **self._layout),
            options=options,
            choosable=True,
            notes=self._warnings(own_first, shown.voice),
            csv=table,
        )

    @property
    def _layout(self) -> dict[str, Any]:
        chosen = self._options
        return {
            "simultaneous": chosen["simultaneous"],
            "show": _SHOWN[chosen["columns"]],
            "pairs": chosen["pairs"],
        }

    def _better(self, result: EffectResult) -> str | None:
        """Kept for each outcome and measure, as a lower risk is a longer survival."""
        return self._options["better"].get(result.title)

    def _looks(self, result: EffectResult) -> list[fields.Field]:
        def set_better(side: str | None) -> None:
            self._options["better"] = {**self._options["better"], result.title: side}

        sides = [(None, "Not stated"), *zip(("lower", "higher"), direction_words(result), strict=True)]
        looks = [
            fields.select("better", "Better", self._better(result), sides, set_better),
            self._select("columns", "Columns", {name: name for name in _SHOWN}),
        ]
        if len(result.design.arms) > 2:
            looks.append(
                self._switch("pairs", "Pairs", {"reference": "With the reference", "all": "All pairs"})
            )
        return looks

    def _side_by_side(self, shown: Snapshot) -> Content:
        """The other outcomes are estimated in the background. One that is refused is named above the rest."""
        if self._all[0] is not shown:
            self._all, cache = (shown, ()), self._store.cache

            def finish(found: list[Effects | InputError]) -> None:
                self._all = (shown, found)

            self._start(SlowAction("Estimating", lambda step: list(cache.each_effects(shown, step)), finish))
        joint, found, common = self._options["simultaneous"], self._all[1], shown.summaries.notes
        if not found:
            return Content("All outcomes", empty="The other outcomes are not estimated yet.")
        results = tuple(effect_summaries(each).result for each in found if isinstance(each, Effects))
        notes = [ShownNote(each.worded("explorer"), True) for each in found if isinstance(each, InputError)]
        for result in results:
            own = self._warnings((note for note in result.notes if note not in common), shown.voice)
            notes += [replace(note, text=f"{result.title}: {note.text}") for note in own]

        def table() -> pd.DataFrame:
            tables = [
                (each.simultaneous() if joint else each.table).assign(outcome=each.outcome.name)
                for each in results
            ]
            return pd.concat(tables, ignore_index=True)

        return Content(
            drawing=self._draw(
                charts.outcomes_forest, results, favours=list(map(self._better, results)), **self._layout
            ),
            notes=[*notes, *warnings_among(common, shown.voice)],
            csv=table,
        )


class SurvivalPanel(EffectsView):
    """Weighted curves by arm, and by cause if events compete: in every level, or in the selected one.

    Example:
        >>> fit = sgw.Study(sgw.datasets.rossi(), "fin", ["age", "prio"], ["wexp"]).fit("logistic")
        >>> view = sgw.widgets.SurvivalPanel(fit, outcome=sgw.Survival("week", "arrest", horizon=52))
    """

    _file = "survival"
    _defaults: ClassVar[dict[str, Any]] = {"rising": None}

    def _effects_content(self, shown: Snapshot) -> Content:
        estimates = shown.estimates
        if estimates.result.outcome.kind != "survival":
            return Content(idle="Choose a time to an event as the outcome to see survival curves.")
        curves, rising = estimates.survival, self._options["rising"]
        rising = curves.rising if rising is None else rising
        directions = [(False, "Falling"), (True, "Rising")]
        return Content(
            drawing=self._draw(charts.survival_plot, curves, subgroups=self._panels, rising=rising),
            options=[
                self._level_select(shown.design, "Every level"),
                fields.switch("rising", "Curves", rising, directions, self._setter("rising")),
            ],
            csv=lambda: estimates.survival.curves,
        )


class EffectsTable(EffectsView):
    """The estimates, the tests of heterogeneity, the pairwise contrasts and, for survival, the censoring.

    Example:
        >>> fit = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age", "wt71"], ["sex"]).fit("logistic")
        >>> view = sgw.widgets.EffectsTable(fit.effects("wt82_71"))
    """

    _file = "effects"
    _defaults: ClassVar[dict[str, Any]] = {"table": "heterogeneity"}
    _had_weights = False

    def _effects_content(self, shown: Snapshot) -> Content:
        kinds = (
            {"heterogeneity": "Heterogeneity", "contrasts": "Contrasts"} if shown.design.partitions else {}
        )
        kinds["estimates"] = "Estimates"
        if len(shown.design.arms) > 2:
            kinds["equal_arms"] = "All arms equal"
        outcome = shown.estimates.result.outcome
        if outcome.kind == "survival":
            kinds["censoring"] = "Censoring"
        if outcome.censoring is not None:
            kinds["weights"] = "Censoring weights"
            if not self._had_weights:  # their spread is the first thing to check
                self._options["table"] = "weights"
        self._had_weights = outcome.censoring is not None
        if self._options["table"] not in kinds:
            self._options["table"] = next(iter(kinds))
        kind = self._options["table"]
        subtitle, table, columns = _table(shown, kind)
        return Content(
            f"{kinds[kind]}: {outcome.name}" if shown.settings.other_outcomes else kinds[kind],
            subtitle,
            options=[self._switch("table", "Table", kinds)],
            table=level_grid(kinds[kind], table, columns, shown.design, self._store.selection),
            csv=lambda: table,
        )


def _p(name: str, label: str) -> GridColumn:
    return GridColumn(name, label, p_value, True)


def _test_columns(tests: pd.DataFrame) -> list[GridColumn]:
    if "F" in tests:
        return [
            number("F", "F", 2),
            count("df", "df"),
            count("df_denominator", "Denominator df"),
            _p("p", "p"),
        ]
    return [number("statistic", "Wald χ²", 2), count("df", "df"), _p("p", "p")]


def _table(shown: Snapshot, kind: str) -> tuple[str, pd.DataFrame, list[GridColumn]]:
    """What a kind of table means, the table, and its columns after the keys."""
    result = shown.estimates.result
    interval = [
        number("estimate", "Estimate"),
        number("lower", "Lower"),
        number("upper", "Upper"),
        _p("p", "p"),
    ]
    arms = dict(zip(shown.design.arm_keys, shown.design.arm_titles, strict=True))
    holm = _p("p_holm", "p, Holm-adjusted")
    limits = f"{100 * result.inference.confidence:g}% limits"
    if kind == "equal_arms":
        meaning = "Tests of whether all the arms that a level has give the same outcome."
        return meaning, result.equal_arms, _test_columns(result.equal_arms)
    if kind == "heterogeneity":
        tests = [*_test_columns(result.heterogeneity), holm]
        effect = "the effect is" if len(arms) == 2 else "the effects of all pairs of arms are"
        meaning = f"Tests of whether {effect} the same in all levels of a subgroup variable."
        if has_difference_tests(result):
            tests.append(_p("p_difference", "p, risk difference"))
            meaning += f" {DIFFERENCE_TEST}"
        return meaning, result.heterogeneity, tests
    if kind == "contrasts":
        how = "divided by" if result.measure.ratio else "minus"
        pairs = [*interval, holm]
        return f"The effect in one level {how} that in another, with {limits}.", result.contrasts(), pairs
    arm = GridColumn("arm", "Arm", arms.__getitem__)
    if kind == "weights":
        spread = {"median": "Median", "percentile_99": "99th percentile", "largest": "Largest"}
        return (
            "A weight is 1 over the chance of still being followed. Large ones make estimates unstable.",
            shown.estimates.censoring_weights(),
            [arm, *(number(name, label, 2) for name, label in spread.items())],
        )
    if kind == "censoring":
        sizes = [arm, count("n", "People"), count("events", "Events")]
        if result.outcome.causes:
            sizes.append(count("competing", "Competing events"))
        shares = [
            percent("censored_share", "Censored"),
            percent("censored_early_share", "Censored before the horizon"),
        ]
        given = "" if result.outcome.censoring is None else ", given the columns behind the censoring weights"
        meaning = f"The estimates assume that censoring is unrelated to prognosis{given}."
        return meaning, shown.estimates.censoring(), [*sizes, *shares]
    error = number("se", "SE of log" if result.measure.ratio else "SE")
    sides = arms if len(arms) == 2 else {"treated": "later arm", "control": "earlier arm"}
    columns = [
        *(
            count(f"events_{key}", f"Events, {sides[key]}")
            for key in sides
            if f"events_{key}" in result.table
        ),
        *interval,
        error,
        *([count("df", "df")] if "df" in result.table else []),
        *([percent("fmi", "Missing information")] if "fmi" in result.table else []),
        GridColumn("variance", "Variance", partial(variance_name, result)),
        GridColumn("note", "Note"),
    ]
    remarks = [
        "; ".join(note.worded(shown.voice) for note in result.remarks.get(row, ()))
        for row in np.ndindex(result.values.shape)
    ]
    return f"{effect_name(result)}, with {limits}.", result.table.assign(note=remarks), columns
