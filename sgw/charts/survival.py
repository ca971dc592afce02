"""Weighted Kaplan–Meier curves with pointwise bands, and people at risk beneath each panel."""

import pandas as pd

from sgw.charts.layout.drawing import Drawing
from sgw.charts.layout.panels import Panels, arm_color, only
from sgw.charts.layout.style import (
    CONTROL,
    FONT,
    GUIDE,
    INK,
    LINE,
    MUTED,
    SIZE,
    TREATED,
    axis,
    nominal,
    number,
)
from sgw.charts.layout.text import shorten, width
from sgw.support.formatting import fixed

_RISK_TOP = 48


def survival_plot(
    curves: pd.DataFrame,
    at_risk: pd.DataFrame,
    panels: Panels,
    *,
    arms: tuple[str, str],
    time_name: str,
    end: float,
    horizon: float | None,
    stepped: bool,
    title: str,
    subtitle: str,
) -> Drawing:
    """`curves`: `subgroup, level, arm, time, survival, lower, upper`. `at_risk`: the first four, and `n`."""
    counts = [fixed(people, 0) for people in at_risk["n"]]
    starts = at_risk.loc[at_risk["time"] == 0, ["subgroup", "level", "arm"]]
    each = starts[starts["arm"] == 0]
    marks = [
        *panels.marks(curves.round({"survival": 4, "lower": 4, "upper": 4}), "curve"),
        *panels.marks(at_risk.drop(columns="n").assign(text=counts), "count"),
        *panels.marks(starts.assign(text=starts["arm"].map({0: "Treated", 1: "Control"})), "name"),
        *panels.marks(each, "caption"),
        *([] if horizon is None else panels.marks(each.assign(time=horizon), "horizon")),
    ]

    panel_width, height = panels.size
    ticks = sorted(set(at_risk["time"].tolist()))
    x_axis = axis(shorten(time_name, panel_width), values=ticks, format=",~r", labelFlush=False)
    x = number("time", axis=x_axis, scale={"domain": [0, end], "nice": False})
    y_axis = axis("Share free of the event", format=".3~%", tickCount=5, grid=True)
    y_scale = {"zero": False, "domain": {"unionWith": [0.99, 1]}, "nice": True}
    y = number("survival", axis=y_axis, scale=y_scale)
    color = arm_color(arms, "stroke", symbolSize=500, symbolFillColor="transparent", symbolStrokeWidth=2)
    steps = {"interpolate": "step-after" if stepped else "linear", "aria": False}
    text = {"type": "text", "font": FONT, "fontSize": SIZE - 1, "y": height, "aria": False}
    by_arm = {**text, "dy": {"expr": f"{_RISK_TOP + LINE} + {LINE} * datum.arm"}}
    beside = {"x": -max(map(width, counts)) / 2 - 6, "align": "right"}
    told = [
        number("time", title="Time", format=",.4~r"),
        *(number(name, title=name.capitalize(), format=".1%") for name in ("survival", "lower", "upper")),
    ]
    layers = [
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
            if stepped
            else [only("curve", {"type": "circle", "opacity": 1, "size": 22}, x=x, y=y, color=color)]
        ),
        only(
            "caption",
            {**text, "x": 0, "dx": -14, "dy": _RISK_TOP, "align": "left", "fill": MUTED},
            text={"value": "People at risk"},
        ),
        only("count", {**by_arm, "fill": INK}, x=x, text=nominal("text")),
        only(
            "name",
            {**by_arm, **beside, "fill": {"expr": f"datum.arm ? '{CONTROL}' : '{TREATED}'"}},
            text=nominal("text"),
        ),
    ]
    return Drawing(panels.spec(layers), {"marks": marks}, panels.width, title, subtitle)
