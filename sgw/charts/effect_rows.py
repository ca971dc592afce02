"""What the two forest plots share: a level's estimate as it is drawn, and the scale of effects."""

import math
from dataclasses import dataclass
from typing import Any

from sgw.charts.effect_text import effect_name, estimate_text
from sgw.charts.layout.intervals import Scale
from sgw.charts.options import chosen_levels, require_two_arms
from sgw.results import EffectResult, Level
from sgw.support.arguments import number
from sgw.support.errors import InputError


@dataclass(frozen=True)
class EffectRow:
    position: int
    level: Level
    lower: float
    estimate: float
    upper: float
    text: str
    #: The level's remarks in full, and as footnotes that several levels can share.
    note: str
    footnotes: tuple[str, ...]


def effect_rows(result: EffectResult, subgroups: Any, decimals: int) -> list[EffectRow]:
    """The chosen levels, always with the whole sample."""
    require_two_arms(result.design, "A forest plot")
    values = result.table[["lower", "estimate", "upper"]].to_numpy(float).tolist()
    rows = []
    for position in chosen_levels(result.design, subgroups, with_overall=True):
        lower, estimate, upper = values[position]
        remarks = result.remarks.get((0, position), ())
        absent = "hidden" if any(remark.kind == "hidden" for remark in remarks) else "not estimable"
        text = estimate_text(estimate, lower, upper, decimals, absent)
        footnotes = tuple(dict.fromkeys(remark.footnote for remark in remarks if remark.footnote))
        level = result.design.levels[position]
        rows.append(EffectRow(position, level, lower, estimate, upper, text, "; ".join(remarks), footnotes))
    return rows


def effect_scale(result: EffectResult, limits: Any) -> Scale:
    is_ratio = result.measure.ratio
    if limits is not None:
        if not isinstance(limits, tuple | list) or len(limits) != 2:
            raise InputError(f"limits must be the two ends of the axis, such as (0.5, 2), not {limits!r}.")
        low = number("The lower of limits", limits[0], above=0 if is_ratio else -math.inf)
        limits = (low, number("The upper of limits", limits[1], above=low))
    return Scale(effect_name(result), is_ratio, limits)
