"""From a fit and an outcome to an effect result."""

from dataclasses import replace

import numpy as np

from sgw.data.outcomes import Survival
from sgw.data.response import Response
from sgw.estimation.bootstrap import bootstrap
from sgw.estimation.choice import estimator_for
from sgw.estimation.descriptions import inference_of, outcome_info
from sgw.estimation.estimators import Estimator, LevelResult
from sgw.estimation.follow_up import FollowUp
from sgw.estimation.horizon import DefaultHorizon
from sgw.estimation.imbalance import about_imbalance
from sgw.estimation.measures import EffectOptions, difference_beside
from sgw.estimation.notes import about_differences, about_estimator, about_few_events, about_levels
from sgw.estimation.remarks import NO_INTERVAL, clusters_by_arm, not_estimable, remarks_on
from sgw.estimation.summaries import EffectSummaries
from sgw.estimation.variance import Uncertainty, analytic
from sgw.numerics.balance import Sizes
from sgw.numerics.contrast import NoEvents, NotEstimable
from sgw.propensity.fitted import Fitted
from sgw.results import EffectResult, JointEstimates
from sgw.support.arrays import Floats, Ints
from sgw.support.progress import OnProgress, silent
from sgw.support.threads import one_thread


def estimate(
    fitted: Fitted, response: Response, options: EffectOptions, n_jobs: int | None, on_progress: OnProgress
) -> EffectSummaries:
    """`response` is on the rows of `fitted.whole`."""
    options.check(fitted, response)
    horizon = None
    if isinstance(response.outcome, Survival):
        horizon = (
            response.outcome.horizon or DefaultHorizon.of(FollowUp(fitted, response.take(fitted.kept))).time
        )
    with one_thread():
        estimator = estimator_for(fitted, response, options, horizon)
        attempts = estimator.results()
        results = {
            position: found for position, found in enumerate(attempts) if isinstance(found, LevelResult)
        }
        if options.variance == "bootstrap":
            spread = bootstrap(estimator, results, response, options, n_jobs, on_progress)
        else:
            spread = analytic(estimator, results, options)
        sizes = _sizes(estimator)
        remarks = remarks_on(estimator, results, options, sizes)

    values, variance = np.full((2, len(attempts)), np.nan)
    arm_values = np.empty((2, len(attempts)))
    for position, found in enumerate(attempts):
        if isinstance(found, NotEstimable):
            arm_values[:, position], remarks[position] = (
                (found.control, found.treated),
                [not_estimable(found)],
            )
            continue
        arm_values[:, position] = found.contrast.control, found.contrast.treated
        values[position] = found.contrast.value
        if _is_usable(estimator, found, spread.covariance[position, position]):
            variance[position] = spread.covariance[position, position]
        else:
            remarks[position].insert(0, NO_INTERVAL)
        if position in spread.remarks:
            remarks[position].append(spread.remarks[position])

    covariance = spread.covariance.copy()
    np.fill_diagonal(covariance, variance)
    remarked = [bool(remarks[position]) for position in range(len(attempts))]
    result = EffectResult(
        fitted.design,
        outcome_info(estimator.response, response, fitted.cohort.roles, horizon),
        options.measure,
        inference_of(fitted, options),
        sizes.n,
        arm_values,
        values[None],
        covariance,
        tuple(spread.kinds),
        {(0, position): tuple(notes) for position, notes in remarks.items() if notes},
        (
            *response.notes,
            *about_imbalance(fitted),
            *about_estimator(estimator, options),
            *spread.notes,
            *about_levels(fitted, values, variance, remarked),
            *about_few_events(fitted, remarks, options.measure, response.sort),
        ),
        corrected=_corrected(spread, values, variance, fitted.cohort.sampling.df),
        events=_events(estimator),
    )
    if any(isinstance(found, NoEvents) for found in attempts[1:]):
        result = with_differences(result, fitted, response, options)
    return EffectSummaries(result, fitted, estimator.response, response, options)


def _corrected(spread: Uncertainty, values: Floats, variance: Floats, df: float) -> JointEstimates | None:
    if spread.correction is None:
        return None
    bias, covariance = spread.correction
    return JointEstimates((values - bias)[None], covariance, df).only(np.isfinite(variance))


def with_differences(
    result: EffectResult, fitted: Fitted, response: Response, options: EffectOptions
) -> EffectResult:
    """A level with no events in an arm may be the very one whose effect differs, so it must not drop out."""
    measure = difference_beside(options.measure, response.sort)
    variance = "auto" if options.variance == "bootstrap" else options.variance
    differences = estimate(
        fitted, response, replace(options, measure=measure, variance=variance), None, silent
    )
    result = replace(result, differences=differences.result.tested)
    return replace(result, notes=about_differences(fitted, result))


def _events(estimator: Estimator) -> Ints | None:
    if (events := estimator.events) is None:
        return None
    cohort, rows = estimator.fitted.cohort, np.flatnonzero(events)
    by_arm = [(events[rows] * arm[rows]) @ cohort.members[rows] for arm in (~cohort.z, cohort.z)]
    return np.rint(by_arm).astype(np.intp)


def _sizes(estimator: Estimator) -> Sizes:
    """Of the people who have an outcome."""
    fitted, observed = estimator.fitted, estimator.response.observed
    if observed.all():
        return fitted.sizes
    return Sizes.of(fitted.cohort.members[observed], fitted.cohort.z[observed], fitted.weights[observed])


def _is_usable(estimator: Estimator, result: LevelResult, variance: float) -> bool:
    """False where all that is left is rounding error, or where an arm is a single cluster."""
    contrast = result.contrast
    size = 1.0 if estimator.measure.ratio else max(abs(contrast.treated), abs(contrast.control))
    return bool(np.sqrt(variance) > 1e-13 * size) and clusters_by_arm(estimator, result) != 1
