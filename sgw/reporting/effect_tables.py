"""The report's tables about an outcome."""

import math

import pandas as pd

from sgw.charts.effect_text import (
    DIFFERENCE_TEST,
    arm_summary,
    decimals_of_arms,
    decimals_of_estimates,
    effect_name,
    estimate_text,
    has_difference_tests,
    interval_name,
)
from sgw.reporting.blocks import HIDDEN, Table, headings
from sgw.reporting.cells import LEVEL_HEAD, arm_headings, as_read, count_text, level_names
from sgw.reporting.findings import OutcomeFindings
from sgw.results import DesignInfo
from sgw.support.formatting import fixed, p_value, percent
from sgw.support.notes import Note
from sgw.support.wording import Voice


def effects(outcome: OutcomeFindings, pair: int, voice: Voice) -> Table:
    result, design, hidden = outcome.result, outcome.result.design, outcome.hidden
    arms = list(design.pairs[pair])
    decimals, of_arms = decimals_of_estimates(result), decimals_of_arms(result)
    rows = level_names(design)
    for level, (row, found) in enumerate(zip(rows, result.block(pair).to_dict("records"), strict=True)):
        counts = result.counts[arms, level]
        row += map(count_text, counts)
        for count, value in zip(counts, result.arm_values[arms, level], strict=True):
            row.append(HIDDEN if _is_hidden(value, count, voice) else fixed(value, of_arms))
        if level in hidden:
            row += [HIDDEN, HIDDEN]
        else:
            row.append(
                estimate_text(found["estimate"], found["lower"], found["upper"], decimals, "not estimable")
            )
            row.append(p_value(found["p"]))
        row.append(_remarks(result.remarks.get((pair, level), ()), voice))
    summary, names = arm_summary(result), arm_headings(design, arms)
    head = [
        *LEVEL_HEAD,
        ("People", names),
        ("Survival at the horizon" if summary == "Survival" else summary, names),
    ]
    head += headings(f"Estimate ({interval_name(result)})", "p", "Note")
    return Table(
        effect_name(result), head, as_read(design, rows), 2, remarks=1, source=result.table, file="effects"
    )


def _is_hidden(value: float, people: float, voice: Voice) -> bool:
    """An arm with nobody in it has no value to hide."""
    return voice.hide_counts and math.isnan(value) and people != 0


def _remarks(remarks: tuple[Note, ...], voice: Voice) -> str:
    if voice.hide_counts:
        return " ".join(remark.footnote for remark in remarks)
    return "; ".join(remark.worded(voice) for remark in remarks)


def heterogeneity(outcome: OutcomeFindings) -> Table:
    table, design = outcome.result.heterogeneity, outcome.result.design
    labels = {level.subgroup: level.subgroup_label for level in design.levels}
    rows = [
        [labels[subgroup], fixed(statistic), str(df), p_value(p), p_value(holm)]
        for subgroup, statistic, df, p, holm, *_ in table.itertuples(index=False)
    ]
    head, footnotes = headings("Subgroup", "Wald χ²", "df", "p", "Holm-adjusted p"), []
    if has_difference_tests(outcome.result):
        head += headings("p, risk difference")
        for row, p in zip(rows, table["p_difference"], strict=True):
            row.append(p_value(p))
        footnotes.append(DIFFERENCE_TEST)
    if any(level > 0 for level in outcome.hidden):
        footnotes.append(
            "Each test compares only the levels whose estimates are shown, and needs at least two of them."
        )
    caption = "Does the effect differ between levels?"
    return Table(caption, head, rows, footnote=" ".join(footnotes), source=table, file="heterogeneity")


def censoring(table: pd.DataFrame, design: DesignInfo, voice: Voice) -> Table:
    rows = level_names(design)
    for name in ("events", "censored_share", "censored_early_share"):
        for arm in design.arm_order:
            of_arm = table[table["arm"] == design.arm_keys[arm]]
            for row, people, value in zip(rows, of_arm["n"], of_arm[name], strict=True):
                text = count_text(value) if name == "events" else percent(value)
                row.append(HIDDEN if _is_hidden(value, people, voice) else text)
    groups = ("Events", "Censored", "Censored before the horizon")
    head = [*LEVEL_HEAD, *((group, arm_headings(design)) for group in groups)]
    return Table(
        "Events and censoring, unweighted", head, as_read(design, rows), 2, source=table, file="censoring"
    )
