"""G-SBPS on kernel features, with the bandwidth chosen by balance (Li, Kuo and Li's kG-SBPS)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from sgw.data.cohort import Cohort
from sgw.numerics.balance import ASMD_LIMIT, BalanceCalculator, mean_asmd
from sgw.numerics.estimands import balancing_weights
from sgw.numerics.kernel import EXPLAINED, bandwidths, kernel_features
from sgw.numerics.losses import balancing_loss
from sgw.numerics.newton import Solution, minimise
from sgw.propensity.basis import basis_of, by_level, every_interaction
from sgw.propensity.likelihood import limiting_eta
from sgw.propensity.models.balancing import Balanced, checked, solve_balance
from sgw.propensity.scores import Request, Scores
from sgw.support.arrays import Floats
from sgw.support.errors import InputError
from sgw.support.notes import Note
from sgw.support.progress import OnProgress, silent, stage
from sgw.support.wording import Count, Remedy

_KERNEL_TERMS = 1200  # over all levels, where they overlap and make one problem


@dataclass(frozen=True)
class _Settings:
    estimand: str
    linear: bool
    cross: bool
    ridge: float
    rank: int
    seed: int


class _Problem:
    """All that the bandwidths share: the terms that are not the kernel's, and their solution."""

    def __init__(self, cohort: Cohort, settings: _Settings, on_progress: OnProgress) -> None:
        self.cohort, self.settings, self.basis = cohort, settings, basis_of(cohort)
        self.x = self.basis.features[:, self.basis.offered_features]
        self.plain = np.column_stack([np.ones(len(cohort)), self.x if settings.linear else self.x[:, :0]])
        design = by_level(cohort, self.plain, np.arange(self.plain.shape[1]), settings.cross)
        self.base: Balanced = solve_balance(cohort, design, settings.estimand, on_progress)

    def solve(self, bandwidth: float, on_step: Callable[[], None]) -> tuple[Solution, float]:
        cohort, settings = self.cohort, self.settings
        kernel, held = kernel_features(self.x, bandwidth, settings.rank, self.basis.order, settings.seed)
        features = np.hstack([self.plain, kernel])
        design = by_level(cohort, features, np.arange(features.shape[1]), settings.cross)
        penalty = np.full(design.size, settings.ridge)
        penalty[design.feature < self.plain.shape[1]] = self.base.penalty
        start = None if self.base.penalty.any() else self.base.solution.eta
        loss = balancing_loss(settings.estimand, cohort.z)
        return minimise(
            design, loss, cohort.z, self.basis.weights, penalty=penalty, start=start, on_step=on_step
        ), held


def fit_kgsbps(request: Request) -> Scores:
    cohort, options = request.cohort, request.options
    rank = options["max_rank"]
    if len(cohort.partitions) > 1:
        rank = min(rank, max(_KERNEL_TERMS // (len(cohort.levels) - 1), 10))
    settings = _Settings(
        request.estimand, options["linear"], options["cross_subgroups"], options["ridge"], rank, request.seed
    )
    problem = _Problem(cohort, settings, stage(request.on_progress, 0, 0.05))
    search, solution, held = _search(problem, options["bandwidths"], stage(request.on_progress, 0.05, 1))
    bandwidth = float(search.value[search.chosen].iloc[0])
    promised = np.full(len(cohort.levels), settings.linear)
    scores = checked(cohort, replace(problem.base, solution=solution), request.estimand, promised)
    return replace(
        scores,
        notes=(*scores.notes, *_notes(search, bandwidth, held, rank)),
        terms=every_interaction(cohort, settings.cross) if settings.linear else (),
        equations=None,
        refit=partial(_refit, settings=settings, bandwidth=bandwidth),
        search=search,
    )


def _refit(cohort: Cohort, settings: _Settings, bandwidth: float) -> Scores:
    solution, _ = _Problem(cohort, settings, silent).solve(bandwidth, lambda: None)
    return Scores(limiting_eta(solution), solution.solved)


def _search(problem: _Problem, count: int, on_progress: OnProgress) -> tuple[pd.DataFrame, Solution, float]:
    """The least mean subgroup ASMD among the bandwidths that balance the whole sample."""
    cohort, x = problem.cohort, problem.x
    continuous = [not cohort.covariates[j].binary and problem.settings.linear for j in problem.basis.offered]
    tuned: Floats = np.hstack([x, x[:, np.flatnonzero(continuous)] ** 2])
    calculator = BalanceCalculator(tuned.__getitem__, cohort.members, cohort.z, cohort.sample_weight)
    tried = bandwidths(x, problem.basis.order, count)
    rows, best = [], None
    for i, bandwidth in enumerate(tried):
        solution, held = problem.solve(bandwidth, partial(on_progress, i / len(tried), "Trying bandwidths"))
        if not solution.solved:
            rows.append((bandwidth, np.nan, np.nan, False))
            continue
        weights = balancing_weights(problem.settings.estimand, limiting_eta(solution), cohort.z)
        smd = calculator.smd(weights * cohort.sample_weight, weighted_sd=True)
        mean = mean_asmd(smd[1:] if len(smd) > 1 else smd)
        worst = float(np.nan_to_num(np.abs(smd[0])).max(initial=0))
        rows.append((bandwidth, mean, worst, worst <= ASMD_LIMIT))
        merit = (worst > ASMD_LIMIT, round(mean, 9))
        if best is None or merit < best[0]:
            best = merit, i, solution, held
    if best is None:
        raise InputError(
            "kG-SBPS found no solution at any bandwidth.",
            Remedy("Raise ridge=, or use 'gsbps'.", explorer="Raise Ridge, or set Method to G-SBPS."),
        )
    search = pd.DataFrame(rows, columns=["value", "mean_asmd", "worst_overall_asmd", "eligible"])
    search["chosen"] = search.index == best[1]
    search.attrs["setting"] = "bandwidth"
    return search, best[2], best[3]


def _notes(search: pd.DataFrame, bandwidth: float, held: float, rank: int) -> list[Note]:
    text = "The kernel's bandwidth is {bandwidth:.3g}, the best for balance of {tried} tried."
    if held < EXPLAINED:
        text += " The kernel was cut to {features:feature}, which hold {held:.0%} of its trace."
    notes = [
        Note("kernel", text, bandwidth=bandwidth, tried=Count(len(search)), features=Count(rank), held=held)
    ]
    if not search.eligible.any():
        text = "No bandwidth keeps every overall ASMD within {limit}, squares included."
        notes.append(
            Note("kernel_imbalance", text, warning=True, remedy="Check the balance.", limit=ASMD_LIMIT)
        )
    return notes
