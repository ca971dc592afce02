"""The joint covariance of every level's estimate, from influence values."""

from dataclasses import dataclass

import numpy as np

from sgw.estimation.estimators import Estimator, LevelResult
from sgw.estimation.measures import EffectOptions
from sgw.estimation.selection import chose_its_terms, leftover_bias
from sgw.numerics.inference import by_cluster, student_widening
from sgw.support.arrays import Bools, Floats
from sgw.support.formatting import series
from sgw.support.notes import Note

_LEAST_DIVISOR = 0.1  # separated rows have a leverage of 1


@dataclass(frozen=True, eq=False)
class Uncertainty:
    covariance: Floats  # 0 for a level with no estimate
    kinds: list[str]  # for each level, the variance that was used
    notes: list[Note]
    remarks: dict[int, Note]


def analytic(estimator: Estimator, results: dict[int, LevelResult], options: EffectOptions) -> Uncertainty:
    fitted = estimator.fitted
    cluster, count = fitted.cohort.cluster, len(fitted.cohort.levels)
    modelled = _modelled(estimator, options)
    influence = np.zeros((count, len(estimator.z)))
    if modelled.any():
        influence = estimator.through_models({p: result for p, result in results.items() if modelled[p]})
    for position, result in results.items():
        influence[position, result.rows] += result.contrast.influence
        if options.variance == "auto" and modelled[position]:
            influence[position] /= _divisors(estimator, result)
        if options.variance == "conner" and (robust := influence[position] @ influence[position]) > 0:
            influence[position] *= np.sqrt(result.conner_variance / robust)  # keeps the levels' correlations
        if options.variance == "auto" and cluster is not None:
            clusters = len(np.unique(cluster[result.rows]))
            influence[position] *= np.sqrt(clusters / max(clusters - 1, 1))
    influence = by_cluster(influence, cluster)
    covariance = influence @ influence.T
    if options.variance == "auto" and modelled.any():
        widening = np.where(modelled, student_widening(influence), 1.0)
        covariance *= widening * widening[:, None]
        if chose_its_terms(fitted):
            bias = leftover_bias(estimator, results)
            covariance += bias * bias[:, None]
    otherwise = "conner" if options.variance == "conner" else "robust"
    kinds = ["model" if each else otherwise for each in modelled]
    return Uncertainty(covariance, kinds, _notes(estimator, options, modelled), {})


def _modelled(estimator: Estimator, options: EffectOptions) -> Bools:
    """The levels whose variance allows for the fitted models."""
    fitted = estimator.fitted
    modelled = np.full(len(fitted.cohort.levels), options.variance == "model")
    if options.variance == "auto" and fitted.plan.trim is None:
        modelled[:] = (
            options.augment is not None if fitted.is_unadjusted else fitted.scores.equations is not None
        )
        modelled[list(fitted.scores.ridged)] = False
    return modelled


def _divisors(estimator: Estimator, result: LevelResult) -> Floats:
    """One minus each row's leverage, as in HC3: a fit shrinks the residuals of the rows that it leans on."""
    equations = estimator.fitted.scores.equations
    leverage = np.zeros(len(estimator.z)) if equations is None else equations.leverage.copy()
    leverage[result.rows] = np.maximum(leverage[result.rows], result.leverage)
    return np.maximum(1 - leverage, _LEAST_DIVISOR)


def _notes(estimator: Estimator, options: EffectOptions, modelled: Bools) -> list[Note]:
    fitted = estimator.fitted
    if options.variance == "conner":
        return [
            Note("variance", "Standard errors are those of Conner et al., which take the weights as fixed.")
        ]
    if not modelled.any():
        parts = {"weights": not fitted.is_unadjusted, "outcome models": options.augment == "doubly_robust"}
        fixed = series(part for part, applies in parts.items() if applies)
        ending = ", and take the {fixed} as fixed." if fixed else "."
        return [Note("variance", "Standard errors are robust" + ending, fixed=fixed)]
    is_auto, selected = options.variance == "auto", chose_its_terms(fitted)
    text = "Standard errors allow for the fitted models (M-estimation)"
    text += ", with a small-sample correction." if is_auto else "."
    parts = {
        "the choice of interactions": selected,
        "the trimmed sample": fitted.plan.trim is not None,
        "the strata's boundaries": fitted.plan.strata is not None,
    }
    if given := series(part for part, applies in parts.items() if applies):
        text += " They treat {given} as given."
    if selected and is_auto:
        text += " They are widened where the interactions left out of the model would move an estimate."
    if fitted.scores.ridged and not modelled.all():
        text += " Levels that needed the ridge have robust standard errors, which take the weights as fixed."
    return [Note("variance", text, given=given)]
