"""What every estimator does in each level of a fit, and those for means and rates."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sgw.data.response import Response
from sgw.estimation.measures import EffectOptions
from sgw.estimation.outcome_models import outcome_models
from sgw.numerics.contrast import Contrast, NotEstimable
from sgw.numerics.estimands import CERTAIN, tilt_slope, weight_slope
from sgw.numerics.means import ancova, arm_shares, augmented_means, weighted_means, weighted_rates
from sgw.propensity.basis import basis_of
from sgw.propensity.fitted import Fitted
from sgw.support.arrays import Bools, Floats, Ints
from sgw.support.notes import Note


@dataclass(frozen=True, eq=False)
class LevelResult:
    """A contrast on a level's `rows`, and what a model-based variance needs besides its influence."""

    rows: Ints
    contrast: Contrast
    leverage: Floats
    through_target: Floats | float = 0.0  # the part of the influence that follows h, not the weight
    through_centring: Floats | float = 0.0
    by_prediction: Floats | None = None
    conner_variance: float = math.nan
    remarks: tuple[Note, ...] = ()


class Estimator(ABC):
    def __init__(
        self, fitted: Fitted, response: Response, options: EffectOptions, horizon: float | None
    ) -> None:
        """`response` is on the rows of `fitted.cohort`."""
        self.fitted, self.response, self.measure, self.horizon = fitted, response, options.measure, horizon
        self.z, self.weights = fitted.cohort.z, fitted.weights * response.observed
        self.used: Bools = self.weights > 0

    def results(self) -> list[LevelResult | NotEstimable]:
        results: list[LevelResult | NotEstimable] = []
        for position in range(len(self.fitted.cohort.levels)):
            try:
                results.append(self._estimate(self._rows(position)))
            except NotEstimable as reason:
                results.append(reason.with_traceback(None))
        return results

    def _rows(self, position: int) -> Ints:
        inside = self.fitted.cohort.members[:, position]
        rows = np.flatnonzero(inside & self.used)
        if self.fitted.separated_levels[position]:
            raise NotEstimable("the propensity model separates the arms completely")
        treated = int(self.z[rows].sum())
        for name, arm, count in (("treated", self.z, treated), ("control", ~self.z, len(rows) - treated)):
            if count < 2:
                having = " with an outcome and a weight" if (inside & arm).sum() > count else ""
                few = "only one" if count else "no"
                raise NotEstimable(
                    f"{few} {name} row{having}", in_general=f"too few people in the {name} arm"
                )
        return rows

    @abstractmethod
    def _estimate(self, rows: Ints) -> LevelResult: ...

    def _weighted(self, rows: Ints, contrast: Contrast) -> LevelResult:
        return LevelResult(rows, contrast, arm_shares(self.z[rows], self.weights[rows]))

    @cached_property
    def events(self) -> Floats | None:
        """Each row's events that the estimates rest on; None if the outcome has none."""
        response = self.response
        if response.kind != "survival":
            return None if response.kind == "continuous" else response.y
        counts = self.measure.name == "hazard_ratio" or response.y <= (self.horizon or 0)
        return (response.event & counts).astype(float)

    @cached_property
    def target(self) -> Floats:
        return self.fitted.target * self.response.observed

    @cached_property
    def _slopes(self) -> tuple[Floats, Floats]:
        estimand, eta = self.fitted.plan.estimand, np.clip(self.fitted.scores.eta, -CERTAIN, CERTAIN)
        return weight_slope(estimand, eta, self.z), tilt_slope(estimand, eta)

    def sensitivity(self, result: LevelResult) -> Floats:
        """The derivative of a level's estimate in the η of each of its rows."""
        of_weight, of_target = (slope[result.rows] for slope in self._slopes)
        return (
            result.contrast.influence - result.through_target
        ) * of_weight + result.through_target * of_target

    def through_models(self, results: dict[int, LevelResult]) -> Floats:
        """Levels by rows: the influence that acts through the fitted models."""
        fitted = self.fitted
        influence = np.zeros((len(fitted.cohort.levels), len(self.z)))
        if (equations := fitted.scores.equations) is not None and not fitted.is_unadjusted:
            for position, result in results.items():
                influence[position, result.rows] = self.sensitivity(result)
            influence = equations.pass_on(influence)
        for position, result in results.items():
            influence[position, result.rows] += result.through_centring
            influence[position] += self.through_censoring(result)
        return influence

    def through_censoring(self, result: LevelResult) -> Floats | float:
        """Each row's influence through a model of censoring."""
        return 0.0


class MeanContrast(Estimator):
    def _estimate(self, rows: Ints) -> LevelResult:
        y, z, weights = self.response.y[rows], self.z[rows], self.weights[rows]
        return self._weighted(rows, weighted_means(y, z, weights, self.measure.scale))


class RateContrast(Estimator):
    def _estimate(self, rows: Ints) -> LevelResult:
        assert self.response.exposure is not None
        events, time = self.response.y[rows], self.response.exposure[rows]
        return self._weighted(
            rows, weighted_rates(events, time, self.z[rows], self.weights[rows], self.measure.scale)
        )


class _Adjusted(Estimator, ABC):
    def _require_events(self, rows: Ints) -> None:
        """A model's smoothing must not pass off an arm with no events as having a risk to divide by."""
        if self.measure.ratio:
            weighted_means(self.response.y[rows], self.z[rows], self.weights[rows], self.measure.scale)


class AncovaContrast(_Adjusted):
    def _estimate(self, rows: Ints) -> LevelResult:
        self._require_events(rows)
        basis = basis_of(self.fitted.cohort)
        x = basis.features[rows][:, basis.offered_features]
        found = ancova(self.response.y[rows], self.z[rows], self.weights[rows], x, self.measure.scale)
        return LevelResult(rows, found.contrast, found.leverage, through_centring=found.through_centring)


class DoublyRobustContrast(_Adjusted):
    def __init__(
        self, fitted: Fitted, response: Response, options: EffectOptions, horizon: float | None
    ) -> None:
        super().__init__(fitted, response, options, horizon)
        self._models = outcome_models(fitted.cohort, response)
        self._predicted = np.stack([model.predicted for model in self._models])

    def _estimate(self, rows: Ints) -> LevelResult:
        self._require_events(rows)
        y, z, weights = self.response.y[rows], self.z[rows], self.weights[rows]
        found = augmented_means(
            y, z, weights, self.target[rows], self._predicted[:, rows], self.measure.scale
        )
        result = self._weighted(rows, found.contrast)
        return replace(result, through_target=found.through_target, by_prediction=found.by_prediction)

    def through_models(self, results: dict[int, LevelResult]) -> Floats:
        influence = super().through_models(results)
        for arm, model in enumerate(self._models):
            sensitivity = np.zeros_like(influence)
            for position, result in results.items():
                assert result.by_prediction is not None
                sensitivity[position, result.rows] = result.by_prediction[arm] * model.slope[result.rows]
            influence += model.equations.pass_on(sensitivity)
        return influence
