"""The middle of a forest plot: an axis, reference lines, and an interval a row."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from string import ascii_lowercase

import numpy as np
import pandas as pd

from sgw.charts.layout.drawing import Record, finite
from sgw.charts.layout.rows import Row, Rows
from sgw.charts.layout.sheet import SMALL, Sheet, from_data, layer, symbol_mark
from sgw.charts.layout.style import FLAG, MUTED, Spec, nominal, tooltip
from sgw.charts.layout.text import width
from sgw.charts.layout.ticks import Ruler
from sgw.support.formatting import decimals_for, fixed

PLOT_WIDTH = 250

_WIDE = 4  # an interval this many times the median one does not set the axis
_LARGEST_LOG = 50


@dataclass(frozen=True)
class Scale:
    """How estimates are named and scaled."""

    name: str
    is_ratio: bool
    confidence: float
    #: The ends of the axis, where the user has chosen them.
    limits: tuple[float, float] | None = None

    @property
    def null(self) -> float:
        return 1.0 if self.is_ratio else 0.0

    @property
    def interval(self) -> str:
        return f"{100 * self.confidence:g}% CI"

    def decimals(self, table: pd.DataFrame) -> int:
        """One precision for a whole column, set by the typical margin of error."""
        margins = (table["upper"] - table["lower"]).to_numpy(float) / 2
        margins = margins[np.isfinite(margins)]
        decimals = decimals_for(float(np.median(margins))) if len(margins) else 2
        return max(decimals, 2) if self.is_ratio else decimals


def interval_text(lower: float, upper: float, decimals: int) -> str:
    if math.isnan(lower) or math.isnan(upper):
        return "no interval"
    return f"{fixed(lower, decimals)} to {fixed(upper, decimals)}"


def estimate_text(estimate: float, lower: float, upper: float, decimals: int, absent: str) -> str:
    if math.isnan(estimate):
        return absent
    return f"{fixed(estimate, decimals)} ({interval_text(lower, upper, decimals)})"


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

    def __init__(self, sheet: Sheet, left: float, values: np.ndarray, scale: Scale) -> None:
        low, high = scale.limits or _axis_ends(values, scale)
        self.ruler = Ruler(low, high, left, left + PLOT_WIDTH, scale.is_ratio)
        self.tables: dict[str, list[Record]] = {"intervals": [], "estimates": []}
        self._sheet = sheet
        self._scale = scale

    def axis(self, rows: Rows) -> float:
        """The axis under the rows and the line at no effect. Gives the lower edge."""
        self.reference(rows, self._scale.null, dashed=False)
        return self._sheet.axis(self.ruler, rows.bottom, self._scale.name)

    def reference(self, rows: Rows, value: float, *, dashed: bool) -> None:
        if self.ruler.holds(value):
            self._sheet.rule(
                self.ruler(value), rows.top, self.ruler(value), rows.bottom, MUTED, dashed=dashed
            )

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

    def point(self, row: Row, y: float, estimate: float, look: Record, **told: str) -> None:
        """The estimate, unless it lies off the axis. `told` has the `text` and `note` of the tooltip."""
        if self.ruler.holds(estimate):
            description = f"{row.subgroup} {row.level}: {told['text']}"
            self.tables["estimates"].append(
                {"x": self.ruler(estimate), "y": y, "estimate": finite(estimate), "description": description}
                | {**look, **told, **row.keys}
            )

    def layers(self) -> list[Spec]:
        lines = {"type": "rule", **from_data(stroke="color", strokeWidth="thickness")}
        told = tooltip(subgroup="Subgroup", level="Level", text="Estimate", note="Note")
        return [
            layer("intervals", lines, x2={"field": "x2"}),
            layer(
                "estimates",
                {**symbol_mark(), "strokeWidth": 1.4},
                tooltip=told,
                description=nominal("description"),
            ),
        ]
