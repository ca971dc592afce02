"""The designs of Yang's dissertation on causal subgroup analysis, sections 2.5.1 and 3.4.1."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from sgw.simulate.design import MOST_ROWS, Design, Population, check_share, numbered
from sgw.simulate.outcomes import NormalModel, SurvivalModel, Weibull
from sgw.support.arguments import number, whole_number
from sgw.support.arrays import Floats
from sgw.support.errors import InputError

ODDS_RATIOS = (1.25, 1.25, 1.5, 1.5, 1.75, 1.75, 2, 2, 1, 1)
HAZARD_RATIOS = (1, 1, 1.5, 1.5, 1.75, 1.75, 2, 2, 1.25, 1.25)


@dataclass(frozen=True)
class YangContinuous(Design):
    """Yang's design for a continuous outcome `y`: confounding is weaker inside two overlapping subgroups.

    Args:
        n: Rows.
        n_covariates: Half are normal and half binary (P: 18 or 48 in the paper).
        confounder_share: The share of them that confound, rounded to a whole number (ψ: 0.25 or 0.75).
        confounding: Scales their coefficients (γ: 1, 1.25 or 1.5).
        interaction: The share of their effect on treatment that each subgroup takes away
            (κ: 0.25, 0.5 or 0.75). At 0 the main-effects model is correct.
        heterogeneity: What each subgroup adds to the effect of −1 (β: 0 or 0.5).

    Example:
        >>> design = sgw.simulate.YangContinuous(confounder_share=0.75, interaction=0.5)
        >>> fit = design.sample(seed=1).fit("logistic_interactions")
    """

    n: int = 3000
    n_covariates: int = 18
    confounder_share: float = 0.25
    confounding: float = 1.0
    interaction: float = 0.75
    heterogeneity: float = 0.5

    def __post_init__(self) -> None:
        whole_number("n", self.n, 50, MOST_ROWS)
        whole_number("n_covariates", self.n_covariates, 2, 200)
        if self.n_covariates % 2:
            raise InputError(f"n_covariates must be even, as half are binary, not {self.n_covariates}.")
        check_share("confounder_share", self.confounder_share)
        for name in ("confounding", "interaction", "heterogeneity"):
            number(name, getattr(self, name))

    def _shape(self) -> tuple[int, int]:
        return self.n, self.n_covariates + 2

    def _population(self, uniforms: Floats) -> Population:
        half = self.n_covariates // 2
        s = (uniforms[:, :2] < 0.25).astype(int)
        x = np.hstack([ndtri(uniforms[:, 2 : 2 + half]), uniforms[:, 2 + half :] < 0.3])
        confounders = round(self.confounder_share * half)
        slopes = np.pad(self.confounding * np.linspace(0.25, 0.5, confounders), (0, half - confounders))
        risk, memberships = x @ np.tile(slopes, 2), s.sum(axis=1)
        baseline = numbered(x)
        return Population(
            baseline=baseline.assign(s1=s[:, 0], s2=s[:, 1]),
            logit=-2 + memberships + risk * (1 - self.interaction * memberships),
            outcomes={"y": NormalModel(risk + 0.8 * memberships, -1 + self.heterogeneity * memberships)},
            covariates=list(baseline.columns),
            subgroups=["s1", "s2"],
        )


@dataclass(frozen=True)
class YangSurvival(Design):
    """Yang's design for times to event: ten normal covariates, two of which define the subgroups.

    The outcome `proportional` has proportional hazards given the covariates; in `crossing` the arms have
    Weibull times of different shapes. About half of the rows are censored, and the horizon is 365.

    Args:
        n: Rows (1,000 or 3,000 in the paper).
        confounding: Scales the covariates' effect on treatment (γ: 0.5 or 1).
        interaction: The share of that effect that each subgroup takes away (κ: 0.25 or 0.5).
        hazard_ratio: What treatment multiplies a person's hazard by (exp β: 1 or 0.5).

    Example:
        >>> design = sgw.simulate.YangSurvival()
        >>> design.truth("ATE", outcome="crossing")["truth"].round().tolist()
        [92.0, 99.0, 82.0, 97.0, 74.0]
    """

    n: int = 3000
    confounding: float = 1.0
    interaction: float = 0.5
    hazard_ratio: float = 0.5

    def __post_init__(self) -> None:
        whole_number("n", self.n, 50, MOST_ROWS)
        number("confounding", self.confounding)
        number("interaction", self.interaction)
        number("hazard_ratio", self.hazard_ratio, 0.001, 1000)

    def _shape(self) -> tuple[int, int]:
        return self.n, 10

    def _population(self, uniforms: Floats) -> Population:
        x = ndtri(uniforms)
        g1, g2 = (uniforms[:, 6] > 0.6).astype(int), (uniforms[:, 7] > 0.8).astype(int)
        risk = np.exp(x @ np.log(HAZARD_RATIOS))
        treated = Weibull(2e-5 * self.hazard_ratio * risk, shape=2)
        controls = {"proportional": Weibull(2e-5 * risk, shape=2), "crossing": Weibull(3e-7 * risk, shape=3)}
        baseline = numbered(x)
        return Population(
            baseline=baseline.assign(g1=g1, g2=g2),
            logit=self.confounding * (x @ np.log(ODDS_RATIOS)) * (1 - self.interaction * (g1 + g2)),
            outcomes={
                name: SurvivalModel(treated, control, follow_up=(0, 445), horizon=365)
                for name, control in controls.items()
            },
            covariates=list(baseline.columns),
            subgroups=["g1", "g2"],
        )
