"""What a user should be told about finished weights, whichever method made them."""

from collections.abc import Iterator

import numpy as np

from sgw.numerics.estimands import balancing_weights
from sgw.propensity.basis import basis_of
from sgw.propensity.cells import cell_names, level_names, one_arm_cells, shares_before, worst_cell
from sgw.propensity.fitted import Fitted
from sgw.propensity.trimming import kept_range
from sgw.support.errors import listing
from sgw.support.formatting import counted
from sgw.support.notes import Note, legacy, rows_by_arm

#: A weight dominates when it holds this share of its arm, overall or in a level, and ten times its due.
_DOMINANT_OVERALL, _DOMINANT_IN_LEVEL, _TIMES_ITS_DUE = 0.1, 0.3, 10
_POOR_OVERLAP = 0.02
_COARSER = "Define the subgroup more coarsely or, for a Missing level, drop the rows with missing values."


def caveats(fitted: Fitted) -> Iterator[Note]:
    for check in (
        _trimming,
        _thin_levels,
        _extreme_scores,
        _dominant_weights,
        _poor_overlap,
        _off_target,
        _repair,
        _cells,
        _redundant,
    ):
        yield from check(fitted)


def _effective_size(fitted: Fitted, level: int = 0) -> str:
    (control, treated), (controls, treateds) = fitted.sizes.ess[:, level], fitted.sizes.n[:, level]
    return (
        f"The effective sample size is {treated:,.0f} of {treateds:,} treated and {control:,.0f} of "
        f"{controls:,} controls."
    )


def _remedy(fitted: Fitted) -> str:
    if fitted.is_unadjusted:
        return "Check the sampling weights."
    if fitted.plan.estimand in ("ATE", "ATT", "ATC"):
        return "Try overlap weights (estimand='ATO'), trimming, or fewer terms."
    return "Try a smoother model, or trimming."


def _trimming(fitted: Fitted) -> Iterator[Note]:
    if (trim := fitted.plan.trim) is None:
        return
    whole, rest = fitted.whole.z, fitted.cohort.z
    low, high = kept_range(trim, fitted.first.propensity, whole)
    lost = rows_by_arm(int(whole.sum() - rest.sum()), int((~whole).sum() - (~rest).sum()))
    text = f"Trimming to scores from {low:.3g} to {high:.3g} left out {lost}."
    if len(rest) == len(whole) or fitted.plan.method_name == "scores":
        yield legacy(text)
    elif trim.refit:
        yield legacy(f"{text} The model was fitted again on the rest.")
    else:
        yield legacy(f"{text} The model was not fitted again, which can bias inverse probability weights.")


def _thin_levels(fitted: Fitted) -> Iterator[Note]:
    cohort = fitted.cohort
    if (thin := fitted.sizes.n.min(axis=0) < 2).any():
        text = f"An arm has fewer than 2 rows, so no effect can be estimated, in {level_names(cohort, thin)}."
        yield legacy(f"{text} {_COARSER}", warning=True)
    if fitted.separated_levels.any():
        yield legacy(
            "The model separates the arms completely in "
            f"{level_names(cohort, fitted.separated_levels)}, so no "
            "effect can be estimated there and the fit does not count as converged. The other levels' "
            f"estimates stand. {_COARSER} Fewer interactions may also help.",
            warning=True,
        )


def _extreme_scores(fitted: Fitted) -> Iterator[Note]:
    z, extreme = fitted.cohort.z, fitted.extreme
    if not extreme.any():
        return
    text = (
        "The propensity score is 0 or 1 for "
        f"{rows_by_arm(int((extreme & z).sum()), int((extreme & ~z).sum()))}"
    )
    weightless = (fitted.weights[extreme] < 1e-6 * fitted.cohort.sample_weight[extreme]).all()
    if weightless and fitted.plan.method_name != "scores":
        yield legacy(f"{text}, as nobody in the other arm is like them. They get no weight.")
    else:
        cause = (
            ""
            if weightless
            else ": the other arm cannot stand in for them, so the estimand may be out of reach"
        )
        yield legacy(f"{text}{cause}. {_effective_size(fitted)} {_remedy(fitted)}", warning=True)


