"""From a result to a `Drawing`, one file a chart. No Altair is loaded until a chart is asked for."""

from sgw.charts.compare_balance import compare_balance
from sgw.charts.compare_connect_s import compare_connect_s
from sgw.charts.compare_forest import compare_forest
from sgw.charts.connect_s import connect_s
from sgw.charts.distribution import distribution_plot
from sgw.charts.effect_curve import effect_curve_plot
from sgw.charts.flow import flow_plot
from sgw.charts.forest import forest
from sgw.charts.imputed import imputation_plot
from sgw.charts.layout.drawing import Drawing
from sgw.charts.love import love_plot
from sgw.charts.missing import missing_plot
from sgw.charts.outcomes_forest import outcomes_forest
from sgw.charts.search import search_plot
from sgw.charts.sensitivity import sensitivity_plot
from sgw.charts.survival import survival_plot

__all__ = [
    "Drawing",
    "compare_balance",
    "compare_connect_s",
    "compare_forest",
    "connect_s",
    "distribution_plot",
    "effect_curve_plot",
    "flow_plot",
    "forest",
    "imputation_plot",
    "love_plot",
    "missing_plot",
    "outcomes_forest",
    "search_plot",
    "sensitivity_plot",
    "survival_plot",
]
