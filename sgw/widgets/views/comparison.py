"""Pinned designs side by side, and the list of all that were tried."""

from functools import partial
from typing import Any, ClassVar

import pandas as pd

from sgw import figures
from sgw.charts.layout.drawing import Drawing
from sgw.comparison import Comparison, compare
from sgw.recipe import Recipe
from sgw.support.errors import InputError
from sgw.support.progress import OnProgress
from sgw.weighting import Weighting
from sgw.widgets import fields
from sgw.widgets.part import Later
from sgw.widgets.state.settings import Settings
from sgw.widgets.views.base import Content, View
from sgw.widgets.views.grid import GridColumn, count, grid, number

_COLUMNS = (
    GridColumn("name", "Design"),
    GridColumn("population", "Population"),
    count("cells_above", "Cells above 0.10"),
    number("worst_asmd", "Worst ASMD", 3),
    number("mean_asmd", "Mean ASMD", 3),
    count("effective", "Effective sample"),
    number("variance_inflation", "Variance inflation", 2),
    GridColumn("actions", "", list),
)


class ComparePanel(View):
    """The pinned designs beside the current one: a summary, their balance, and their effects.

    Example:
        >>> study = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age", "wt71"], ["sex"])
        >>> view = sgw.widgets.ComparePanel(sgw.widgets.Analysis(study))
    """

    _file = "comparison"
    _defaults: ClassVar[dict[str, Any]] = {"chart": "balance"}
    #: What the last forest plot was asked for, and the plot or the reason that there is none.
    _forest: tuple[object, Drawing | str] = (None, "")

    def close(self) -> None:
        self._forest = (None, "")
        super().close()

    def _content(self, fit: Weighting) -> Content:
        store = self._store
        fits = {**store.pins, fit._recipe: fit}
        named = {
            f"{store.log.number(recipe)}. {each._fitted.method_text}": each for recipe, each in fits.items()
        }
        # One at a time, so that a design of another treatment can still be seen and unpinned.
        summary = pd.concat(
            [compare({name: each}).summary for name, each in named.items()], ignore_index=True
        )
        table = summary.assign(
            effective=summary["ess_treated"] + summary["ess_control"],
            actions=_cells([self._actions(each) for each in named.values()]),
        )
        title = "Designs side by side"
        shown = grid(title, table, _COLUMNS, [recipe == fit._recipe for recipe in fits])
        if len(fits) < 2:
            advice = "Now change" if store.pins else "Pin this design, then change"
            return Content(
                title, table=shown, empty=f"{advice} the method or the population to compare the two."
            )
        charts = {"balance": "Balance", "connect_s": "Connect-S"} | (
            {"forest": "Effects"} if store.shown.effects else {}
        )
        if self._options["chart"] not in charts:
            self._options["chart"] = "balance"
        try:
            drawn = self._chart(named)
        except InputError as error:
            drawn = str(error)
        return Content(
            title,
            options=[self._switch("chart", "Chart", charts)],
            table=shown,
            drawing=drawn if isinstance(drawn, Drawing) else None,
            empty=drawn if isinstance(drawn, str) else "",
            csv=lambda: summary,
        )

    def _actions(self, fit: Weighting) -> list[fields.Field]:
        store, recipe = self._store, fit._recipe
        number = store.log.number(recipe)
        pinning = partial(store.pins.pop, recipe, None) if recipe in store.pins else store.pin
        pin = fields.button(f"pin {number}", "Unpin" if recipe in store.pins else "Pin", pinning, look="link")
        return [pin] if fit is store.shown.fit else [pin, _return_button(self, recipe)]

    def _chart(self, named: dict[str, Weighting]) -> Drawing | str:
        chart, comparison = self._options["chart"], compare(named)
        if chart == "forest":
            return self._forest_plot(comparison)
        figure = figures.compare_balance if chart == "balance" else figures.compare_connect_s
        designs = comparison._designs
        return self._drawings.get((chart, *designs.items()), lambda: figure(designs))

    def _forest_plot(self, comparison: Comparison) -> Drawing | str:
        """A bootstrap for each design takes long, so the plot is made in the background."""
        question = self._store.shown.settings.question
        assert question is not None
        asked = (question, *comparison._designs.items())

        def compute(progress: OnProgress) -> Drawing | str:
            try:
                effects = comparison.effects(**vars(question), progress=progress)
                return figures.compare_forest({name: each._estimates for name, each in effects.items()})
            except InputError as error:
                return str(error)

        def finish(plot: Drawing | str) -> None:
            self._forest = (asked, plot)

        if self._forest[0] != asked:
            finish("The effects of these designs are not estimated yet.")
            self._start(Later("Estimating the effects", compute, finish))
        return self._forest[1]


class DesignLog(View):
    """Every design that was tried, marking those first fitted after an outcome had been shown.

    Example:
        >>> study = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age", "wt71"], ["sex"])
        >>> view = sgw.widgets.DesignLog(sgw.widgets.Analysis(study))
    """

    _file = "designs"

    def _content(self, fit: Weighting) -> Content:
        tried = self._store.tried()
        table = pd.DataFrame(map(vars, tried)).assign(number=range(1, len(tried) + 1))
        actions = [
            [] if design.reported else [_return_button(self, recipe)]
            for recipe, design in zip(self._store.log.designs, tried, strict=True)
        ]
        columns = [
            count("number", "No."),
            GridColumn("description", "Design"),
            GridColumn(
                "after_outcome", "First fitted", lambda late: "after an outcome was seen" if late else "blind"
            ),
            GridColumn("actions", "", list),
        ]
        newest_first = table.assign(actions=_cells(actions))[::-1]
        title = "Designs tried"
        return Content(
            title,
            "The report lists these. Choosing a design by its results invalidates its intervals.",
            table=grid(title, newest_first, columns, newest_first["reported"].tolist()),
            csv=lambda: table,
        )


def _cells(buttons: list[list[fields.Field]]) -> pd.Series:
    return pd.Series(buttons, dtype=object)


def _return_button(view: View, recipe: Recipe) -> fields.Field:
    store = view._store
    number = store.log.number(recipe)
    return fields.button(
        f"use {number}",
        "Use",
        lambda: view._request(Settings.of(recipe, store.shown.settings.question)),
        look="link",
        hint=f"Go back to design {number}",
    )
