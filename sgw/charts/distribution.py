"""Distributions by arm, a panel a level: mirrored histograms, and bars for categories."""

from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np

from sgw.charts.layout.drawing import Drawing, Record
from sgw.charts.layout.panels import LABEL, Panels, arm_color, only, ordered
from sgw.charts.layout.style import INK, Spec, axis, legend, nominal, number, tooltip
from sgw.charts.layout.text import wrap
from sgw.charts.options import (
    chosen_levels,
    chosen_panels,
    chosen_title,
    is_weighted,
    require_two_arms,
    stage_text,
)
from sgw.results import DesignInfo, Distribution
from sgw.support.formatting import level_label

_BEFORE = "Before weighting"
_CATEGORY_STEP = 34


def distribution_plot(
    distribution: Distribution,
    *,
    subgroups: Any = None,
    weighted: bool = True,
    columns: int | None = None,
    title: str | None = None,
) -> Drawing:
    design, variable = distribution.design, distribution.variable
    require_two_arms(design, "A plot of distributions")
    positions = chosen_levels(design, subgroups)
    panels, weighted = chosen_panels(design, positions, columns), is_weighted(design, weighted)
    bars = panels.marks(_shares(distribution, positions), "bar")
    if distribution.edges is None:
        spec, marks = _category_bars(bars, panels, design, weighted)
    else:
        spec, marks = _histograms(bars, panels, design, variable, weighted)
    subject = "Propensity scores" if variable == "Propensity score" else variable
    title = chosen_title(title, f"{subject} by arm, {stage_text(design, weighted)}")
    remark = distribution.remark
    return Drawing(spec, {"marks": marks}, panels.width, title, design.heading(remark), remark)


def _shares(distribution: Distribution, positions: list[int]) -> dict[str, Any]:
    """A row for each level, arm and bin. A share that is not given has no bar."""
    design, edges = distribution.design, distribution.edges
    shape = (len(positions), len(design.arms), distribution.before.shape[-1])
    panel, arm, bar = np.indices(shape).reshape(3, -1)
    level = np.array(positions)[panel]
    cells = np.array(design.arm_order)[arm], level, bar
    keys = np.array(design.keys, dtype=object)[level]
    table = {"subgroup": keys[:, 0], "level": keys[:, 1], "arm": arm}
    if edges is None:
        table["category"] = np.array(distribution.categories, dtype=object)[bar]
    else:
        table |= {"left": edges[bar], "right": edges[bar + 1]}
    for stage, shares in (("before", distribution.before), ("after", distribution.after)):
        table[stage] = np.nan_to_num(shares[cells]).round(5)
    return table


def _told(weighted: bool) -> list[Spec]:
    shares = [number("before", title=_BEFORE, format=".1%")]
    return [*shares, number("after", title="After weighting", format=".1%")] if weighted else shares


def _outline_key() -> Spec:
    key = legend(labelExpr=f"'{_BEFORE}'", symbolType="square", symbolFillColor="white", symbolStrokeWidth=1)
    return nominal("kind", scale={"domain": ["outline"], "range": [INK]}, legend=key)


def _mirrored(bar: Record, stage: str) -> float:
    return -bar[stage] if bar["arm"] else bar[stage]


def _outlines(bars: list[Record]) -> list[Record]:
    """For each panel and arm, the corners of a line that leaves the axis, steps along, and returns."""
    corners: list[Record] = []
    for (panel, arm), group in groupby(bars, key=itemgetter("panel", "arm")):
        run = list(group)
        steps = [(bar["left"], _mirrored(bar, "before")) for bar in run]
        corners += [
            {"kind": "outline", "panel": panel, "arm": arm, "step": step, "left": left, "y": y}
            for step, (left, y) in enumerate([(run[0]["left"], 0), *steps, (run[-1]["right"], 0)])
        ]
    return corners


def _histograms(
    bars: list[Record], panels: Panels, design: DesignInfo, variable: str, weighted: bool
) -> tuple[Spec, list[Record]]:
    """The first arm rises from the axis and the second hangs below it."""
    for bar in bars:
        bar["y"] = _mirrored(bar, "after" if weighted else "before")
    marks = bars + _outlines(bars) if weighted else bars

    x_axis = axis(
        wrap(variable, panels.size[0], most=3),
        tickCount=5,
        labelOverlap=True,
        labelSeparation=4,
        labelFlush=False,
    )
    x = number("left", axis=x_axis, scale={"zero": False, "nice": False})
    share = "format(abs(datum.value), '.3~%')"
    y = number("y", axis=axis("Percentage of arm", tickCount=5, labelExpr=share, labelFlush=True), stack=None)
    span = [number("left", title="From", format=",.4~r"), number("right", title="To", format=",.4~r")]
    layers = [
        only(
            "bar",
            {"type": "rect", "opacity": 0.75, "stroke": "white", "strokeWidth": 0.4, "aria": False},
            x=x,
            x2={"field": "right"},
            y=y,
            y2={"datum": 0},
            color=arm_color(design),
            tooltip=[*span, *_told(weighted)],
        )
    ]
    if weighted:
        line = {"type": "line", "interpolate": "step-after", "strokeWidth": 1, "aria": False}
        layers.append(
            only(
                "outline",
                line,
                x=x,
                y=y,
                detail=nominal("arm"),
                order=number("step"),
                stroke=_outline_key(),
            )
        )
    return panels.spec(layers, own_y=True), marks


def _category_bars(
    bars: list[Record], panels: Panels, design: DesignInfo, weighted: bool
) -> tuple[Spec, list[Record]]:
    names = list(dict.fromkeys(bar["category"] for bar in bars))
    keys = dict(
        zip(names, ordered("\n".join(wrap(level_label(name), 150, most=2)) for name in names), strict=True)
    )
    bars = [{**bar, "row": keys[bar["category"]]} for bar in bars]
    marks = bars + [{**bar, "kind": "outline"} for bar in bars if weighted]

    labels = axis(
        None,
        labelExpr=LABEL,
        ticks=False,
        domain=False,
        labelPadding=2,
        labelBaseline="middle",
        labelLineHeight=11,
    )
    labels["labelOffset"] = {"expr": "indexof(datum.value, '\\n') < 0 ? 0 : -5"}
    place = {
        "y": nominal("row", axis=labels, scale={"paddingInner": 0.25}),
        "yOffset": nominal("arm", scale={"domain": [0, 1], "paddingInner": 0.1}),
    }
    x_axis = axis("Percentage of arm", format=".0%", tickCount=4, grid=True, labelFlush=False)
    layers = [
        only(
            "bar",
            {"type": "bar", "opacity": 0.75, "aria": False},
            x=number("after" if weighted else "before", axis=x_axis, stack=None),
            color=arm_color(design),
            tooltip=[*tooltip(category="Category"), *_told(weighted)],
            **place,
        )
    ]
    if weighted:
        outline = {
            "type": "bar",
            "filled": False,
            "fill": None,
            "strokeWidth": 1,
            "aria": False,
        }
        layers.append(
            only(
                "outline",
                outline,
                x=number("before", axis=x_axis, stack=None),
                stroke=_outline_key(),
                **place,
            )
        )
    return panels.spec(layers, row_step=_CATEGORY_STEP), marks
