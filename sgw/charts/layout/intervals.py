"""The middle of a forest plot: an axis, reference lines, and an interval a row."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from string import ascii_lowercase

import numpy as np

from sgw.charts.layout.drawing import Drawing, Record, finite
from sgw.charts.layout.rows import Row, Rows
from sgw.charts.layout.sheet import SMALL, KeyEntry, Sheet, from_data, layer, symbol_mark
from sgw.charts.layout.style import FLAG, MUTED, Spec, nominal, tooltip
from sgw.charts.layout.text import width
from sgw.charts.layout.ticks import Ruler

PLOT_WIDTH = 250
GAP = 14

_WIDE = 4  # an interval this many times the median one does not set the axis
_LARGEST_LOG = 50


@dataclass(frozen=True)
class Scale:
    """How estimates are named and scaled."""

    name: str
    is_ratio: bool
    #: The ends of the axis, where the user has chosen them.
    limits: tuple[float, float] | None = None

    @property
    def null(self) -> float:
        return 1.0 if self.is_ratio else 0.0


def marker(color: str, shape: str, *, hollow: bool) -> Record:
    size = {"square": 50, "circle": 60}.get(shape, 80)
    return {"shape": shape, "fill": "white" if hollow else color, "stroke": color, "size": size}


class Footnotes:
    """A letter for each distinct reason, in order of appearance: a to z, then aa, ab."""

    def __init__(self, reasons: Iterable[Sequence[str]]) -> None:
        distinct = dict.fromkeys(reason for row in reasons for reason in row)
        self._signs = {reason: _letters(count) for count, reason in enumerate(distinct)}

    def mark(self, sheet: Sheet, x: float, y: float, reasons: Sequence[str], row: Row) -> float:
        """Raised letters after a row's text. Gives the room that they take."""
        text = ",".join(sorted(self._signs[reason] for reason in reasons))
        if text:
            sheet.text(x + 3, y - 2, text, size=SMALL, bold=True, color=FLAG, keys=row.keys)
        return width(text, SMALL, True) + 3

    def listed(self) -> list[tuple[str, str]]:
        return [(sign, reason) for reason, sign in self._signs.items()]


def _letters(count: int) -> str:
    return (_letters(count // 26 - 1) if count >= 26 else "") + ascii_lowercase[count % 26]


def _axis_ends(values: np.ndarray, scale: Scale) -> tuple[float, float]:
    """Show no effect and every interval, but cut off those so wide that they would squash the rest."""
    if scale.is_ratio:
        with np.errstate(divide="ignore"):
            values = np.clip(np.log(values), -_LARGEST_LOG, _LARGEST_LOG)
    spans = values[:, 2] - values[:, 0]
    known = np.isfinite(spans)
    usual = known & (spans <= _WIDE * np.median(spans[known])) if known.any() else np.isfinite(values[:, 1])
    shown = np.append(values[usual | np.isnan(spans)], 0)
    low, high = shown[np.isfinite(shown)].min(), shown[np.isfinite(shown)].max()
    span = high - low or 1.0
    low = max(np.nanmin(values, initial=low), low - span / 2) - 0.04 * span
    high = min(np.nanmax(values, initial=high), high + span / 2) + 0.04 * span
    return (math.exp(low), math.exp(high)) if scale.is_ratio else (float(low), float(high))


class Intervals:
    """Draws on `sheet` from `left`, on an axis that suits `values`: rows of lower, estimate and upper."""

    def __init__(self, sheet: Sheet, rows: Rows, left: float, values: np.ndarray, scale: Scale) -> None:
        low, high = scale.limits or _axis_ends(values, scale)
        self.ruler = Ruler(low, high, left, left + PLOT_WIDTH, scale.is_ratio)
        self.tables: dict[str, list[Record]] = {"intervals": [], "estimates": []}
        self._sheet = sheet
        self._rows = rows
        self._scale = scale

    def page(self, right: float, key: Sequence[KeyEntry], footnotes: Sequence[tuple[str, str]]) -> Drawing:
        """The whole sheet, with the rows' labels, the axis, and what stands under it."""
        sheet, rows = self._sheet, self._rows
        # Rounding up keeps the page, and so the specification, the same when the numbers change a little.
        page = 16 * math.ceil((right + 6) / 16)
        rows.draw(sheet, page)
        self.reference(self._scale.null, dashed=False)
        bottom = sheet.axis(self.ruler, rows.bottom, self._scale.name)
        if key:
            bottom = sheet.key(bottom, page, key)
        height = sheet.footnotes(bottom + 2, page, footnotes)
        return Drawing(sheet.spec(page, height, self._layers()), {**sheet.tables, **self.tables}, page)

    def reference(self, value: float, *, dashed: bool) -> None:
        if self.ruler.holds(value):
            x = self.ruler(value)
            self._sheet.rule(x, self._rows.top, x, self._rows.bottom, MUTED, dashed=dashed)

    def line(self, row: Row, y: float, lower: float, upper: float, color: str, thickness: float) -> None:
        """An interval, with an arrow at an end that is cut off."""
        if math.isnan(lower) or math.isnan(upper):
            return
        ruler = self.ruler
        self.tables["intervals"].append(
            {
                "x": ruler(lower),
                "x2": ruler(upper),
                "y": y,
                "color": color,
                "thickness": thickness,
                **row.keys,
            }
        )
        if lower < ruler.low:
            self._sheet.symbol(ruler.left + 2, y, "triangle-left", color, color, 40)
        if upper > ruler.high:
            self._sheet.symbol(ruler.right - 2, y, "triangle-right", color, color, 40)

    def point(self, row: Row, y: float, estimate: float, look: Record, text: str, note: str) -> None:
        """The estimate, unless it lies off the axis. `text` and `note` go in its tooltip."""
        if self.ruler.holds(estimate):
            description = f"{row.level.subgroup} {row.level.name}: {text}"
            told = {"row": row.level.title, "text": text, "note": note or "none"}
            self.tables["estimates"].append(
                {"x": self.ruler(estimate), "y": y, "estimate": finite(estimate), "description": description}
                | {**look, **told, **row.keys}
            )

    def _layers(self) -> list[Spec]:
        lines = {"type": "rule", **from_data(stroke="color", strokeWidth="thickness")}
        told = tooltip(row="Subgroup", text="Estimate", note="Note")
        return [
            layer("intervals", lines, x2={"field": "x2"}),
            layer(
                "estimates",
                {**symbol_mark(), "strokeWidth": 1.4},
                tooltip=told,
                description=nominal("description"),
            ),
        ]
