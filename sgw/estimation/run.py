"""From a fit, an outcome and a question to `Estimates`."""

from collections.abc import Iterator

import numpy as np

from sgw.data.outcomes import Response, Survival
from sgw.estimation.bootstrap import bootstrap
from sgw.estimation.estimates import Estimates
from sgw.estimation.estimators import Estimator, LevelResult, estimator_for
from sgw.estimation.flags import clusters_by_arm, flags
from sgw.estimation.follow_up import FollowUp
from sgw.estimation.measures import EffectOptions
from sgw.estimation.variance import analytic
from sgw.numerics.balance import Sizes
from sgw.numerics.contrast import NotEstimable
from sgw.propensity.cells import level_names
from sgw.propensity.fitted import Fitted
from sgw.support.arrays import Floats
from sgw.support.formatting import counted
from sgw.support.notes import Note
from sgw.support.progress import OnProgress
from sgw.support.threads import one_thread

_UNSOLVED = "the propensity model did not converge"


def estimate(
    fitted: Fitted, response: Response, options: EffectOptions, n_jobs: int | None, on_progress: OnProgress
) -> Estimates:
    """`response` is on the rows of `fitted.whole`."""
    options.check(fitted, response)
    cohort, horizon = fitted.cohort, None
    if isinstance(response.outcome, Survival):
        horizon = response.outcome.horizon or FollowUp(fitted, response.take(fitted.kept)).default_horizon()
    with one_thread():
        estimator = estimator_for(fitted, response, options, horizon)
        outcomes = estimator.results()
        results = {
            position: found for position, found in enumerate(outcomes) if isinstance(found, LevelResult)
        }
        if options.variance == "bootstrap":
            spread = bootstrap(fitted, response, options, horizon, list(results), n_jobs, on_progress)
        else:
            spread = analytic(estimator, results, options)
        observed = estimator.response.observed
        sizes = (
            fitted.sizes
            if observed.all()
            else Sizes.of(cohort.members[observed], cohort.z[observed], fitted.weights[observed])
        )
        remarks = flags(estimator, results, options, sizes)

    values, se = np.full((2, len(outcomes)), np.nan)
    arms = np.empty((2, len(outcomes)))
    for position, found in enumerate(outcomes):
        if isinstance(found, NotEstimable):
            arms[:, position], remarks[position] = (found.control, found.treated), [f"not estimable: {found}"]
            continue
        arms[:, position], values[position] = (
            (found.contrast.control, found.contrast.treated),
            found.contrast.value,
        )
        se[position] = _standard_error(estimator, found, spread.covariance[position, position])
        remarks[position] += [spread.remarks[position]] if position in spread.remarks else []
        if np.isnan(se[position]):
            remarks[position].insert(0, "no interval: the variance cannot be estimated")
        if not fitted.scores.converged and (position in fitted.scores.ridged or not fitted.scores.ridged):
            remarks[position].append(
                "exact balance has no solution here" if fitted.scores.ridged else _UNSOLVED
            )
    texts = ["; ".join(remarks[position]) for position in range(len(outcomes))]
    notes = (
        *response.notes,
        *_about(estimator, options),
        *spread.notes,
        *_about_rows(fitted, values, se, texts),
    )
    return Estimates(
        fitted,
        estimator.response,
        options,
        horizon,
        sizes.n,
        arms,
        values,
        spread.covariance,
        se,
        spread.kinds,
        texts,
        notes,
    )


def _standard_error(estimator: Estimator, result: LevelResult, variance: float) -> float:
    """NaN where all that is left is rounding error, or where an arm is a single cluster."""
    contrast = result.contrast
    size = 1.0 if estimator.measure.ratio else max(abs(contrast.treated), abs(contrast.control))
    usable = np.sqrt(variance) > 1e-13 * size and clusters_by_arm(estimator, result) != 1
    return float(np.sqrt(variance)) if usable else np.nan


def _about(estimator: Estimator, options: EffectOptions) -> Iterator[Note]:
    fitted, response = estimator.fitted, estimator.response
    if options.augment == "doubly_robust":
        kind = "logistic" if response.kind == "binary" else "linear"
        yield Note(
            f"The estimates are doubly robust, with a {kind} outcome model of main effects in each arm."
        )
    if options.augment == "ancova":
        yield Note(
            "The estimates are adjusted by least squares on the covariates in each arm of each "
            "level (ANCOVA)."
        )
    if isinstance(response.outcome, Survival):
        chosen = (
            "" if response.outcome.horizon else ", the longest that the follow-up of every level supports"
        )
        use = " The hazard ratio uses the whole follow-up; the arms' values are survival at the horizon."
        yield Note(
            "The horizon is "
            f"{estimator.horizon:.10g}{chosen}.{use * (options.measure.name == 'hazard_ratio')}"
        )
        arms = (response.observed & arm for arm in (estimator.z, ~estimator.z))
        treated, control = ((~response.event[arm]).sum() / max(arm.sum(), 1) for arm in arms)
        yield Note(
            "The estimates assume that censoring is unrelated to prognosis within each arm and "
            "level, and that "
            "there are no competing risks. "
            f"{treated:.0%} of the treated and {control:.0%} of controls are censored."
        )
    if (cluster := fitted.cohort.roles.cluster) is not None:
        yield Note(f"Standard errors allow for clustering by {cluster!r}.")
    if fitted.cohort.partitions and fitted.plan.estimand != "ATE" and not fitted.is_unadjusted:
        yield Note(
            f"Under the {fitted.plan.estimand} each level has a target population of its own, so a "
            "difference between "
            "levels can reflect those populations as well as effect modification."
        )


def _about_rows(fitted: Fitted, values: Floats, se: Floats, texts: list[str]) -> Iterator[Note]:
    if (lost := np.isnan(se)).any():
        what = "No effect" if np.isnan(values[lost]).all() else "No effect or no interval"
        tests = " Heterogeneity is tested among the other levels." * bool(lost[1:].any())
        yield Note(
            f"{what} can be estimated in {level_names(fitted.cohort, lost)}: see the table's notes.{tests}",
            True,
        )
    if flagged := sum(bool(text) for text, gone in zip(texts, lost, strict=True) if not gone):
        yield Note(f"Read {counted(flagged, 'estimate')} with care: see the table's notes.")
