"""The forest plot of one analysis, and of several with a colour each."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sgw.charts.layout.drawing import Drawing, Record
from sgw.charts.layout.intervals import (
    Footnotes,
    Intervals,
    Scale,
    estimate_text,
    interval_text,
)
from sgw.charts.layout.rows import Rows
from sgw.charts.layout.sheet import KeyEntry, Sheet
from sgw.charts.layout.style import FLAG, INK, LINE, MUTED, PALETTE, SHAPES
from sgw.charts.layout.text import width
from sgw.support.formatting import decimals_for, fixed, p_value

_HEADER = 2 * LINE + 10
_STEP = 21
_GAP = 14
_SERIES_STEP = 14
_JOINT = "#8fb8de"
_DASHED_SHAPE = "M0,-1L0,-0.3M0,0.3L0,1"
_VALUES = ["lower", "estimate", "upper"]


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


def arm_decimals(table: pd.DataFrame, summary: str | None) -> int:
    """One precision for both arms' values. Shares get a digit more, as they crowd below 1."""
    sizes = np.abs(table[["treated", "control"]].to_numpy(float))
    sizes = sizes[np.isfinite(sizes)]
    return decimals_for(float(np.median(sizes)) if len(sizes) else 1) + (summary in ("Risk", "Survival"))


def _arms(sheet: Sheet, rows: Rows, table: pd.DataFrame, summary: str | None) -> float:
    """Each arm's size and weighted summary. Gives the right edge."""
    decimals = arm_decimals(table, summary)
    left: float = rows.width
    for arm in ("treated", "control"):
        name = arm.capitalize()
        counts = [fixed(count, 0) for count in table[f"n_{arm}"]]
        right = _column(sheet, rows, left, ["n"] if summary else [name, "n"], counts, bold=not summary)
        if summary:
            values = [fixed(value, decimals) for value in table[arm]]
            right = _column(sheet, rows, right + 10, [summary], values, bold=False)
            sheet.text((left + right) / 2, rows.top - 12 - LINE, name, align="center", bold=True)
            sheet.rule(left, rows.top - 18, right, rows.top - 18)
        left = right + _GAP + 2
    return right


def _estimate_texts(table: pd.DataFrame, decimals: int) -> list[str]:
    hidden = table["hidden"] if "hidden" in table else [False] * len(table)
    return [
        estimate_text(estimate, lower, upper, decimals, "hidden" if withheld else "not estimable")
        for (lower, estimate, upper), withheld in zip(table[_VALUES].to_numpy(float), hidden, strict=True)
    ]


def _look(color: str, shape: str, flagged: bool) -> Record:
    size = {"square": 50, "circle": 60}.get(shape, 80)
    return {"shape": shape, "fill": "white" if flagged else color, "stroke": color, "size": size}


def _stroke(shape: str, color: str) -> Record:
    return {"shape": shape, "fill": "transparent", "stroke": color, "size": 150}


def _finish(
    sheet: Sheet,
    rows: Rows,
    plot: Intervals,
    right: float,
    key: list[KeyEntry],
    notes: list[tuple[str, str]],
    heading: tuple[str, str],
) -> Drawing:
    # Rounding up keeps the page, and so the specification, the same when the numbers change a little.
    page = 16 * math.ceil((right + 6) / 16)
    rows.draw(sheet, page)
    bottom = plot.axis(rows)
    if key:
        bottom = sheet.key(bottom, page, key)
    height = sheet.footnotes(bottom + 2, page, notes)
    return Drawing(sheet.spec(page, height, plot.layers()), {**sheet.tables, **plot.tables}, page, *heading)


