"""The part of a sheet that has a real axis: the middle of a forest plot or of a box plot.

It is the chart's view, and the table stands in its margins. So a layer that a user adds shares the axis,
and spans the rows. The ends of the axis are data, so the specification stays the same when they move.
"""

from collections.abc import Sequence
from typing import Any

from sgw.charts.layout.drawing import AXIS_TABLE, TICKS, Drawing, Record
from sgw.charts.layout.sheet import Sheet, layer
from sgw.charts.layout.style import GUIDE, LINE, MUTED, Spec, axis, number
from sgw.charts.layout.text import wrap
from sgw.charts.layout.ticks import Ruler


def value_layer(table: str, mark: Spec, *, where: str = "", **channels: Any) -> Spec:
    """Marks at their `value` on the axis, and at the height `y` in pixels."""
    marks = layer(table, mark, x=number("value"), **channels)
    return {**marks, "transform": [{"filter": where}]} if where else marks


class ValueAxis:
    def __init__(self, ruler: Ruler, top: float, bottom: float, name: str) -> None:
        self._ruler, self._top, self._bottom = ruler, top, bottom
        self._title = wrap(f"{name} (log scale)" if ruler.log else name, ruler.right - ruler.left + 140)
        self._references: list[Record] = []
        #: Where the sheet goes on, under the title of the axis.
        self.lower_edge = bottom + 28 + len(self._title) * LINE

    def reference(self, value: float, *, dashed: bool) -> None:
        """A vertical line across the rows."""
        if self._ruler.holds(value):
            self._references.append({"value": value, "dash": GUIDE["strokeDash"] if dashed else [1, 0]})

    def drawing(
        self, sheet: Sheet, width: float, layers: Sequence[Spec], tables: dict[str, list[Record]]
    ) -> Drawing:
        ruler = self._ruler
        ticks: Spec = {"values": TICKS} if ruler.log else {"tickCount": 6}
        # Left to choose the precision, Vega writes 20 as 2e+1.
        labels: Spec = {"format": ",.12~g", "labelFlush": False, "labelOverlap": True, "labelSeparation": 4}
        x = number(
            "low",
            scale={"type": "log" if ruler.log else "linear", "nice": False, "zero": False},
            axis=axis(self._title, translate=0, tickRound=False, **labels, **ticks),
        )
        ends = {
            "data": {"name": AXIS_TABLE},
            "mark": {"type": "rule", "opacity": 0, "aria": False},
            "encoding": {"x": x, "x2": {"field": "high"}, "y": {"value": 0}},
        }
        references = {
            "data": {"name": "references"},
            "mark": {"type": "rule", "stroke": MUTED, "strokeDash": {"expr": "datum.dash"}, "aria": False},
            "encoding": {"x": number("value")},
        }
        spec = sheet.spec(
            round(ruler.right - ruler.left), self._bottom - self._top, [ends, references, *layers]
        )
        placed = {name: list(map(self._from_corner, rows)) for name, rows in (sheet.tables | tables).items()}
        placed["references"] = self._references
        placed[AXIS_TABLE] = [{"low": ruler.low, "high": ruler.high, "ticks": ruler.ticks()}]
        return Drawing(spec, placed, width)

    def _from_corner(self, record: Record) -> Record:
        """The record with its pixels counted from the corner of the view."""
        shifts = {"x": self._ruler.left, "x2": self._ruler.left, "y": self._top, "y2": self._top}
        return record | {name: round(record[name] - by, 2) for name, by in shifts.items() if name in record}
