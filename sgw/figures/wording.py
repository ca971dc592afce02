"""The words around a chart."""

from collections.abc import Iterable

from sgw.data.cohort import Cohort
from sgw.data.outcomes import Survival
from sgw.estimation.estimates import Estimates
from sgw.propensity.fitted import Fitted
from sgw.support.formatting import number_text

_VARIANCES = {
    "robust": "robust",
    "model": "model-based",
    "bootstrap": "bootstrap",
    "conner": "Conner's",
}
_AUGMENTATIONS = {None: "", "doubly_robust": "doubly robust", "ancova": "adjusted by ANCOVA"}


def design_text(fitted: Fitted, *more: str) -> str:
    """The subtitle: method, estimand and arms, then what is particular to the chart."""
    method = "" if fitted.is_unadjusted else fitted.method_text
    return _joined(method, fitted.estimand_text, fitted.arms_text, *more)


def when(fitted: Fitted, weighted: bool) -> str:
    return "after weighting" if weighted else "unadjusted" if fitted.is_unadjusted else "before weighting"


def arm_names(cohort: Cohort) -> tuple[str, str]:
    treatment = cohort.roles.label(cohort.roles.treatment)
    return f"Treated ({treatment} = {cohort.treated_name})", f"Control ({treatment} = {cohort.control_name})"


def effect_name(estimates: Estimates) -> str:
    """The measure, with its direction."""
    horizon = number_text(estimates.horizon or 0)
    return {
        "difference": f"{'Risk' if estimates.response.kind == 'binary' else 'Mean'} difference, "
        "treated − control",
        "risk_ratio": "Risk ratio, treated ÷ control",
        "odds_ratio": "Odds ratio, treated ÷ control",
        "hazard_ratio": "Hazard ratio, treated ÷ control",
        "rmst": f"Difference in restricted mean survival time to {horizon}, treated − control",
        "survival_difference": f"Difference in survival at {horizon}, treated − control",
    }[estimates.measure.name]


def augmentation(estimates: Estimates) -> str:
    return _AUGMENTATIONS[estimates.options.augment]


def estimand_text(estimates: Estimates) -> str:
    """ANCOVA starts from an unadjusted fit, and its estimates are adjusted all the same."""
    fitted = estimates.fitted
    if fitted.is_unadjusted and estimates.options.augment:
        return "no propensity weights"
    return fitted.estimand_text


def outcome_name(estimates: Estimates) -> str:
    response, roles = estimates.response, estimates.fitted.cohort.roles
    outcome = response.outcome
    if isinstance(outcome, Survival):
        status = roles.label(outcome.status)
        if outcome.event is not None:
            return f"time to {status} = {outcome.event}"
        return f"time to event ({status})"
    event = getattr(outcome, "event", None)
    return response.label if event is None else f"{response.label} = {event}"


def outcome_heading(estimates: Estimates) -> str:
    return f"{estimates.measure.title} for {outcome_name(estimates)}"


def effect_title(estimates: Estimates) -> str:
    roles = estimates.fitted.cohort.roles
    return f"Effect of {roles.label(roles.treatment)} on {outcome_name(estimates)}"


def estimates_text(estimates: Estimates) -> str:
    """The subtitle of a forest plot."""
    fitted = estimates.fitted
    method = "" if fitted.is_unadjusted else fitted.method_text
    return _joined(method, augmentation(estimates), estimand_text(estimates), fitted.arms_text)


def interval_source(designs: Iterable[Estimates]) -> str:
    used = dict.fromkeys(_VARIANCES[name] for estimates in designs for name in estimates.variances)
    return f"Intervals use {' or '.join(used)} standard errors."


def _joined(*parts: str) -> str:
    return " · ".join(filter(None, parts))
