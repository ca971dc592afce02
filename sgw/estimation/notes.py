"""What a user should be told about a whole table of effects."""

from collections.abc import Iterator

import numpy as np

from sgw.data.outcomes import Survival
from sgw.estimation.estimators import Estimator
from sgw.estimation.measures import EffectOptions
from sgw.propensity.cells import levels_named
from sgw.propensity.fitted import Fitted
from sgw.support.arrays import Floats
from sgw.support.notes import Note
from sgw.support.wording import Count, Share, column_named

#: The notes of a fit that already say why a level has no estimate.
_EXPLAIN_A_GAP = ("too_few_people", "separated_levels")


def about_estimator(estimator: Estimator, options: EffectOptions) -> Iterator[Note]:
    fitted, response = estimator.fitted, estimator.response
    if options.augment == "doubly_robust":
        yield Note(
            "doubly_robust",
            "The estimates are doubly robust, with a {model} outcome model of main effects in each arm.",
            model="logistic" if response.kind == "binary" else "linear",
        )
    if options.augment == "ancova":
        yield Note(
            "ancova",
            "The estimates are adjusted for the covariates by least squares in each arm and level (ANCOVA).",
        )
    if isinstance(response.outcome, Survival):
        yield from _about_survival(estimator, chosen=response.outcome.horizon is None)
    if (cluster := fitted.cohort.roles.cluster) is not None:
        yield Note(
            "clustered", "Standard errors allow for clustering by {column}.", column=column_named(cluster)
        )
    if fitted.cohort.partitions and fitted.plan.estimand != "ATE" and not fitted.is_unadjusted:
        yield Note(
            "own_populations",
            "Under the {estimand} each level has a target population of its own. A difference between levels "
            "can reflect those populations as well as effect modification.",
            estimand=fitted.plan.estimand,
        )


def _about_survival(estimator: Estimator, chosen: bool) -> Iterator[Note]:
    template = "The horizon is {horizon:.10g}"
    template += ", the longest that the follow-up of every level supports." if chosen else "."
    if estimator.measure.name == "hazard_ratio":
        template += (
            " The hazard ratio uses the whole follow-up; the arms' values are survival at the horizon."
        )
    yield Note("horizon", template, horizon=estimator.horizon)
    response = estimator.response
    arms = (response.observed & arm for arm in (estimator.z, ~estimator.z))
    treated, control = (Share((~response.event[arm]).sum() / max(arm.sum(), 1)) for arm in arms)
    yield Note(
        "censoring",
        "The estimates assume that censoring is unrelated to prognosis within each arm and level, and that "
        "there are no competing risks. {treated} of the treated and {control} of controls are censored.",
        treated=treated,
        control=control,
    )


def about_levels(fitted: Fitted, values: Floats, se: Floats, remarked: list[bool]) -> Iterator[Note]:
    lost = np.isnan(se)
    unexplained = lost.copy()
    for note in fitted.notes:
        if note.kind in _EXPLAIN_A_GAP:
            unexplained[[fitted.design.position(*level) for level in note.levels]] = False
            yield note  # the same note again, so that it warns here too but is listed once
    if unexplained.any():
        what = "No effect" if np.isnan(values[unexplained]).all() else "No effect or no interval"
        template = what + " can be estimated in {levels}: the table of estimates says why."
        if unexplained[1:].any():
            template += " Heterogeneity is tested among the other levels."
        levels = levels_named(fitted.cohort, unexplained)
        yield Note("not_estimable", template, warning=True, tells_size=True, levels=levels)
    if flagged := int((np.array(remarked) & ~lost).sum()):
        yield Note(
            "flagged_estimates",
            "Read {flagged:estimate} with care: the table of estimates says why.",
            flagged=Count(flagged),
        )
