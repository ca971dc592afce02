"""A randomised trial with prognostic covariates."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit, ndtri

from sgw.simulate.design import MOST_ROWS, Design, Population, check_share, numbered
from sgw.simulate.outcomes import LogisticModel, NormalModel
from sgw.support.arguments import number, whole_number
from sgw.support.arrays import Floats


@dataclass(frozen=True)
class RandomisedTrial(Design):
    """A trial with eight prognostic covariates, half of them binary, and a subgroup `s` of 30%.

    The outcome `y` has an SD of 1 inside each arm and subgroup. The binary outcome `event` has log odds
    of twice the mean of `y`, less 1.

    Args:
        n: Rows.
        allocation: The chance of being assigned to treatment.
        explained: The share of the variance of `y` that the covariates explain.
        effect: What treatment adds to `y` outside the subgroup.
        heterogeneity: What the subgroup adds to that effect.

    Example:
        >>> design = sgw.simulate.RandomisedTrial(effect=-0.5, heterogeneity=0.5)
        >>> design.truth("ATE")["truth"].round(2).tolist()
        [-0.35, -0.5, 0.0]
    """

    n: int = 500
    allocation: float = 0.5
    explained: float = 0.5
    effect: float = -0.3
    heterogeneity: float = 0.0

    def __post_init__(self) -> None:
        whole_number("n", self.n, 20, MOST_ROWS)
        number("allocation", self.allocation, 0, 1)
        check_share("explained", self.explained)
        number("effect", self.effect)
        number("heterogeneity", self.heterogeneity)

    def _shape(self) -> tuple[int, int]:
        return self.n, 9

    def _population(self, uniforms: Floats) -> Population:
        s = (uniforms[:, 0] < 0.3).astype(int)
        normal, binary = ndtri(uniforms[:, 1:5]), uniforms[:, 5:] < 0.3
        standardised = np.hstack([normal, (binary - 0.3) / np.sqrt(0.3 * 0.7)])
        untreated = np.sqrt(self.explained / 8) * standardised.sum(axis=1) + 0.5 * s
        effect = self.effect + self.heterogeneity * s
        baseline = numbered(np.hstack([normal, binary]))
        return Population(
            baseline=baseline.assign(s=s),
            logit=np.full(len(s), logit(self.allocation)),
            outcomes={
                "y": NormalModel(untreated, effect, sd=np.sqrt(1 - self.explained)),
                "event": LogisticModel(2 * untreated - 1, 2 * effect),
            },
            covariates=list(baseline.columns),
            subgroups=["s"],
        )
