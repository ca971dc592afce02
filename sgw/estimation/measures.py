"""What can be asked of `effects`, and which requests make sense."""

from dataclasses import dataclass
from typing import Any

from sgw.data.response import Response
from sgw.propensity.fitted import Fitted
from sgw.results import Measure
from sgw.support.arguments import choice, number, seed_number, whole_number
from sgw.support.errors import InputError, listing
from sgw.support.wording import Remedy

#: The first that fits a kind of outcome is its default.
MEASURES = {
    measure.name: measure
    for measure in (
        Measure("difference", "Difference", ("continuous", "binary")),
        Measure("risk_ratio", "Risk ratio", ("binary",), "log"),
        Measure("odds_ratio", "Odds ratio", ("binary",), "logit"),
        Measure("rmst", "Restricted mean survival difference", ("survival",)),
        Measure("hazard_ratio", "Hazard ratio", ("survival",), "log"),
        Measure("survival_difference", "Survival difference", ("survival",)),
    )
}
VARIANCES = ("auto", "robust", "model", "bootstrap", "conner")
AUGMENTATIONS = ("doubly_robust", "ancova")
MAX_DRAWS = 100_000


@dataclass(frozen=True)
class EffectOptions:
    """The arguments of `effects` besides the outcome."""

    measure: Measure
    variance: str
    confidence: float
    augment: str | None
    draws: int
    seed: int

    @classmethod
    def of(
        cls, kind: str, measure: Any, variance: Any, confidence: Any, augment: Any, draws: Any, seed: Any
    ) -> "EffectOptions":
        fitting = [name for name, each in MEASURES.items() if kind in each.kinds]
        name = fitting[0] if measure is None else choice("measure", measure, MEASURES)
        if name not in fitting:
            raise _wrong_measure(name, kind, fitting)
        return cls(
            MEASURES[name],
            choice("variance", variance, VARIANCES),
            number("confidence", confidence, 0, 1),
            None if augment is None else choice("augmentation", augment, AUGMENTATIONS),
            whole_number("draws", draws, 2, MAX_DRAWS),
            seed_number(seed),
        )

    def check(self, fitted: Fitted, response: Response) -> None:
        if self.augment is not None and response.kind == "survival":
            raise InputError(
                "An outcome model cannot be added for survival.",
                Remedy("Leave out augment=.", explorer="Set Outcome model to None."),
            )
        if self.augment == "ancova" and not fitted.is_unadjusted:
            raise InputError(
                "ANCOVA adjusts a randomised comparison, in place of weighting.",
                Remedy(
                    "Use study.fit('unadjusted'), or add an outcome model with augment='doubly_robust'.",
                    explorer="Set Method to unadjusted, or Outcome model to Doubly robust.",
                ),
            )
        if self.variance == "conner" and self.measure.name != "rmst":
            raise InputError(
                "Conner's variance is only for the restricted mean survival time.",
                Remedy("Use the measure 'rmst', or variance='auto'.", explorer="Set Variance to Automatic."),
            )
        if self.variance == "conner" and fitted.cohort.cluster is not None:
            raise InputError(
                "Conner's variance treats rows as independent, so it cannot allow for clusters.",
                Remedy("Use variance='robust'.", explorer="Set Variance to Robust."),
            )
        if self.variance == "model" and fitted.scores.equations is None and not fitted.is_unadjusted:
            trimmed = fitted.first.equations is not None
            cause = "trimming without a refit" if trimmed else repr(fitted.plan.method_name)
            raise InputError(
                f"A model-based variance needs estimating equations for the scores, and {cause} gives none.",
                Remedy(
                    "Use variance='robust' or 'bootstrap'.", explorer="Set Variance to Robust or Bootstrap."
                ),
            )


def _wrong_measure(name: str, kind: str, fitting: list[str]) -> InputError:
    wrapper = "sgw.Survival(time, status)" if "survival" in MEASURES[name].kinds else "sgw.Binary(column)"
    other = "" if kind == "survival" else f", or name the outcome with {wrapper}"
    return InputError(
        f"{name!r} is not a measure for a {kind} outcome.",
        Remedy(f"Choose from {listing(fitting)}{other}.", explorer="Choose another Measure."),
    )
