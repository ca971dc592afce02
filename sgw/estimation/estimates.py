"""The effects in every level with their joint covariance, and the tables that follow from those."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from sgw.data.outcomes import Response
from sgw.estimation.follow_up import FollowUp
from sgw.estimation.measures import EffectOptions, Measure
from sgw.numerics.inference import (
    critical_value,
    holm,
    simultaneous_critical_value,
    two_sided_p,
    wald_equality,
)
from sgw.propensity.fitted import Fitted
from sgw.support.arrays import Floats
from sgw.support.errors import InputError
from sgw.support.notes import Note
from sgw.tables.levels import keyed


@dataclass(frozen=True, eq=False)
class Estimates:
    fitted: Fitted
    response: Response  # on the rows of `fitted.cohort`
    options: EffectOptions
    horizon: float | None
    counts: np.ndarray  # controls, then treated, with an outcome
    arms: Floats  # the controls' values, then the treated's
    values: Floats  # differences, or logs of ratios
    covariance: Floats
    se: Floats  # NaN where there is no interval
    variances: list[str]
    remarks: list[str]
    notes: tuple[Note, ...]

    @property
    def measure(self) -> Measure:
        return self.options.measure

    @property
    def confidence(self) -> float:
        return self.options.confidence

    def _intervals(self, values: Floats, se: Floats, critical: float) -> dict[str, Floats]:
        def shown(x: Floats) -> Floats:
            return np.exp(np.clip(x, -700, 700)) if self.measure.ratio else x

        return {
            "estimate": shown(values),
            "se": se,
            "lower": shown(values - critical * se),
            "upper": shown(values + critical * se),
            "p": two_sided_p(values / se),
        }

    def _table(self, critical: float) -> pd.DataFrame:
        columns = {
            "n_treated": self.counts[1],
            "n_control": self.counts[0],
            "treated": self.arms[1],
            "control": self.arms[0],
            "measure": self.measure.name,
            **self._intervals(self.values, self.se, critical),
            "variance": self.variances,
            "note": self.remarks,
        }
        return keyed(self.fitted.cohort, columns)

    @cached_property
    def table(self) -> pd.DataFrame:
        return self._table(critical_value(self.confidence))

    @cached_property
    def _joint_critical_value(self) -> float:
        known = np.isfinite(self.se)
        return simultaneous_critical_value(self.covariance[np.ix_(known, known)], self.confidence)

    def simultaneous(self) -> pd.DataFrame:
        return self._table(self._joint_critical_value)

    @cached_property
    def heterogeneity(self) -> pd.DataFrame:
        partitions = self.fitted.cohort.partitions
        statistic, p = np.full((2, len(partitions)), np.nan)
        df = np.zeros(len(partitions), dtype=int)
        for i, positions in enumerate(partitions.values()):
            if len(known := [position for position in positions if np.isfinite(self.se[position])]) > 1:
                df[i] = len(known) - 1
                statistic[i], p[i] = wald_equality(self.values[known], self.covariance[np.ix_(known, known)])
        names = np.array(list(partitions), dtype=object)
        return pd.DataFrame({"subgroup": names, "statistic": statistic, "df": df, "p": p, "p_holm": holm(p)})

    def contrasts(self) -> pd.DataFrame:
        cohort, v = self.fitted.cohort, self.covariance
        pairs = [pair for positions in cohort.partitions.values() for pair in combinations(positions, 2)]
        b, a = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
        variance = v[a, a] + v[b, b] - 2 * v[a, b]
        se = np.sqrt(np.where(np.isfinite(self.se[a] + self.se[b]) & (variance > 0), variance, np.nan))
        columns = self._intervals(self.values[a] - self.values[b], se, critical_value(self.confidence))
        versus = np.array([cohort.levels[position][1] for position in b], dtype=object)
        return keyed(cohort, {"versus": versus, **columns, "p_holm": holm(columns["p"])}, a)

    @property
    def follow_up(self) -> FollowUp:
        if self.response.kind != "survival":
            raise InputError("This needs a survival outcome. Name one with sgw.Survival(time, status).")
        return FollowUp(self.fitted, self.response)

    @cached_property
    def _curves(self) -> pd.DataFrame:
        return self.follow_up.curves(self.confidence)

    def curves(self) -> pd.DataFrame:
        return self._curves

    def at_risk(self, times: Any) -> pd.DataFrame:
        return self.follow_up.at_risk(times)

    def censoring(self) -> pd.DataFrame:
        return self.follow_up.censoring(self.horizon or 0)

    def censoring_balance(self) -> pd.DataFrame:
        return self.follow_up.censoring_balance(self.horizon or 0)
