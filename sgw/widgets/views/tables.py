"""The design's tables: sizes, Table 1, model terms and notes."""

from sgw import figures
from sgw.support.formatting import counted, decimals_for, fixed
from sgw.weighting import Weighting
from sgw.widgets.state.store import Store
from sgw.widgets.views.base import Content, View
from sgw.widgets.views.grid import GridColumn, count, grid, in_level, level_columns, number, percent
from sgw.widgets.views.verdict import column_labels

_SOURCES = {
    "lasso": "chosen by the lasso",
    "forced": "forced by you",
    "repair": "added by the repair",
    "sbps": "the level has its own model",
    "all": "the method uses all",
}


class SizesTable(View):
    """Each level's rows, effective sample sizes and variance inflation, and the rows that trimming removed.

    Example:
        >>> fit = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age", "wt71"], ["sex"]).fit("logistic")
        >>> view = sgw.widgets.SizesTable(fit)
    """

    _file = "sizes"

    def _content(self, fit: Weighting) -> Content:
        table = fit.sizes()
        columns = [
            *level_columns(fit._recipe.roles),
            count("n_treated", "Treated"),
            count("n_control", "Control"),
            count("ess_treated", "Effective treated"),
            count("ess_control", "Effective control"),
            number("variance_inflation", "Variance inflation", 2),
            percent("max_weight_share", "Largest weight"),
        ]
        if fit._recipe.plan.trim is not None:
            table = table.merge(fit.trimmed, on=["subgroup", "level"], how="left")
            columns += [
                count("trimmed_treated", "Trimmed treated"),
                count("trimmed_control", "Trimmed control"),
            ]
        title = "Sample sizes"
        shown = grid(title, table, columns, in_level(table, self._store.selection))
        return Content(
            title, "The largest weight is a share of its arm's total.", table=shown, csv=lambda: table
        )


class TableOne(View):
    """Baseline characteristics by arm, before and after weighting.

    Example:
        >>> fit = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age", "wt71"], ["sex"]).fit("logistic")
        >>> view = sgw.widgets.TableOne(fit)
    """

    _file = "table-1"

    def _content(self, fit: Weighting) -> Content:
        table = fit.table_one()
        written = {"covariate": list(column_labels(fit).values())}
        columns = [GridColumn("covariate", "Characteristic")]
        for suffix, when in (("_unweighted", "before"), ("", "weighted")):
            for arm in ("treated", "control"):
                pairs = zip(
                    table[f"mean_{arm}{suffix}"], table[f"sd_{arm}{suffix}"], table["statistic"], strict=True
                )
                written[arm + suffix] = [_summary(*pair) for pair in pairs]
                columns.append(GridColumn(arm + suffix, f"{arm.capitalize()}, {when}", is_number=True))
            columns.append(number(f"smd{suffix}", f"SMD, {when}", 3))
        title = "Baseline characteristics"
        shown = grid(title, table.assign(**written), columns)
        return Content(title, "Mean (SD), or percentage.", table=shown, csv=lambda: table)


def _summary(mean: float, sd: float, statistic: str) -> str:
    if statistic == "proportion":
        return f"{fixed(100 * mean, 1)}%"
    decimals = decimals_for(sd)
    return f"{fixed(mean, decimals)} ({fixed(sd, decimals)})"


class ModelPanel(View):
    """The interactions in the model and where each came from; for `kgsbps` and `gbm`, the search as well.

    Example:
        >>> fit = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age", "wt71"], ["sex"]).fit(max_asmd=0.02)
        >>> view = sgw.widgets.ModelPanel(fit)
    """

    _file = "model"

    def _content(self, fit: Weighting) -> Content:
        if (search := fit.search) is not None:
            return Content(drawing=self._draw(figures.search_plot, fit._fitted), csv=search.copy)
        table, roles, title = fit.terms, fit._recipe.roles, "Interactions in the model"
        if table.empty:
            return Content(title, empty="This model lists no interaction of a subgroup with a covariate.")
        columns = [
            *level_columns(roles),
            GridColumn("covariate", "Covariate", column_labels(fit).__getitem__),
            GridColumn("source", "Source", lambda source: _SOURCES.get(source, source)),
        ]
        shown = grid(title, table, columns, in_level(table, self._store.selection))
        return Content(title, counted(len(table), "interaction"), table=shown, csv=lambda: table)


class NotesPanel(View):
    """Every caveat about the data, the fit and the effects.

    Example:
        >>> study = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["cholesterol"], missing="drop")
        >>> view = sgw.widgets.NotesPanel(study.fit("logistic"))
    """

    _file = "notes"

    def _content(self, fit: Weighting) -> Content:
        notes = all_notes(self._store)
        return Content("Notes", notes=notes, empty="" if notes else "There is no caveat about this analysis.")


def all_notes(store: Store) -> tuple[str, ...]:
    latest = store.shown.effects or store.shown.fit
    return latest.notes if latest else ()
