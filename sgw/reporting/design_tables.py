"""The report's tables about the design: who was analysed, what they were like, and what weighting cost."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sgw.data.cohort import Cohort
from sgw.data.selection import Exclusion
from sgw.reporting.blocks import HIDDEN, Table
from sgw.reporting.census import ARMS, BOTH, Census
from sgw.reporting.screens import small_levels
from sgw.support.formatting import decimals_for, fixed, level_label, percent
from sgw.tables import sizes_table, table_one, terms_table, trimmed_table

BY_ARM = ["Treated", "Control"]
LEVEL_HEAD: list[tuple[str, list[str]]] = [("Subgroup", []), ("Level", [])]

_SOURCES = {"lasso": "chosen by the lasso", "forced": "forced", "repair": "added by balance repair"}


def if_shown(shown: object, text: str) -> str:
    return text if shown else HIDDEN


def level_names(cohort: Cohort) -> list[list[str]]:
    """The first two cells of each level's row. A variable is named once."""
    owners = [None, *(subgroup for subgroup, _ in cohort.levels)]
    return [
        [cohort.roles.label(subgroup) * (subgroup != before), level_label(level)]
        for before, (subgroup, level) in zip(owners, cohort.levels, strict=False)
    ]


def flow(census: Census, exclusions: Sequence[Exclusion]) -> Table:
    fitted = census.fitted

    def row(name: str, key: tuple[object, ...], treated: int, control: int, other: int = 0) -> list[str]:
        counts = treated, control, treated + control + other
        return [
            name,
            *(if_shown(shown, f"{n:,}") for shown, n in zip(census.shown(*key)[0], counts, strict=True)),
        ]

    before, after = (np.array([z.sum(), (~z).sum(), 0]) for z in (fitted.whole.z, fitted.cohort.z))
    left_out = [np.array([each.treated, each.control, each.other]) for each in exclusions]
    rows = [row("In the data", ("table",), *sum(left_out, before))]
    rows += [
        row(f"Left out: {each.reason}", ("excluded", number), *left_out[number])
        for number, each in enumerate(exclusions)
    ]
    if fitted.plan.trim is not None:
        rows.append(row("Trimmed for an extreme propensity score", ("trimmed",), *(before - after)))
    rows.append(row("Analysed", ("analysed",), *after))
    footnote = "“All” includes rows that are in neither arm." * any(each.other for each in exclusions)
    return Table(
        "Rows left out, and why", [(name, []) for name in ("Rows", *BY_ARM, "All")], rows, footnote=footnote
    )


def trimmed(census: Census) -> Table:
    table = trimmed_table(census.fitted)
    rows = level_names(census.fitted.cohort)
    for name, key in (("trimmed", "trimmed"), ("kept", "analysed")):
        for side, arm in enumerate(ARMS):
            for row, shown, count in zip(
                rows, census.shown(key)[:, side], table[f"{name}_{arm}"], strict=True
            ):
                row.append(if_shown(shown, f"{count:,}"))
    head = [*LEVEL_HEAD, ("Trimmed", BY_ARM), ("Kept", BY_ARM)]
    return Table("Trimming by subgroup", head, rows, names=2, source=table, file="trimmed")


def baseline(census: Census) -> Table:
    fitted = census.fitted
    cohort, table = fitted.cohort, table_one(fitted)
    stages = {"Before weighting": "_unweighted", "After weighting": ""}
    if fitted.is_unadjusted:
        stages = {"Unadjusted": "_unweighted"}
    sizes = [f"{count:,}" for count in fitted.sizes.n[::-1, 0]]
    effective = [fixed(size, 0) for size in fitted.sizes.ess[::-1, 0]]
    rows = [["People", "", *sizes, "", *([*effective, ""] * (len(stages) - 1))]]
    previous = None
    for place, (column, found) in enumerate(zip(cohort.columns, table.to_dict("records"), strict=True)):
        shown = census.shown("column", place)[0]
        row = [
            cohort.roles.label(column.variable) * (column.variable != previous),
            level_label(column.category or ""),
        ]
        previous = column.variable
        spreads = [found[f"sd_{arm}_unweighted"] for arm in ARMS]
        decimals = decimals_for(max(spreads))
        for suffix in stages.values():
            for side, arm in enumerate(ARMS):
                mean = found[f"mean_{arm}{suffix}"]
                if not column.binary:
                    text = f"{fixed(mean, decimals)} ({fixed(found[f'sd_{arm}{suffix}'], decimals)})"
                else:
                    text = f"{found[f'n_{arm}']:,} ({percent(mean)})" if suffix else percent(mean)
                # Weighting makes the arms alike, so afterwards one tells of the other.
                row.append(if_shown(shown[side] if suffix else shown[:BOTH].all(), text))
            row.append(if_shown(shown[:BOTH].all(), fixed(found[f"smd{suffix}"], 3)))
        rows.append(row)
    footnote = "Mean (SD), or number (%). SMD is the standardised mean difference."
    footnote += " After weighting, “People” is the effective sample size." * (len(stages) > 1)
    if cohort.roles.sample_weight is not None:
        footnote += " All but the numbers of people use the sampling weights."
    if any(column.filled for column in cohort.covariates):
        footnote += " A mean and SD above a “Missing” row include the values that were filled in."
    head = [("Characteristic", []), ("", []), *((stage, [*BY_ARM, "SMD"]) for stage in stages)]
    return Table(
        "Table 1. Baseline characteristics", head, rows, 2, footnote=footnote, source=table, file="table_one"
    )


def sizes(census: Census) -> Table:
    table = sizes_table(census.fitted)
    rows = level_names(census.fitted.cohort)
    for row, found, shown, small in zip(
        rows, table.to_dict("records"), census.shown("analysed"), small_levels(census), strict=True
    ):
        for name in ("n", "ess"):
            row += [if_shown(shown[side], fixed(found[f"{name}_{arm}"], 0)) for side, arm in enumerate(ARMS)]
        row.append(if_shown(not small, fixed(found["variance_inflation"])))
        row.append(if_shown(shown[:BOTH].all(), percent(found["max_weight_share"])))
    head = [*LEVEL_HEAD, ("People", BY_ARM), ("Effective sample size", BY_ARM)]
    head += [("Variance inflation", []), ("Largest weight", [])]
    footnote = "The largest weight is one person's share of their arm's weight."
    return Table("Sample sizes by subgroup", head, rows, 2, footnote=footnote, source=table, file="sizes")


def interactions(census: Census) -> Table | None:
    """Those that were picked; a method that takes them all needs no list."""
    cohort, table = census.fitted.cohort, terms_table(census.fitted)
    labels = {column.name: column.label(cohort.roles) for column in cohort.columns}
    rows = [
        [cohort.roles.label(subgroup), level_label(level), labels[covariate], _SOURCES[source]]
        for subgroup, level, covariate, source in table.itertuples(index=False)
        if source in _SOURCES
    ]
    head = [*LEVEL_HEAD, ("Covariate", []), ("Source", [])]
    listed = Table(
        f"Interactions in the propensity model ({len(rows):,})", head, rows, 0, remarks=4, folded=True
    )
    return replace(listed, source=table, file="terms") if rows else None
