"""The design of Thomas, Thomas, Li and Matsouaka (2023), doi:10.1515/em-2022-0131."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from sgw.simulate.design import MOST_ROWS, Design, Population, numbered
from sgw.simulate.outcomes import NormalModel
from sgw.support.arguments import number, whole_number
from sgw.support.arrays import Floats

PROPENSITY_COEFFICIENTS = (0.05, 0.1, 0.1, -0.05, -0.15, -0.15)
OUTCOME_COEFFICIENTS = (-0.5, -0.5, -1.5, 0.8, 0.8, 1.0)


@dataclass(frozen=True)
class PoorOverlap(Design):
    """Thomas et al.'s design: six correlated covariates, an effect of −0.75 on `y`, and no subgroups.

    Args:
        n: Rows (500 or 2,000 in the paper).
        confounding: Scales the covariates' effect on treatment (γ). From 1 to 6 the arms draw apart,
            and the C-index of the propensity score rises from about 0.59 to 0.85.

    Example:
        >>> sgw.simulate.PoorOverlap(confounding=6).truth("ATO").round(2)
          subgroup level     measure  truth
        0  Overall   All  difference  -0.75
    """

    n: int = 500
    confounding: float = 3.0

    def __post_init__(self) -> None:
        whole_number("n", self.n, 20, MOST_ROWS)
        number("confounding", self.confounding)

    def _shape(self) -> tuple[int, int]:
        return self.n, 7

    def _population(self, uniforms: Floats) -> Population:
        normal = ndtri(uniforms)
        x = (normal[:, :1] + normal[:, 1:]) / np.sqrt(2)  # a shared part gives correlations of 0.5
        x[:, 3:] = x[:, 3:] < 0  # the paper does not say which side is 1; this one gives its C-indices
        baseline = numbered(x)
        return Population(
            baseline=baseline,
            logit=0.4 + self.confounding * (x @ PROPENSITY_COEFFICIENTS),
            outcomes={"y": NormalModel(x @ OUTCOME_COEFFICIENTS, effect=-0.75, sd=1.5)},
            covariates=list(baseline.columns),
            subgroups=[],
        )
