"""Tables about a survival outcome: curves, people at risk and censoring."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sgw.data.response import Response
from sgw.data.rounding_error import equal
from sgw.numerics.inference import critical_value
from sgw.numerics.survival import KaplanMeier, supported_time
from sgw.propensity.cells import calculator_of
from sgw.propensity.fitted import Fitted
from sgw.support.arguments import number, several
from sgw.support.arrays import Floats, Ints


def _still_followed(rising: Floats, times: Floats) -> Ints:
    """How many reach each time, or fall a rounding error short of it."""
    before = np.searchsorted(rising, times)
    if len(rising):
        last = rising[np.maximum(before - 1, 0)]
        before = np.where(equal(last, times), np.searchsorted(rising, last), before)
    return len(rising) - before


@dataclass(frozen=True, eq=False)
class FollowUp:
    fitted: Fitted
    response: Response  # on the rows of `fitted.cohort`

    def rows(self, position: int, treated: bool, *, weighted: bool = True) -> Ints:
        """An arm's rows in a level that have an outcome, and unless told otherwise a weight."""
        cohort = self.fitted.cohort
        rows = np.flatnonzero(cohort.members[:, position] & (cohort.z == treated) & self.response.observed)
        return rows[self.fitted.weights[rows] > 0] if weighted else rows

    def _arms(self, *, weighted: bool = True) -> Iterator[tuple[int, str, Ints]]:
        for position in range(len(self.fitted.cohort.levels)):
            for name, treated in (("treated", True), ("control", False)):
                yield position, name, self.rows(position, treated, weighted=weighted)

    def _table(self, parts: list[tuple[int, str, dict[str, Any]]]) -> pd.DataFrame:
        lengths = [len(next(iter(columns.values()))) for _, _, columns in parts]
        joined = {name: np.concatenate([columns[name] for _, _, columns in parts]) for name in parts[0][2]}
        arms = np.repeat(np.array([arm for _, arm, _ in parts], dtype=object), lengths)
        return self.fitted.design.keyed({"arm": arms, **joined}, np.repeat([p for p, _, _ in parts], lengths))

    def supported_times(self) -> dict[int, float]:
        """By position, for each level with two rows in each arm: the longest time that both arms support."""
        times = {}
        for position in range(len(self.fitted.cohort.levels)):
            arms = [self.rows(position, treated) for treated in (True, False)]
            if (
                min(map(len, arms)) > 1
                and (time := min(supported_time(self.response.y[a]) for a in arms)) > 0
            ):
                times[position] = time
        return times

    def curves(self, confidence: float) -> pd.DataFrame:
        time, event, cluster = self.response.y, self.response.event, self.fitted.cohort.cluster
        parts = []
        for position, arm, rows in self._arms():
            if len(rows):
                curve = KaplanMeier(time[rows], event[rows], self.fitted.weights[rows])
                lower, upper = curve.band(
                    critical_value(confidence), None if cluster is None else cluster[rows]
                )
                shown = np.diff(curve.survival, prepend=1.0) != 0
                shown[-1] = True
                values = {"survival": curve.survival, "lower": lower, "upper": upper}
                columns = {name: np.append(1.0, each[shown]) for name, each in values.items()}
                parts.append((position, arm, {"time": np.append(0.0, curve.times[shown]), **columns}))
        return self._table(parts)

    def at_risk(self, times: Any) -> pd.DataFrame:
        wanted = np.array([number("Each of times", time) for time in several("times", times)])
        return self._table(
            [
                (
                    position,
                    arm,
                    {
                        "time": wanted,
                        "n": _still_followed(np.sort(self.response.y[rows]), wanted),
                    },
                )
                for position, arm, rows in self._arms(weighted=False)
            ]
        )

    def censoring(self, horizon: float) -> pd.DataFrame:
        time, event = self.response.y, self.response.event
        parts = []
        for position, arm, rows in self._arms(weighted=False):
            censored = ~event[rows]
            early, size = censored & (time[rows] < horizon), len(rows) or np.nan
            columns = {
                "n": [len(rows)],
                "events": [event[rows].sum()],
                "censored": [censored.sum()],
                "censored_share": [censored.sum() / size],
                "censored_early_share": [early.sum() / size],
            }
            parts.append((position, arm, columns))
        return self._table(parts)

    def censoring_balance(self, horizon: float) -> pd.DataFrame:
        """Balance among rows whose fate at the horizon is known, weighted by 1 / P(still uncensored)."""
        cohort, calculator = self.fitted.cohort, calculator_of(self.fitted.cohort)
        means = np.full((2, len(cohort.levels), len(cohort.columns)), np.nan)
        for position, arm, rows in self._arms():
            if len(rows) and (weights := self._uncensored_weights(rows, horizon)).any():
                means[int(arm == "treated"), position] = (
                    weights @ (cohort.values(rows) - calculator.centre) / weights.sum()
                )
        level, column = np.nonzero(cohort.cells)
        columns = {
            "covariate": np.array([c.name for c in cohort.columns], dtype=object)[column],
            "smd": calculator.smd(self.fitted.weights * self.response.observed)[level, column],
            "smd_uncensored": calculator.standardise(means[1], means[0])[level, column],
        }
        return self.fitted.design.keyed(columns, level)

    def _uncensored_weights(self, rows: Ints, horizon: float) -> Floats:
        time, event, weights = self.response.y[rows], self.response.event[rows], self.fitted.weights[rows]
        # Events come before censoring at a tied time, so they are no longer at risk of it.
        remaining = KaplanMeier(np.where(event, np.nextafter(time, -np.inf), time), ~event, weights)
        return (
            weights * (event | (time >= horizon)) / remaining.at(np.minimum(time, horizon), just_before=True)
        )
