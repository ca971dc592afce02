"""The methods paragraphs on the outcomes: each estimator, its intervals and its assumptions."""

from collections.abc import Iterable, Iterator, Sequence

from sgw.estimation.estimates import Estimates
from sgw.estimation.selection import chose_its_terms
from sgw.figures.options import has_weights
from sgw.figures.wording import outcome_name
from sgw.propensity.fitted import Fitted
from sgw.support.formatting import number_text

_MEASURES = {
    "difference": "the difference between the arms' {weighted}{values}",
    "risk_ratio": "the ratio of the arms' {weighted}risks",
    "odds_ratio": "the marginal odds ratio of the arms' {weighted}risks",
    "rmst": (
        "the difference in restricted mean survival time: the area between the arms' {weighted}Kaplan–Meier "
        "curves up to time {horizon}"
    ),
    "survival_difference": "the difference between the arms' {weighted}Kaplan–Meier curves at time {horizon}",
    "hazard_ratio": (
        "the marginal hazard ratio of a {weighted}Cox model on treatment alone, over the whole follow-up and "
        "with Efron's method for ties"
    ),
}
_AUGMENTATIONS = {
    "doubly_robust": "The estimates were augmented with a {model} outcome model in each arm (doubly robust).",
    "ancova": "The estimates were adjusted for the covariates by least squares in each arm and "
    "level (ANCOVA).",
}
_VARIANCES = {
    "robust": "robust standard errors{fixed}",
    "model": "standard errors that allow for the fitted models (M-estimation{corrected})",
    "bootstrap": "the standard error of {draws:,} bootstrap draws (seed {seed})",
    "conner": "the standard errors of Conner et al.{fixed}",
}


def outcome_paragraphs(fitted: Fitted, outcomes: Sequence[Estimates]) -> list[str]:
    parts: list[Iterable[str]] = [[*_estimator(each), _intervals(each)] for each in outcomes]
    if outcomes and fitted.cohort.partitions:
        parts.append(_heterogeneity(fitted))
    return [" ".join(sentences) for sentences in parts]


def _estimator(estimates: Estimates) -> Iterator[str]:
    response, question = estimates.response, estimates.options
    measure = _MEASURES[estimates.measure.name].format(
        weighted="weighted " * has_weights(estimates.fitted),
        values="risks" if response.kind == "binary" else "means",
        horizon=number_text(estimates.horizon or 0),
    )
    where = ", overall and in each level," * bool(estimates.fitted.cohort.partitions)
    yield f"The effect on {outcome_name(estimates)} was estimated{where} as {measure}."
    if question.augment is not None:
        yield _AUGMENTATIONS[question.augment].format(
            model="logistic" if response.kind == "binary" else "linear"
        )
    if not response.observed.all():
        yield "Rows with no outcome were left out of these estimates; the weights were not refitted."
    if response.kind == "survival":
        yield (
            "This assumes that censoring is unrelated to prognosis within each arm and level, and that there "
            "are no competing risks."
        )


def _intervals(estimates: Estimates) -> str:
    fitted, question = estimates.fitted, estimates.options
    allowance = " and an allowance for the interactions left out" * chose_its_terms(fitted)
    fields = {
        **vars(question),
        "fixed": ", which take the weights as fixed" * (not fitted.is_unadjusted),
        "corrected": f", with a small-sample correction{allowance}" * (question.variance == "auto"),
    }
    kinds = [_VARIANCES[kind].format(**fields) for kind in dict.fromkeys(estimates.variances)]
    scale = " on the log scale" * estimates.measure.ratio
    cluster = fitted.cohort.roles.cluster
    clustered = (
        "" if cluster is None else f" They allow for clustering by {fitted.cohort.roles.label(cluster)}."
    )
    return (
        f"The {100 * estimates.confidence:g}% intervals{scale} use "
        f"{', or in some levels '.join(kinds)}.{clustered}"
    )


def _heterogeneity(fitted: Fitted) -> Iterator[str]:
    yield (
        "Whether a variable's levels share one effect was tested with a Wald test (for ratios on the log "
        "scale), also with Holm's adjustment over the variables. The intervals are not adjusted for "
        "multiplicity."
    )
    if fitted.plan.estimand != "ATE" and not fitted.is_unadjusted:
        population = "overlap" if fitted.plan.estimand == "ATO" else "target"
        yield (
            f"Each level has its own {population} population, so the test can reflect differences between "
            "those populations as well as effect modification."
        )
