"""Weighted Kaplan–Meier curves with pointwise bands, and people at risk beneath each panel."""

from typing import Any

import numpy as np
import pandas as pd

from sgw.charts.effect_text import time_axis_title
from sgw.charts.layout.drawing import Drawing, Record
from sgw.charts.layout.panels import Panels, arm_color, only
from sgw.charts.layout.style import (
    CONTROL,
    FAINT,
    GUIDE,
    LINE,
    TREATED,
    Spec,
    axis,
    joined,
    nominal,
    number,
)
from sgw.charts.layout.text import shorten, width
from sgw.charts.options import chosen_levels, chosen_panels, chosen_title, require_two_arms
from sgw.data.time_units import time_text
from sgw.numerics.distributions import thinned
from sgw.results import SurvivalCurves
from sgw.results.design import KEYS
from sgw.support.formatting import fixed

_RISK_TOP = 50
# Two points to a pixel of the widest panel: no step that can be seen is lost.
_MOST_STEPS = 400


def survival_plot(
    curves: SurvivalCurves, *, subgroups: Any = None, columns: int | None = None, title: str | None = None
) -> Drawing:
    design, curves = curves.design, curves.of_cause()
    require_two_arms(design, "A plot of survival curves")
    panels = chosen_panels(design, chosen_levels(design, subgroups), columns)
    remark = joined(
        f"bands are pointwise {100 * curves.confidence:g}% confidence intervals",
        _horizon_remark(curves),
    )
    kind = ("Weighted " if design.has_weights else "") + (
        "Aalen–Johansen" if curves.outcome.causes else "Kaplan–Meier"
    )
    marks = _marks(curves, panels)
    return Drawing(
        panels.spec(_layers(curves, panels, [mark["text"] for mark in marks if mark["kind"] == "count"])),
        {"marks": marks},
        panels.width,
        chosen_title(title, f"{kind} curves of {curves.outcome.name}"),
        design.heading(remark),
        remark,
    )


def _horizon_remark(curves: SurvivalCurves) -> str:
    if curves.horizon is None:
        return ""
    unit = curves.outcome.unit
    return "the vertical line is the horizon" + (
        "" if unit is None else f", {time_text(curves.horizon, unit)}"
    )


def _axis_title(curves: SurvivalCurves, room: float) -> str:
    """Where the whole title does not fit, the unit matters more than the column's label."""
    title, unit = time_axis_title(curves.outcome), curves.outcome.unit
    return shorten(title if unit is None or shorten(title, room) == title else f"Time ({unit})", room)


def _marks(curves: SurvivalCurves, panels: Panels) -> list[Record]:
    arms = [curves.design.arm_keys[arm] for arm in curves.design.arm_order]
    levels = pd.DataFrame([level.key for level in panels.levels], columns=KEYS)
    points, at_risk = (
        table.assign(arm=pd.Index(arms).get_indexer(pd.Index(table["arm"]))).merge(levels, on=KEYS)
        for table in (curves.curves, curves.at_risk)
    )
    keep, times = np.zeros(len(points), bool), points["time"].to_numpy()
    for rows in points.groupby([*KEYS, "arm"], sort=False).indices.values():
        keep[rows] = thinned(times[rows], curves.end, _MOST_STEPS)
    counts = [fixed(people, 0) for people in at_risk["n"]]
    marks = [
        *panels.marks(points[keep].round({"survival": 4, "lower": 4, "upper": 4}), "curve"),
        *panels.marks(at_risk.drop(columns="n").assign(text=counts), "count"),
        *panels.marks(levels, "caption"),
    ]
    for arm, name in enumerate(arms):
        marks += panels.marks(levels.assign(arm=arm, text=name.capitalize()), "name")
    if curves.horizon is not None:
        marks += panels.marks(levels.assign(time=curves.horizon), "horizon")
    return marks


def _layers(curves: SurvivalCurves, panels: Panels, counts: list[str]) -> list[Spec]:
    panel_width, height = panels.size
    ticks = sorted(set(curves.at_risk["time"].tolist()))
    x_axis = axis(_axis_title(curves, panel_width), values=ticks, format=",~r", labelFlush=False)
    x = number("time", axis=x_axis, scale={"domain": [0, curves.end], "nice": False})
    y_axis = axis("Without the event", format=".3~%", tickCount=5, grid=True)
    y_scale = {"zero": False, "domain": {"unionWith": [0.99, 1]}, "nice": True}
    y = number("survival", axis=y_axis, scale=y_scale)
    color = arm_color(
        curves.design, "stroke", symbolSize=500, symbolFillColor="transparent", symbolStrokeWidth=2
    )
    steps = {"interpolate": "step-after" if curves.stepped else "linear", "aria": False}
    text = {"type": "text", "y": height, "aria": False}
    by_arm = {**text, "dy": {"expr": f"{_RISK_TOP + LINE} + {LINE} * datum.arm"}}
    beside = {"x": -max(map(width, counts), default=0) / 2 - 6, "align": "right"}
    told = [
        number(
            "time",
            title="Time" if curves.outcome.unit is None else f"Time ({curves.outcome.unit})",
            format=",.4~r",
        ),
        *(number(name, title=name.capitalize(), format=".1%") for name in ("survival", "lower", "upper")),
    ]
    return [
        only(
            "curve",
            {"type": "area", "opacity": 0.16, **steps},
            x=x,
            y=number("lower", axis=y_axis, scale=y_scale),
            y2={"field": "upper"},
            color=color,
        ),
        only("horizon", GUIDE, x=x),
        only(
            "curve",
            {"type": "line", "strokeWidth": 1.7, **steps},
            x=x,
            y=y,
            color=color,
            # Dashes keep the arms apart in a black-and-white print.
            strokeDash={**color, "scale": {"domain": [0, 1], "range": [[1, 0], [5, 2]]}},
            tooltip=told,
        ),
        *(
            []
            if curves.stepped
            else [only("curve", {"type": "circle", "opacity": 1, "size": 22}, x=x, y=y, color=color)]
        ),
        only(
            "caption",
            {**text, "x": 0, "dx": -14, "dy": _RISK_TOP, "align": "left", "opacity": FAINT},
            text={"value": "People at risk"},
        ),
        only("count", by_arm, x=x, text=nominal("text")),
        only(
            "name",
            {**by_arm, **beside, "fill": {"expr": f"datum.arm ? '{CONTROL}' : '{TREATED}'"}},
            text=nominal("text"),
        ),
    ]
