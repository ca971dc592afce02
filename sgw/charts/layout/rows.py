"""The rows of a table-like chart: a level each, grouped by variable."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from sgw.charts.layout.sheet import Sheet
from sgw.charts.layout.style import LINE, STRIPE
from sgw.charts.layout.text import width, wrap
from sgw.results import Level

_WIDEST_LABEL = 150
_MOST_LINES = 4
_MARGIN = 6
_GAP = 10


@dataclass(frozen=True)
class Row:
    level: Level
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
        return {"subgroup": self.level.subgroup, "level": self.level.name}


class Rows:
    """Lays out `levels` from `top` down; long names wrap."""

    def __init__(self, levels: Sequence[Level], top: float, step: float) -> None:
        self.top = top
        self.rows: list[Row] = []
        for group, (_, members) in enumerate(groupby(levels, key=lambda level: level.subgroup)):
            family = list(members)
            heading = wrap(family[0].subgroup_label, _WIDEST_LABEL, bold=True, most=_MOST_LINES)
            share = math.ceil(len(heading) / len(family))
            for count, level in enumerate(family):
                lines = wrap(level.label, _WIDEST_LABEL, most=_MOST_LINES)
                height = max(step, max(share, len(lines)) * LINE + 7)
                self.rows.append(Row(level, top, top + height, group, [] if count else heading, lines))
                top += height
        self.bottom = top
        self._indent = _MARGIN + max(width(line, bold=True) for row in self for line in row.heading) + _GAP
        self.width = math.ceil(self._indent + max(width(line) for row in self for line in row.lines) + _GAP)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def draw(self, sheet: Sheet, right: float) -> None:
        """The labels, and a clickable band behind each row that reaches to `right`."""
        for row in self:
            sheet.band(right, row.top, row.bottom, STRIPE if row.group % 2 else "transparent", row.keys)
            first = row.y - (len(row.lines) - 1) * LINE / 2
            heading = first if len(row.heading) == 1 else row.top + 10
            sheet.text(_MARGIN, heading, row.heading, bold=True, keys=row.keys)
            sheet.text(self._indent, first, row.lines, keys=row.keys)
        for y in (self.top, self.bottom):
            sheet.rule(0, y, right, y)
