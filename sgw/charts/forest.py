"""The forest plot: each level's arms, estimate and interval, and each variable's test for interaction."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sgw.charts import effect_text
from sgw.charts.effect_rows import EffectRow, effect_rows, effect_scale
from sgw.charts.layout.drawing import Drawing, Record
from sgw.charts.layout.intervals import GAP, Footnotes, Intervals, marker
from sgw.charts.layout.rows import Row, Rows
from sgw.charts.layout.sheet import KeyEntry, Sheet
from sgw.charts.layout.style import FLAG, INK, LINE, MUTED, joined
from sgw.charts.layout.text import shorten, width
from sgw.charts.options import chosen_title
from sgw.results import EffectResult
from sgw.support.arguments import flag
from sgw.support.formatting import fixed, p_value

_WIDEST_ARM = 130

_HEADER = 2 * LINE + 10
_STEP = 21
_ON_DIFFERENCES = (
    "This p compares risk differences, as a test of ratios would leave out a level with no ratio."
)
_JOINT = "#8fb8de"
_JOINT_KEY: Record = {"shape": "M-1,-0.35H1V0.35H-1Z", "fill": _JOINT, "stroke": _JOINT, "size": 150}
_OVERALL_KEY: Record = {
    "shape": "M0,-1L0,-0.3M0,0.3L0,1",
    "fill": "transparent",
    "stroke": MUTED,
    "size": 150,
}


def forest(
    effects: EffectResult,
    *,
    subgroups: Any = None,
    simultaneous: bool = False,
    limits: Any = None,
    title: str | None = None,
) -> Drawing:
    decimals, interval = effect_text.decimals_of_estimates(effects), effect_text.interval_name(effects)
    entries = effect_rows(effects, subgroups, decimals)
    positions = [entry.position for entry in entries]
    table = effects.simultaneous() if flag("simultaneous", simultaneous) else effects.table
    widest = table[["lower", "estimate", "upper"]].to_numpy(float)[positions]

    sheet, rows = Sheet(), Rows([entry.level for entry in entries], _HEADER, _STEP)
    left = _arms(sheet, rows, effects, positions) + GAP + 6
    plot = Intervals(sheet, rows, left, widest, effect_scale(effects, limits))
    right = _column(
        sheet, rows, plot.ruler.right + GAP, [f"Estimate ({interval})"], [e.text for e in entries]
    )
    tests, test_notes = zip(*(_test(effects, row) for row in rows), strict=True)
    footnotes = Footnotes([*(entry.footnotes for entry in entries), *test_notes])
    right += max(
        plot.letters(row, right, row.y, footnotes.letters(entry.footnotes))
        for row, entry in zip(rows, entries, strict=True)
    )
    if simultaneous:
        texts = [
            "" if math.isnan(estimate) else effect_text.interval_text(lower, upper, decimals)
            for lower, estimate, upper in widest
        ]
        right = _column(sheet, rows, right + GAP, ["Simultaneous", interval], texts)
        for row, (lower, _, upper) in zip(rows, widest, strict=True):
            plot.line(row, row.y, lower, upper, _JOINT, 5)
    if any(tests):
        right = _column(sheet, rows, right + GAP, ["p for", "interaction"], tests)
        if any(test_notes):
            right += max(
                plot.letters(row, right, row.y, footnotes.letters(notes))
                for row, notes in zip(rows, test_notes, strict=True)
            )

    key = _estimates(plot, rows, entries)
    if simultaneous:
        key.append(("Simultaneous intervals, which hold for all rows together", _JOINT_KEY))
    design, augmentation = effects.design, effect_text.augmentation_text(effects)
    method = design.method if design.adjusted else ""
    return replace(
        plot.page(right, key, [("", _caption(effects)), *footnotes.listed()]),
        title=chosen_title(title, effect_text.effect_title(effects)),
        subtitle=joined(method, augmentation, effect_text.population_text(effects), design.arms_text),
        remark=augmentation,
    )


def _column(
    sheet: Sheet, rows: Rows, left: float, heading: Sequence[str], texts: Sequence[str], *, bold: bool = True
) -> float:
    """A right-aligned column of the table. Gives its right edge."""
    right = left + max(*(width(line, bold=True) for line in heading), *map(width, texts))
    sheet.text(right, rows.top - 10 - (len(heading) - 1) * LINE, heading, align="right", bold=bold)
    for row, text in zip(rows, texts, strict=True):
        if text:
            sheet.text(right, row.y, text, align="right", keys=row.keys)
    return right


def _arms(sheet: Sheet, rows: Rows, effects: EffectResult, positions: list[int]) -> float:
    """Each arm's size and weighted summary. Gives the right edge."""
    decimals, summary = effect_text.decimals_of_arms(effects), effect_text.arm_summary(effects)
    names = effect_text.arm_names(effects.design)
    left: float = rows.width
    for arm in effects.design.arm_order:
        name = shorten(names[arm], _WIDEST_ARM)
        name = name.capitalize() if names == effects.design.arm_keys else name
        counts = [fixed(count, 0) for count in effects.counts[arm, positions].tolist()]
        # A hazard ratio does not follow from the arms' survival at one time, so that would mislead beside it.
        if effects.measure.name == "hazard_ratio":
            right = _column(sheet, rows, left, [name, "n"], counts)
        else:
            values = [fixed(value, decimals) for value in effects.arm_values[arm, positions].tolist()]
            right = _column(sheet, rows, left, ["n"], counts, bold=False)
            right = _column(sheet, rows, right + 10, [summary], values, bold=False)
            right = max(right, left + width(name, bold=True))
            sheet.text((left + right) / 2, rows.top - 12 - LINE, name, align="center", bold=True)
            sheet.rule(left, rows.top - 18, right, rows.top - 18)
        left = right + GAP + 2
    return right


