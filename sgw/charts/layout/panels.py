"""Parts shared by the charts that Vega-Lite lays out itself: ordered labels, and a panel a level."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from sgw.charts.layout.drawing import Record, records
from sgw.charts.layout.style import CONTROL, LINE, TREATED, Spec, legend, nominal
from sgw.charts.layout.text import category_text, shorten, wrap
from sgw.charts.layout.theme import CONFIG
from sgw.results import DesignInfo, Level

#: The label inside a key made by `ordered`, as lines.
LABEL = "split(slice(datum.value, 5), '\\n')"


OWN_LEGENDS = {"scale": dict.fromkeys(("color", "fill", "stroke", "shape", "strokeDash"), "independent")}


def ordered(labels: Iterable[str]) -> list[str]:
    """Keys that sort in the order given and stay distinct, even after a live view swaps the data."""
    return [f"{place:05d}{label}" for place, label in enumerate(labels)]


def enclosed(spec: Spec) -> Spec:
    """Keeps a chart's colours and legends to itself when it is composed with others."""
    return {"concat": [spec], "resolve": OWN_LEGENDS, "config": CONFIG}


def only(kind: str, mark: Spec, **channels: object) -> Spec:
    """A layer of the rows of one kind: all layers of a panel must share a table."""
    return {"transform": [{"filter": {"field": "kind", "equal": kind}}], "mark": mark, "encoding": channels}


def arm_color(design: DesignInfo, symbol: str = "square", **more: object) -> Spec:
    """Colour by the field `arm`, which is a position in `design.arm_order`."""
    names = [
        shorten(f"{design.arm_keys[arm].capitalize()} ({design.treatment} = {design.arms[arm].label})", 320)
        for arm in design.arm_order
    ]
    return nominal(
        "arm",
        scale={"domain": [0, 1], "range": [TREATED, CONTROL]},
        legend=legend(labelExpr=f"{_literal(names)}[datum.value]", symbolType=symbol, **more),
    )


def _literal(names: list[str]) -> str:
    """Users' text as a Vega expression, with nothing but letters and digits left unescaped."""

    def escaped(name: str) -> str:
        units = memoryview(name.encode("utf-16-le", "replace")).cast("H")
        return "".join(
            chr(unit) if unit < 128 and chr(unit).isalnum() else f"\\u{unit:04x}" for unit in units
        )

    return "[" + ", ".join(f"'{escaped(name)}'" for name in names) + "]"


@dataclass(frozen=True)
class Panels:
    """A grid with a panel for each level."""

    levels: Sequence[Level]
    wanted_columns: int | None

    @property
    def columns(self) -> int:
        count = len(self.levels)
        return min(count, self.wanted_columns or (2 if count == 4 else 3 if count <= 12 else 4))

    @property
    def size(self) -> tuple[int, int]:
        return (400, 220) if len(self.levels) == 1 else (220, 130)

    @property
    def width(self) -> int:
        """Roughly, with the axes."""
        return self.columns * (self.size[0] + 50)

    @cached_property
    def keys(self) -> dict[tuple[str, str], str]:
        room = 2.2 * self.size[0]
        names = [
            level.title if level.is_overall else category_text(level.subgroup_label, level.label, room)
            for level in self.levels
        ]
        wrapped = [wrap(name, self.size[0], bold=True, most=3) for name in names]
        keys = ordered("\n".join(lines) for lines in wrapped)
        return dict(zip((level.key for level in self.levels), keys, strict=True))

    @property
    def name_lines(self) -> int:
        return max(key.count("\n") + 1 for key in self.keys.values())

    def marks(self, table: pd.DataFrame | Mapping[str, Any], kind: str) -> list[Record]:
        """The rows of `table` as marks of one kind, each with the key of its panel."""
        return [
            {**row, "kind": kind, "panel": self.keys[row["subgroup"], row["level"]]} for row in records(table)
        ]

    def single(self, layers: list[Spec], row_step: int, named_by: str) -> Spec:
        """One panel with no grid, which Altair can layer. A mark of the kind `named_by` names it."""
        lines = "split(slice(datum.panel, 5), '\\n')"
        place = {
            "y": {"expr": f"-8 - {LINE} * (length({lines}) - 1)"},
            "lineHeight": LINE,
            "baseline": "bottom",
        }
        name = only(
            named_by, {"type": "text", "text": {"expr": lines}, "fontWeight": "bold", "aria": False, **place}
        )
        size = {"width": self.size[0], "height": {"step": row_step}}
        return {"data": {"name": "marks"}, **size, "layer": [*layers, name], "config": CONFIG}

    def spec(
        self,
        layers: list[Spec],
        *,
        own_y: bool = False,
        row_step: int | None = None,
    ) -> Spec:
        """The grid, over a table named `marks`. With `row_step`, y lists names, once for a row of panels."""
        header = {"title": None, "labelExpr": LABEL, "labelLimit": 0}
        height = self.size[1] if row_step is None else {"step": row_step, "for": "position"}
        panel = {"width": self.size[0], "height": height}
        return enclosed(
            {
                "data": {"name": "marks"},
                "facet": nominal("panel", header=header),
                "columns": self.columns,
                "spacing": {"row": 24, "column": 20},
                "spec": {**panel, "layer": layers},
                "resolve": {
                    "axis": {"x": "independent", "y": "independent" if row_step is None else "shared"},
                    "scale": {"y": "independent" if own_y else "shared"},
                },
            }
        )
