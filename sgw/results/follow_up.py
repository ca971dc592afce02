"""Survival curves, and the people behind them."""

from dataclasses import dataclass, replace

import pandas as pd

from sgw.results.design import KEYS, DesignInfo
from sgw.results.effects import OutcomeInfo
from sgw.support.errors import InputError, unknown


@dataclass(frozen=True, eq=False)
class SurvivalCurves:
    """Both tables start with `subgroup, level, arm, time`, where `arm` is one of `design.arm_keys`."""

    design: DesignInfo
    outcome: OutcomeInfo
    confidence: float
    #: With `survival, lower, upper`; with competing events, `incidence, lower, upper, cause`.
    curves: pd.DataFrame
    at_risk: pd.DataFrame  # with `n`, at round times
    end: float  # of follow-up
    #: The horizon, where the estimates depend on one.
    horizon: float | None = None
    #: False where the curves hold only some of their points, to be joined by straight lines.
    stepped: bool = True

    def of_cause(self, cause: str | None = None) -> "SurvivalCurves":
        """With competing events: the curves of one cause, by default the event, as the share without it."""
        if not (causes := self.outcome.causes):
            if cause is not None:
                raise InputError("This outcome has no competing events, and so only one cause. Name none.")
            return self
        if "cause" not in self.curves:
            return self
        if cause is not None and cause not in causes:
            raise unknown("cause", cause, causes)
        own = self.curves[self.curves["cause"] == (cause or causes[0])]
        free = {"survival": 1 - own["incidence"], "lower": 1 - own["upper"], "upper": 1 - own["lower"]}
        return replace(self, curves=own[[*KEYS, "arm", "time"]].assign(**free))
