"""Survival curves, and the people behind them."""

from dataclasses import dataclass

import pandas as pd

from sgw.results.design import DesignInfo
from sgw.results.effects import OutcomeInfo


@dataclass(frozen=True, eq=False)
class SurvivalCurves:
    """Both tables start with `subgroup, level, arm, time`, where `arm` is one of `design.arm_keys`."""

    design: DesignInfo
    outcome: OutcomeInfo
    confidence: float
    curves: pd.DataFrame  # with `survival, lower, upper`
    at_risk: pd.DataFrame  # with `n`, at round times
    end: float  # of follow-up
    #: The horizon, where the estimates depend on one.
    horizon: float | None = None
    #: False where the curves hold only some of their points, to be joined by straight lines.
    stepped: bool = True
