"""The report's tables about the design: who was analysed, what they were like, and what weighting cost."""

import numpy as np

from sgw.reporting.blocks import Table, headings
from sgw.reporting.cells import LEVEL_HEAD, arm_headings, as_read, count_text, level_names, unless_hidden
from sgw.results import Baseline, FitResult, Flow, SampleSizes
from sgw.results.table_one import STUB, table_one_text
from sgw.support.formatting import fixed, percent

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
    text = table_one_text([baseline])
    return Table(
        text.title,
        [*headings(STUB), *text.head],
        [[row.name, *row.cells] for row in text.rows],
        footnote=text.footnote,
        source=baseline.table,
        file="table_one",
        indented=frozenset(place for place, row in enumerate(text.rows) if row.under),
    )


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
    design, labels = fit.design, {column.name: column.label for column in fit.columns}
    listed: dict[tuple[int, str], list[str]] = {}
    place = {design.keys[position]: place for place, position in enumerate(design.reading_order)}
    for subgroup, name, covariate, source in fit.terms.itertuples(index=False):
        if source in _SOURCES:
            listed.setdefault((place[subgroup, name], source), []).append(labels[covariate])
    if not listed:
        return None
    rows = [
        [design.levels[design.reading_order[place]].title, _SOURCES[source], "; ".join(covariates)]
        for (place, source), covariates in sorted(listed.items())
    ]
    return Table(
        f"Interactions in the propensity model ({sum(map(len, listed.values())):,})",
        headings("Level", "Reason", "Covariates"),
        rows,
        names=2,
        remarks=1,
        footnote=footnote,
        source=fit.terms,
        file="terms",
    )