def _dominant_weights(fitted: Fitted) -> Iterator[Note]:
    share = np.nan_to_num(fitted.sizes.largest_share)
    limit = np.where(np.arange(share.shape[1]) == 0, _DOMINANT_OVERALL, _DOMINANT_IN_LEVEL)
    dominant = (share > limit) & (share * fitted.sizes.n > _TIMES_ITS_DUE)
    if dominant.any():
        level = int(
            dominant.any(axis=0).argmax() if dominant[:, 0].any() else (share * dominant).max(axis=0).argmax()
        )
        arm = int((share * dominant)[:, level].argmax())
        yield legacy(
            f"A single row holds {share[arm, level]:.0%} of the {('control', 'treated')[arm]} "
            "arm's weight in "
            f"{fitted.cohort.level_text(level)}. {_effective_size(fitted, level)} {_remedy(fitted)}",
            warning=True,
        )


def _poor_overlap(fitted: Fitted) -> Iterator[Note]:
    """A sample may hold none of the huge weights that its scores imply, and then looks too precise."""
    if (
        fitted.plan.estimand not in ("ATE", "ATT", "ATC")
        or fitted.scores.by_balance
        or fitted.is_unadjusted
        or fitted.extreme.any()
    ):
        return
    z, target = fitted.cohort.z, fitted.target
    if_swapped = balancing_weights(fitted.plan.estimand, fitted.scores.eta, ~z) * fitted.cohort.sample_weight
    share = if_swapped / target.sum()
    rare = (share > _DOMINANT_OVERALL) & (share * np.where(z, (~z).sum(), z.sum()) > _TIMES_ITS_DUE)
    if (uncovered := target[rare].sum() / target.sum()) > _POOR_OVERLAP:
        yield legacy(
            "Overlap is poor: "
            f"{uncovered:.0%} of the target population has hardly any counterpart in the other "
            f"arm, so the estimates may be biased and their intervals too narrow. {_remedy(fitted)}",
            warning=True,
        )


def _off_target(fitted: Fitted) -> Iterator[Note]:
    if fitted.off_target[0]:
        remedy = "Raise ridge=, or use 'gsbps'." if fitted.plan.method_name == "kgsbps" else _remedy(fitted)
        worst = int(fitted.drift[0].argmax())
        yield legacy(
            "The weighted sample differs from the whole population, most in "
            f"{fitted.cohort.columns[worst].name} "
            f"({fitted.drift[0, worst]:.2f} SD). "
            f"Where effects vary, the overall estimate is not the ATE. {remedy}",
            warning=True,
        )


def _repair(fitted: Fitted) -> Iterator[Note]:
    if (limit := fitted.plan.option("max_asmd")) is None:
        return
    added = sum(term.source == "repair" for term in fitted.scores.terms)
    inflation = fitted.sizes.variance_inflation[0]
    yield legacy(
        f"Balance repair added {counted(added, 'interaction')}; the variance inflation is {inflation:.2f}."
    )
    if above := int((fitted.asmd > limit + 1e-9).sum()):
        plan = fitted.plan
        if plan.strata is not None or (plan.trim is not None and not plan.trim.refit):
            remedy = "The repair acts before strata or trimming change the weights: leave those out."
        elif plan.estimand == "ATO":
            remedy = "More terms would be too many for this sample: raise the limit, or use fewer subgroups."
        else:
            remedy = (
                "Only overlap weights (estimand='ATO') are sure to get there; 'gsbps' balances the others."
            )
        yield legacy(
            f"The repair left {counted(above, 'cell')} above {limit:g}; the worst is "
            f"{worst_cell(fitted.cohort, fitted.asmd)}. {remedy}",
            warning=True,
        )


def _cells(fitted: Fitted) -> Iterator[Note]:
    cohort = fitted.cohort
    covariate = np.arange(len(cohort.columns)) < len(cohort.covariates)
    if (cells := one_arm_cells(cohort) & covariate).any():
        yield legacy(f"These categories occur in one arm only: {cell_names(cohort, cells)}.")
    # That a level has none of its own variable's other categories is no news.
    sources = {subgroup.name: subgroup.columns for subgroup in cohort.roles.subgroups}
    own = np.array(
        [[c.variable in sources.get(name, ()) for c in cohort.columns] for name, _ in cohort.levels]
    )
    if (cells := (shares_before(cohort) == 0).all(axis=0) & covariate & ~own.astype(bool)).any():
        yield legacy(f"These categories are absent from a level: {cell_names(cohort, cells)}.")


def _redundant(fitted: Fitted) -> Iterator[Note]:
    cohort = fitted.cohort
    if fitted.plan.method_name in ("unadjusted", "scores"):
        return
    used = {cohort.covariates[j].variable for j in basis_of(cohort).offered}
    if idle := [name for name in cohort.roles.covariates if name not in used]:
        yield legacy(
            f"Left out of the model, being constant or determined by other covariates: {listing(idle)}."
        )
