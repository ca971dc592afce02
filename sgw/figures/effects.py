"""Effects by subgroup: the forest plot, and survival curves."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from sgw.charts import forest as forest_chart
from sgw.charts import survival as survival_chart
from sgw.charts.layout.drawing import Drawing
from sgw.charts.layout.intervals import Scale
from sgw.estimation.estimates import Estimates
from sgw.figures.options import KEYS, chosen_levels, chosen_panels, chosen_title, has_weights
from sgw.figures.reasons import reasons
from sgw.figures.wording import (
    arm_names,
    design_text,
    effect_name,
    effect_title,
    estimates_text,
    interval_source,
    outcome_name,
)
from sgw.numerics.distributions import thinned
from sgw.numerics.rounding import linear_ticks
from sgw.support.arguments import flag, number
from sgw.support.errors import InputError

# Two points to a pixel of the widest panel: no step that can be seen is lost.
_MOST_STEPS = 400


def forest(
    estimates: Estimates,
    *,
    subgroups: Any = None,
    simultaneous: bool = False,
    limits: Any = None,
    title: str | None = None,
    screen: Callable[[pd.DataFrame], pd.DataFrame] | None = None,
) -> Drawing:
    """`screen` may blank numbers of the effects table before they are drawn."""
    fitted = estimates.fitted
    table = effect_rows(estimates, subgroups)
    if flag("simultaneous", simultaneous):
        joint = estimates.simultaneous()[[*KEYS, "lower", "upper"]]
        table = table.merge(joint.rename(columns={"lower": "joint_lower", "upper": "joint_upper"}), on=KEYS)
    table["p_interaction"] = table["subgroup"].map(estimates.heterogeneity.set_index("subgroup")["p"])
    # A hazard ratio does not follow from the arms' survival at one time, so that would mislead beside it.
    summary = None if estimates.measure.name == "hazard_ratio" else arm_summary(estimates)
    footnotes = [
        f"{'RMST is the restricted mean survival time. ' * (summary == 'RMST')}"
        f"{'n counts people; all else is weighted. ' * has_weights(fitted)}{interval_source([estimates])}"
    ]
    return forest_chart.forest(
        screen(table) if screen else table,
        effect_scale(estimates, limits),
        summary=summary,
        footnotes=footnotes,
        title=chosen_title(title, effect_title(estimates)),
        subtitle=estimates_text(estimates),
    )


def effect_rows(estimates: Estimates, subgroups: Any) -> pd.DataFrame:
    """The chosen rows of the effects table, always with the whole sample."""
    levels = chosen_levels(estimates.fitted.cohort, subgroups, with_overall=True)
    table = estimates.table.drop(columns=KEYS).take(levels["place"].tolist()).reset_index(drop=True)
    return pd.concat([levels, table, table["note"].map(reasons).rename("reasons")], axis=1)


def effect_scale(estimates: Estimates, limits: Any) -> Scale:
    is_ratio = estimates.measure.ratio
    if limits is not None:
        if not isinstance(limits, tuple | list) or len(limits) != 2:
            raise InputError(f"limits must be the two ends of the axis, such as (0.5, 2), not {limits!r}.")
        low = number("The lower of limits", limits[0], above=0 if is_ratio else -np.inf)
        limits = (low, number("The upper of limits", limits[1], above=low))
    return Scale(effect_name(estimates), is_ratio, estimates.confidence, limits)


def arm_summary(estimates: Estimates) -> str:
    """What the table's columns `treated` and `control` hold. Survival is that at the horizon."""
    if estimates.response.kind == "survival":
        return "RMST" if estimates.measure.name == "rmst" else "Survival"
    return "Risk" if estimates.response.kind == "binary" else "Mean"


def risk_times(estimates: Estimates) -> list[float]:
    """Round times at which people at risk are counted."""
    return linear_ticks(0, _last_time(estimates), 6 if estimates.counts.max() < 10_000 else 4)


def _last_time(estimates: Estimates) -> float:
    return float(estimates.response.y.max()) or 1.0


def survival_plot(
    estimates: Estimates,
    *,
    subgroups: Any = None,
    columns: int | None = None,
    title: str | None = None,
    screen: Callable[[pd.DataFrame, pd.DataFrame], tuple[pd.DataFrame, pd.DataFrame]] | None = None,
) -> Drawing:
    """`screen` turns the curves and the people at risk into the points to join and the counts to show."""
    fitted, response = estimates.fitted, estimates.response
    if response.kind != "survival":
        raise InputError(
            f"Survival curves need a time to an event, and {response.label!r} is {response.kind}. "
            "Estimate the effects with sgw.Survival(time, status)."
        )
    panels = chosen_panels(fitted.cohort, subgroups, columns)
    tables = estimates.curves(), estimates.at_risk(risk_times(estimates))
    curves, at_risk = (table.merge(panels.levels[KEYS], on=KEYS) for table in tables)
    if screen:
        curves, at_risk = screen(curves, at_risk)
    end = _last_time(estimates)
    keep = np.zeros(len(curves), bool)
    for rows in curves.groupby([*KEYS, "arm"], sort=False).indices.values():
        keep[rows] = thinned(curves["time"].to_numpy()[rows], end, _MOST_STEPS)
    curves, at_risk = (
        table.assign(arm=(table["arm"] != "treated").astype(int)) for table in (curves[keep], at_risk)
    )

    horizon = estimates.horizon
    if estimates.measure.name == "hazard_ratio" or horizon is None or horizon > end:
        horizon = None
    remarks = [f"bands are pointwise {100 * estimates.confidence:g}% limits"]
    if horizon is not None:
        remarks.append("the upright line is the horizon")
    kind = "Weighted Kaplan–Meier" if has_weights(fitted) else "Kaplan–Meier"
    return survival_chart.survival_plot(
        curves,
        at_risk,
        panels,
        arms=arm_names(fitted.cohort),
        time_name=response.label,
        end=end,
        horizon=horizon,
        stepped=screen is None,
        title=chosen_title(title, f"{kind} curves of {outcome_name(estimates)}"),
        subtitle=design_text(fitted, *remarks),
    )
