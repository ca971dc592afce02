"""The design's tables: sizes, Table 1, model terms and notes."""

import pandas as pd

from sgw import charts
from sgw.support.formatting import counted, decimals_for, fixed
from sgw.support.notes import Note
from sgw.support.wording import Voice
from sgw.widgets.state.descriptions import arm_words
from sgw.widgets.state.snapshot import Snapshot
from sgw.widgets.views.base import Content, ShownNote, View
from sgw.widgets.views.grid import GridColumn, count, grid, level_grid, number, percent

_SOURCES = {
    "lasso": "chosen by the lasso",
    "forced": "forced by you",
    "repair": "added by the repair",
    "sbps": "the level has its own model",
    "all": "the method uses every interaction",
}


class SizesTable(View):
    """Each level's rows, effective sample sizes and variance inflation, and the rows that trimming removed.

    Example:
        >>> fit = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age", "wt71"], ["sex"]).fit("logistic")
        >>> view = sgw.widgets.SizesTable(fit)
    """

    _file = "sizes"

    def _content(self, shown: Snapshot) -> Content:
        design, fit = shown.design, shown.summaries.fit
        table, keys, arms, words = fit.sizes.table, design.arm_keys, design.arm_order, arm_words(design)
        columns = [
            *(count(f"n_{keys[arm]}", design.arm_titles[arm]) for arm in arms),
            *(count(f"ess_{keys[arm]}", f"Effective, {words[arm]}") for arm in arms),
            number("variance_inflation", "Variance inflation", 2),
            percent("max_weight_share", "Largest weight"),
        ]
        if shown.settings.plan.trim is not None:
            table = table.merge(fit.trimmed_table, on=["subgroup", "level"], how="left")
            columns += [count(f"trimmed_{keys[arm]}", f"Trimmed, {words[arm]}") for arm in arms]
        title = "Sample sizes"
        return Content(
            title,
            "The largest weight is given as a share of the total weight in its arm.",
            table=level_grid(title, table, columns, design, self._store.selection),
            csv=lambda: table,
        )


class TableOne(View):
    """Baseline characteristics by arm, before and after weighting.

    Example:
        >>> fit = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age", "wt71"], ["sex"]).fit("logistic")
        >>> view = sgw.widgets.TableOne(fit)
    """

    _file = "table-1"

    def _content(self, shown: Snapshot) -> Content:
        baseline, design = shown.summaries.baseline, shown.design
        rows = baseline.shown
        cells: dict[str, object] = {"label": [baseline.columns[j].label for j in rows]}
        columns = [GridColumn("label", "Characteristic")]
        for when, mean, sd, smd in (
            ("unweighted", baseline.mean_before, baseline.sd_before, baseline.smd_before),
            ("weighted", baseline.mean, baseline.sd, baseline.smd),
        ):
            for arm in design.arm_order:
                heading = f"{design.arm_titles[arm]}, {when}"
                cells[heading] = [
                    _summary(mean[arm, j], sd[arm, j], baseline.columns[j].binary) for j in rows
                ]
                columns.append(GridColumn(heading, heading, is_number=True))
            for pair, differences in enumerate(smd):
                cells[f"{when} {pair}"] = differences[rows]
                columns.append(number(f"{when} {pair}", f"SMD, {when}", 3))
        title = "Baseline characteristics"
        table = grid(title, pd.DataFrame(cells), columns)
        return Content(title, "Mean (SD), or percentage.", table=table, csv=lambda: baseline.table)


def _summary(mean: float, sd: float, is_share: bool) -> str:
    if is_share:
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

    def _content(self, shown: Snapshot) -> Content:
        fit = shown.summaries.fit
        if (search := fit.search) is not None:
            return Content(drawing=self._draw(charts.search_plot, search), csv=lambda: search.table)
        table, title = fit.terms, "Interactions in the model"
        labels = {column.name: column.label for column in fit.columns}
        if table.empty:
            return Content(
                title,
                empty="There are no interactions of a subgroup with a covariate to list for this model.",
            )
        columns = [
            GridColumn("covariate", "Covariate", labels.__getitem__),
            GridColumn("source", "Source", lambda source: _SOURCES.get(source, source)),
        ]
        rows = level_grid(title, table, columns, shown.design, self._store.selection)
        return Content(title, counted(len(table), "interaction"), table=rows, csv=lambda: table)


class NotesPanel(View):
    """Every caveat about the data, the fit and the effects.

    Example:
        >>> study = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["cholesterol"], missing="drop")
        >>> view = sgw.widgets.NotesPanel(study.fit("logistic"))
    """

    _file = "notes"

    def _before_fit(self) -> Content:
        notes = [ShownNote(text, warning=False) for text in self._store.dataset.notes]
        return Content("Notes", notes=notes, empty="" if notes else "There are no notes on this table.")

    def _content(self, shown: Snapshot) -> Content:
        notes = [_with_table(note, shown.voice) for note in shown.notes]
        return Content("Notes", notes=notes, empty="" if notes else "There are no notes on this analysis.")


def _with_table(note: Note, voice: Voice) -> ShownNote:
    items, table = note.table_for(voice), None
    if items is not None:
        # The panel has no CSV file for the rest, so a long list is sent whole.
        table = grid(f"Show all {len(items):,}", items, [GridColumn("item", "Full list")], most=len(items))
    return ShownNote(note.worded(voice), note.warning, table)
