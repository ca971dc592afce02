"""The report's tables about the design: who was analysed, what they were like, and what weighting cost."""

from collections import Counter

import numpy as np

from sgw.reporting.blocks import Table, headings
from sgw.reporting.cells import LEVEL_HEAD, arm_headings, as_read, count_text, level_names, unless_hidden
from sgw.results import Baseline, FitResult, Flow, SampleSizes
from sgw.support.formatting import decimals_for, fixed, percent

_STEPS = {
    "data": "In the data",
    "excluded": "Excluded: people {reason}",
    "trimmed": "Trimmed for an extreme propensity score",
    "analysed": "Analysed",
}
_SOURCES = {
    "lasso": "selected by the lasso",
    "forced": "specified by us",
    "repair": "added to improve balance",
}


def flow(flow: Flow) -> Table:
    design, steps = flow.design, flow.steps
    rows = [
        [
            _STEPS[step.kind].format(reason=step.reason),
            *map(count_text, (*step.by_arm[design.arm_order], step.total)),
        ]
        for step in steps
    ]
    in_no_arm = any(step.total > step.by_arm.sum() for step in steps)
    footnote = "“All” includes people who are in none of these arms." if in_no_arm else ""
    head = headings("People", *arm_headings(design), "All")
    return Table("People excluded, and why", head, rows, footnote=footnote)


def trimmed(fit: FitResult) -> Table:
    design, rows = fit.design, level_names(fit.design)
    for level, row in enumerate(rows):
        for counts in (fit.trimmed, fit.sizes.n):
            row += map(count_text, counts[design.arm_order, level])
    head = [*LEVEL_HEAD, ("Trimmed", arm_headings(design)), ("Kept", arm_headings(design))]
    return Table(
        "Trimming by subgroup", head, as_read(design, rows), names=2, source=fit.trimmed_table, file="trimmed"
    )


def table_one(baseline: Baseline) -> Table:
    design, sizes = baseline.design, baseline.sizes
    people = ["People", "", *map(count_text, sizes.n[design.arm_order, 0]), ""]
    if design.adjusted:
        people += [*map(count_text, sizes.ess[design.arm_order, 0]), ""]
    rows = [people]
    for column, row in zip(baseline.shown, _characteristics(baseline), strict=True):
        row += _before_weighting(baseline, column)
        if design.adjusted:
            row += _after_weighting(baseline, column)
        rows.append(row)
    stages = ("Before weighting", "After weighting") if design.adjusted else ("Unadjusted",)
    head = [*headings("Characteristic", ""), *((stage, [*arm_headings(design), "SMD"]) for stage in stages)]
    caption, footnote = "Table 1. Baseline characteristics", _table_one_footnote(baseline)
    return Table(caption, head, rows, names=2, footnote=footnote, source=baseline.table, file="table_one")


def _characteristics(baseline: Baseline) -> list[list[str]]:
    """Each row's first two cells. A variable is named once; with one row, it reads 'Smoker: yes'."""
    columns = [baseline.columns[position] for position in baseline.shown]
    row_count = Counter(column.variable for column in columns)
    names, previous = [], None
    for column in columns:
        if row_count[column.variable] == 1:
            names.append([column.label, ""])
        else:
            names.append(
                ["" if column.variable == previous else column.variable_label, column.category_label]
            )
        previous = column.variable
    return names


def _mean_and_sd(baseline: Baseline, column: int, mean: float, sd: float) -> str:
    decimals = decimals_for(np.fmax.reduce(baseline.sd_before[:, column]))
    return f"{fixed(mean, decimals)} ({fixed(sd, decimals)})"


def _largest(smds: np.ndarray) -> str:
    return fixed(max(smds, key=abs), 3)


def _before_weighting(baseline: Baseline, column: int) -> list[str]:
    cells, counts = [], baseline.n[:, column]
    for arm in baseline.design.arm_order:
        mean = baseline.mean_before[arm, column]
        if baseline.columns[column].binary:
            text = f"{fixed(counts[arm], 0)} ({percent(mean)})"
        else:
            text = _mean_and_sd(baseline, column, mean, baseline.sd_before[arm, column])
        cells.append(unless_hidden(counts[arm], text))
    return [*cells, unless_hidden(counts.sum(), _largest(baseline.smd_before[:, column]))]


def _after_weighting(baseline: Baseline, column: int) -> list[str]:
    cells = []
    for arm in baseline.design.arm_order:
        mean, sd = baseline.mean[arm, column], baseline.sd[arm, column]
        cells.append(
            percent(mean) if baseline.columns[column].binary else _mean_and_sd(baseline, column, mean, sd)
        )
    cells.append(_largest(baseline.smd[:, column]))
    return [unless_hidden(baseline.n[:, column].sum(), text) for text in cells]


def _table_one_footnote(baseline: Baseline) -> str:
    design = baseline.design
    sentences = ["Values are mean (SD) or number (%). SMD is the standardised mean difference."]
    if len(design.pairs) > 1:
        sentences.append("It is given for the two arms that differ most.")
    if design.adjusted:
        sentences.append("After weighting, “People” is the effective sample size.")
    if design.sampled:
        sentences.append("All values except the numbers of people use the sampling weights.")
    if any(column.filled for column in baseline.columns):
        sentences.append("For a variable with a “Missing” row, the mean and SD include the imputed values.")
    return " ".join(sentences)


def sample_sizes(sizes: SampleSizes) -> Table:
    design, rows = sizes.design, level_names(sizes.design)
    for level, row in enumerate(rows):
        for counts in (sizes.n, sizes.ess):
            row += map(count_text, counts[design.arm_order, level])
        costs = fixed(sizes.variance_inflation[level]), percent(np.fmax.reduce(sizes.largest_share[:, level]))
        row += [unless_hidden(sizes.n[:, level].sum(), text) for text in costs]
    head = [*LEVEL_HEAD, ("People", arm_headings(design)), ("Effective sample size", arm_headings(design))]
    head += headings("Variance inflation", "Largest weight")
    footnote = "“Largest weight” is the largest share of an arm's total weight that one person has."
    return Table(
        "Sample sizes by subgroup",
        head,
        as_read(design, rows),
        2,
        footnote=footnote,
        source=sizes.table,
        file="sizes",
    )


def interactions(fit: FitResult, footnote: str = "") -> Table | None:
    """Those that were selected; a method that takes them all needs no list."""
    levels = {level.key: level for level in fit.design.levels}
    labels = {column.name: column.label for column in fit.columns}
    rows = [
        [
            levels[subgroup, name].subgroup_label,
            levels[subgroup, name].label,
            labels[covariate],
            _SOURCES[source],
        ]
        for subgroup, name, covariate, source in fit.terms.itertuples(index=False)
        if source in _SOURCES
    ]
    if not rows:
        return None
    return Table(
        f"Interactions in the propensity model ({len(rows):,})",
        [*LEVEL_HEAD, *headings("Covariate", "Why it is in the model")],
        rows,
        names=0,
        remarks=4,
        footnote=footnote,
        source=fit.terms,
        file="terms",
        folded=True,
    )
