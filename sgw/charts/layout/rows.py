"""The rows of a table-like chart: a level each, grouped by variable."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import pandas as pd

from sgw.charts.layout.sheet import Sheet
from sgw.charts.layout.style import LINE, STRIPE
from sgw.charts.layout.text import width, wrap
from sgw.support.formatting import level_label

_WIDEST_LABEL = 150
_MOST_LINES = 4
_MARGIN = 6
_GAP = 10


@dataclass(frozen=True)
class Row:
    subgroup: str
    level: str
    top: float
    bottom: float
    group: int
    #: The variable's name, on the first row of its group only.
    heading: list[str]
    lines: list[str]

    @property
    def y(self) -> float:
        return (self.top + self.bottom) / 2

    @property
    def keys(self) -> dict[str, str]:
        """What a click on any part of the row reports."""
        return {"subgroup": self.subgroup, "level": self.level}


class Rows:
    """Lays out `levels` (`subgroup, level, subgroup_label`) from `top` down; long names wrap."""

    def __init__(self, levels: pd.DataFrame, top: float, step: float) -> None:
        self.top = top
        self.rows: list[Row] = []
        named = zip(levels["subgroup"], levels["subgroup_label"], levels["level"], strict=True)
        for group, ((subgroup, label), members) in enumerate(groupby(named, key=lambda row: row[:2])):
            names = [level for _, _, level in members]
            heading = wrap(label, _WIDEST_LABEL, bold=True, most=_MOST_LINES)
            share = math.ceil(len(heading) / len(names))
            for count, level in enumerate(names):
                lines = wrap(level_label(level), _WIDEST_LABEL, most=_MOST_LINES)
                height = max(step, max(share, len(lines)) * LINE + 7)
                self.rows.append(
                    Row(subgroup, level, top, top + height, group, [] if count else heading, lines)
                )
                top += height
        self.bottom = top
        self._indent = _MARGIN + max(width(line, bold=True) for row in self for line in row.heading) + _GAP
        self.width = math.ceil(self._indent + max(width(line) for row in self for line in row.lines) + _GAP)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def draw(self, sheet: Sheet, right: float) -> None:
        """The labels, and a clickable band behind each row that reaches to `right`."""
        for row in self:
            sheet.band(right, row.top, row.bottom, STRIPE if row.group % 2 else "white", row.keys)
            first = row.y - (len(row.lines) - 1) * LINE / 2
            heading = first if len(row.heading) == 1 else row.top + 10
            sheet.text(_MARGIN, heading, row.heading, bold=True, keys=row.keys)
            sheet.text(self._indent, first, row.lines, keys=row.keys)
        for y in (self.top, self.bottom):
            sheet.rule(0, y, right, y)
