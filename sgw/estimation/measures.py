"""What can be asked of `effects`, and which requests make sense."""

from dataclasses import dataclass
from typing import Any

from sgw.data.outcomes import Response
from sgw.numerics.contrast import Scale
from sgw.propensity.fitted import Fitted
from sgw.support.arguments import choice, number, seed_number, whole_number
from sgw.support.errors import InputError, listing


@dataclass(frozen=True)
class Measure:
    name: str
    title: str
    kinds: tuple[str, ...]
    scale: Scale = "identity"

    @property
    def ratio(self) -> bool:
        return self.scale != "identity"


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
            wrapper = (
                "sgw.Survival(time, status)" if "survival" in MEASURES[name].kinds else "sgw.Binary(column)"
            )
            other = "" if kind == "survival" else f", or name the outcome with {wrapper}"
            raise InputError(
                f"{name!r} is no measure for a {kind} outcome. Choose from {listing(fitting)}{other}."
            )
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
            raise InputError("augment= is for continuous and binary outcomes. Leave it out for survival.")
        if self.augment == "ancova" and not fitted.is_unadjusted:
            raise InputError(
                "ANCOVA adjusts a randomised comparison in place of weighting. Use study.fit('unadjusted'), "
                "or augment='doubly_robust' to add an outcome model to these weights."
            )
        if self.variance == "conner" and self.measure.name != "rmst":
            raise InputError("The variance 'conner' is for the measure 'rmst' alone. Use 'auto' or 'robust'.")
        if self.variance == "conner" and fitted.cohort.cluster is not None:
            raise InputError(
                "The variance 'conner' treats rows as independent, so it cannot use cluster. Use 'robust'."
            )
        if self.variance == "model" and fitted.scores.equations is None and not fitted.is_unadjusted:
            plan = fitted.plan
            cause = (
                "trimming without a refit" if fitted.first.equations is not None else repr(plan.method_name)
            )
            raise InputError(
                f"The variance 'model' needs smooth equations that the scores solve, and {cause} gives none. "
                "Use 'robust' or 'bootstrap'."
            )
