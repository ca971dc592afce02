"""A data frame as the rows of text that js/src/view.js lays out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sgw.results import DesignInfo
from sgw.support.formatting import decimals_for, fixed, level_label

MOST_ROWS = 600


@dataclass(frozen=True)
class GridColumn:
    name: str
    label: str
    write: Callable[[Any], Any] = str
    is_number: bool = False


def count(name: str, label: str) -> GridColumn:
    return number(name, label, 0)


def number(name: str, label: str, decimals: int | None = None) -> GridColumn:
    """With no `decimals`, each value shows about three digits."""

    def write(value: float) -> str:
        return fixed(value, decimals_for(abs(value)) if decimals is None else decimals)

    return GridColumn(name, label, write, True)


def percent(name: str, label: str) -> GridColumn:
    return GridColumn(name, label, lambda share: "–" if pd.isna(share) else f"{100 * share:.1f}%", True)


def level_columns(design: DesignInfo) -> list[GridColumn]:
    labels = {level.subgroup: level.subgroup_label for level in design.levels}
    return [GridColumn("subgroup", "Subgroup", labels.__getitem__), GridColumn("level", "Level", level_label)]


def grid(
    label: str,
    table: pd.DataFrame,
    columns: Sequence[GridColumn],
    current: Sequence[bool] | None = None,
    *,
    most: int = MOST_ROWS,
) -> dict[str, Any]:
    """`current` marks rows to highlight."""
    shown = table.head(most)
    cells = zip(*(map(column.write, shown[column.name].tolist()) for column in columns), strict=True)
    marks = [False for _ in shown.index] if current is None else current
    left = len(table) - len(shown)
    return {
        "label": label,
        "columns": [{"label": column.label, "number": column.is_number} for column in columns],
        "rows": [{"cells": row, "current": bool(mark)} for row, mark in zip(cells, marks, strict=False)],
        "rest": f"{left:,} more rows are in the CSV file." if left else "",
    }


def in_level(table: pd.DataFrame, level: Sequence[str] | None) -> list[bool]:
    pairs = zip(table["subgroup"], table["level"], strict=True)
    return [level is not None and pair == tuple(level[:2]) for pair in pairs]