def forest(
    table: pd.DataFrame,
    scale: Scale,
    *,
    summary: str | None,
    footnotes: Sequence[str],
    title: str,
    subtitle: str,
) -> Drawing:
    """`table` is the effects table with `subgroup_label`, `is_overall`, `reasons` and `p_interaction`.

    `joint_lower` and `joint_upper` add simultaneous limits, and `hidden` marks estimates that are withheld.
    `summary` names the arms' values.
    """
    rows = Rows(table, _HEADER, _STEP)
    sheet = Sheet()
    joint = "joint_lower" in table
    values = table[_VALUES].to_numpy(float)
    outer = table[["joint_lower", "estimate", "joint_upper"]].to_numpy(float) if joint else values
    plot = Intervals(sheet, _arms(sheet, rows, table, summary) + _GAP + 6, outer, scale)

    decimals = scale.decimals(table)
    notes = table["note"].tolist()
    texts = _estimate_texts(table, decimals)
    right = _column(sheet, rows, plot.ruler.right + _GAP, [f"Estimate ({scale.interval})"], texts)
    signs = Footnotes(table["reasons"])
    right += max(
        signs.mark(sheet, right, row.y, why, row) for row, why in zip(rows, table["reasons"], strict=True)
    )
    if joint:
        limits = [
            "" if math.isnan(value) else interval_text(low, high, decimals) for low, value, high in outer
        ]
        right = _column(sheet, rows, right + _GAP, ["Simultaneous", scale.interval], limits)
    tests = [
        p_value(p) if row.heading and not overall else ""
        for row, p, overall in zip(rows, table["p_interaction"], table["is_overall"], strict=True)
    ]
    if any(tests):
        right = _column(sheet, rows, right + _GAP, ["p for", "interaction"], tests)

    key: list[KeyEntry] = []
    for place, row in enumerate(rows):
        lower, estimate, upper = values[place]
        note, overall = notes[place], table["is_overall"].iat[place]
        color = FLAG if note else INK
        if joint:
            plot.line(row, row.y, outer[place, 0], outer[place, 2], _JOINT, 5)
        plot.line(row, row.y, lower, upper, color, 1.4)
        look = _look(color, "diamond" if overall else "square", bool(note))
        plot.point(
            row,
            row.y,
            estimate,
            {**look, "size": 150} if overall else look,
            text=texts[place],
            note=note or "none",
        )
        if overall and plot.ruler.holds(estimate):
            plot.reference(rows, estimate, dashed=True)
            key.append(("Overall effect", _stroke(_DASHED_SHAPE, MUTED)))
    if joint:
        bar = {"shape": "M-1,-0.35H1V0.35H-1Z", "fill": _JOINT, "stroke": _JOINT, "size": 150}
        key.append(("Simultaneous limits, which hold for all rows at once", bar))
    if any(note and not math.isnan(estimate) for note, estimate in zip(notes, values[:, 1], strict=True)):
        key.append(("Read with care: see the lettered note", _look(FLAG, "square", True)))
    below = [*(("", text) for text in footnotes), *signs.listed()]
    return _finish(sheet, rows, plot, right, key, below, (title, subtitle))


def compare_forest(
    table: pd.DataFrame, scale: Scale, *, footnotes: Sequence[str], title: str, subtitle: str
) -> Drawing:
    """`table` stacks effects tables with `subgroup_label`, `reasons`, a name in `design` and its `key`."""
    designs = dict(zip(table["design"], table["key"], strict=True))
    order = {design: place for place, design in enumerate(designs)}
    rows = Rows(table.drop_duplicates(["subgroup", "level"]), LINE + 8, len(designs) * _SERIES_STEP + 10)
    row_of = {(row.subgroup, row.level): row for row in rows}
    sheet = Sheet()
    plot = Intervals(sheet, rows.width + _GAP, table[_VALUES].to_numpy(float), scale)

    def look(design: str, flagged: bool = False) -> Record:
        return _look(PALETTE[order[design] % len(PALETTE)], SHAPES[order[design] % len(SHAPES)], flagged)

    texts = _estimate_texts(table, scale.decimals(table))
    heading = f"Estimate ({scale.interval})"
    left = plot.ruler.right + _GAP + 8
    right = left + 12 + max(width(heading, bold=True), *map(width, texts))
    sheet.text(right, rows.top - 10, heading, align="right", bold=True)
    signs = Footnotes(table["reasons"])
    margin = 0.0
    for entry, text in zip(table.to_dict("records"), texts, strict=True):
        row, design, note = row_of[entry["subgroup"], entry["level"]], entry["design"], entry["note"]
        y = row.y + (order[design] - (len(designs) - 1) / 2) * _SERIES_STEP
        marker = look(design, bool(note))
        plot.line(row, y, entry["lower"], entry["upper"], marker["stroke"], 1.4)
        plot.point(row, y, entry["estimate"], marker, text=f"{design}: {text}", note=note or "none")
        sheet.symbol(left, y, **{**marker, "size": marker["size"] * 0.7})
        sheet.text(right, y, text, align="right", keys=row.keys)
        margin = max(margin, signs.mark(sheet, right, y, entry["reasons"], row))

    key: list[KeyEntry] = [(label, look(design)) for design, label in designs.items()]
    if signs.listed():
        key.append(("Open symbol: see the lettered note", _look(MUTED, "square", True)))
    below = [*(("", text) for text in footnotes), *signs.listed()]
    return _finish(sheet, rows, plot, right + margin, key, below, (title, subtitle))
