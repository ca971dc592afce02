"""Several designs' Connect-S plots, side by side."""

from collections.abc import Mapping, Sequence
from typing import Any

from sgw.charts.connect_s import connect_s
from sgw.charts.layout.drawing import Drawing
from sgw.charts.layout.style import Spec
from sgw.charts.layout.theme import CONFIG
from sgw.charts.options import chosen_title
from sgw.results import BalanceResult

_WIDEST_ROW = 1250
_SPACING = 24


def compare_connect_s(
    balances: Mapping[str, BalanceResult],
    *,
    subgroups: Any = None,
    covariates: Any = None,
    statistic: str = "smd",
    title: str | None = None,
) -> Drawing:
    drawings = [
        connect_s(balance, subgroups=subgroups, covariates=covariates, statistic=statistic, title=name)
        for name, balance in balances.items()
    ]
    return _side_by_side(drawings, title=chosen_title(title, "Balance under each design"))


def _side_by_side(drawings: Sequence[Drawing], *, title: str) -> Drawing:
    """Sheets under their own headings, as many abreast as a screen holds. They share their parameters."""
    widest = max(drawing.width for drawing in drawings) + _SPACING
    columns = min(len(drawings), max(1, int(_WIDEST_ROW // widest)))
    parts: list[Spec] = []
    for place, drawing in enumerate(drawings):
        part = {key: value for key, value in drawing.headed().items() if key not in ("params", "config")}
        part["layer"] = [
            {**layer, "data": {"name": f"{layer['data']['name']}_{place}"}} for layer in part["layer"]
        ]
        parts.append(part)
    params = {param["name"]: param for drawing in drawings for param in drawing.spec.get("params", ())}
    return Drawing(
        {
            "concat": parts,
            "columns": columns,
            "spacing": _SPACING,
            "config": CONFIG,
            "params": list(params.values()),
        },
        {
            f"{name}_{place}": rows
            for place, drawing in enumerate(drawings)
            for name, rows in drawing.tables.items()
        },
        columns * widest - _SPACING,
        title,
        controls=drawings[0].controls,
    )