def _test(effects: EffectResult, row: Row) -> tuple[str, tuple[str, ...]]:
    """A variable's p and its footnotes, on its first row."""
    if not row.heading or row.level.is_overall:
        return "", ()
    test = effects.heterogeneity.iloc[list(effects.design.partitions).index(row.level.subgroup)]
    if math.isnan(test["p_difference"]):
        return p_value(test["p"]), ()
    return p_value(test["p_difference"]), (_ON_DIFFERENCES,)


def _estimates(plot: Intervals, rows: Rows, entries: list[EffectRow]) -> list[KeyEntry]:
    """Draws the points and their intervals. Gives what the key must explain."""
    key: list[KeyEntry] = []
    for row, entry in zip(rows, entries, strict=True):
        flagged = bool(entry.footnotes)
        color = FLAG if flagged else INK
        look = marker(color, "square", hollow=flagged)
        if entry.level.is_overall:
            look |= {"shape": "diamond", "size": 150}
            if plot.ruler.holds(entry.estimate):
                plot.axis.reference(entry.estimate, dashed=True)
                key.append(("Overall effect", _OVERALL_KEY))
        plot.line(row, row.y, entry.lower, entry.upper, color, 1.4)
        plot.point(row, row.y, entry.estimate, look, entry.text, entry.note)
    if any(entry.footnotes and not np.isnan(entry.estimate) for entry in entries):
        key.append(("Interpret with caution: see the footnote", marker(FLAG, "square", hollow=True)))
    return key


def _caption(effects: EffectResult) -> str:
    sentences = []
    if effect_text.arm_summary(effects) == "RMST":
        unit = "" if effects.outcome.unit is None else f", in {effects.outcome.unit}"
        sentences.append(f"RMST is the restricted mean survival time{unit}.")
    if effects.measure.name == "hazard_ratio":
        period = effect_text.period_text(effects.outcome, with_length=True)
        sentences.append(f"The hazard ratio is an average {period}.")
    if effects.design.has_weights:
        sentences.append("n is the number of people; all other values are weighted.")
    return " ".join([*sentences, effect_text.interval_source([effects])])
