"""The Love plot: each covariate's imbalance in a level, before and after weighting."""

from sgw.charts.connect_s import WIDEST_LABEL, Balance
from sgw.charts.layout.drawing import Drawing, Record
from sgw.charts.layout.panels import LABEL, Panels, only, ordered
from sgw.charts.layout.style import (
    CONTROL,
    FONT,
    GUIDE,
    LIMITS,
    MUTED,
    RULE,
    SIZE,
    axis,
    legend,
    nominal,
    number,
    tooltip,
)
from sgw.charts.layout.text import shorten, width, wrap

_STEP = 17
_BEFORE, _AFTER = "Before weighting", "After weighting"


def _marks(cells: list[Record], row_of: dict[str, str], stages: dict[str, str]) -> list[Record]:
    panels = dict.fromkeys(cell["panel"] for cell in cells)
    marks: list[Record] = [{"kind": "limit", "panel": panel, "asmd": LIMITS[0]} for panel in panels]
    for cell in cells:
        at = {"panel": cell["panel"], "row": row_of[cell["covariate"]]}
        keys = {name: cell[name] for name in ("kind", "subgroup", "level", "covariate")}
        smds = {when: round(cell[field], 4) for when, field in stages.items() if cell[field] is not None}
        marks += [{**at, **keys, "when": when, "smd": smd, "asmd": abs(smd)} for when, smd in smds.items()]
        if len(smds) == 2:
            marks.append({**at, "kind": "move", "asmd": abs(smds[_BEFORE]), "to": abs(smds[_AFTER])})
        elif not smds:
            marks.append({**at, "kind": "gap"})
    return marks


def love_plot(balance: Balance, panels: Panels, *, title: str, subtitle: str) -> Drawing:
    labels = [shorten(label, WIDEST_LABEL) for label in balance.columns["covariate_label"]]
    row_of = dict(zip(balance.columns["covariate"], ordered(labels), strict=True))
    stages = {_BEFORE: "smd_before", _AFTER: "smd"} if balance.has_before else {_BEFORE: "smd"}
    marks = _marks(panels.marks(balance.cells, "dot"), row_of, stages)

    x_axis = axis(wrap(balance.statistic, panels.size[0]), tickCount=5, labelFlush=False, format="~r")
    x = number("asmd", axis=x_axis, scale={"padding": 6, "zero": True, "nice": False})
    y = nominal(
        "row",
        axis=axis(
            None, labelExpr=LABEL, labelFontSize=SIZE, ticks=False, domain=False, labelPadding=8, grid=True
        ),
    )

    def by_stage(before: str) -> dict[str, object]:
        scale = {"domain": list(stages), "range": [before, CONTROL][: len(stages)]}
        return nominal("when", scale=scale, legend=legend() if balance.has_before else None)

    dots = only(
        "dot",
        {"type": "point", "size": 55, "opacity": 1, "strokeWidth": 1.3},
        x=x,
        y=y,
        fill=by_stage("white"),
        stroke=by_stage(MUTED),
        description=nominal("told"),
        tooltip=[*tooltip(covariate="Covariate", when="Sample"), number("smd", title="SMD", format=".3f")],
    )
    told = "datum.covariate + ', ' + lower(datum.when) + ': SMD ' + format(datum.smd, '.3f')"
    dots["transform"].append({"calculate": told, "as": "told"})
    gap = {"type": "text", "x": 4, "align": "left", "font": FONT, "fontSize": SIZE - 1, "fill": MUTED}
    layers = [
        only("limit", GUIDE, x=x),
        only(
            "move",
            {"type": "rule", "stroke": RULE, "strokeWidth": 1.5, "aria": False},
            x=x,
            x2={"field": "to"},
            y=y,
        ),
        only("gap", gap, y=y, text={"value": "no value"}),
        dots,
    ]
    spec = panels.spec(layers, row_step=_STEP)
    return Drawing(spec, {"marks": marks}, panels.width - 50 + max(map(width, labels)), title, subtitle)
