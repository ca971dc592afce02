"""Scores that solve the balance equations: overall (CBPS) or inside every level (G-SBPS)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sgw.data.cohort import Cohort
from sgw.numerics.design_matrix import DesignMatrix
from sgw.numerics.estimands import balancing_weights
from sgw.numerics.losses import balancing_loss
from sgw.numerics.newton import Solution, minimise
from sgw.propensity.basis import basis_of, every_interaction, full_design
from sgw.propensity.cells import asmd, cell_names, level_names, one_arm_cells, worst_cell
from sgw.propensity.likelihood import limiting_eta, maximise, ticking
from sgw.propensity.scores import Request, Scores
from sgw.support.arrays import Bools, Floats
from sgw.support.errors import InputError
from sgw.support.notes import Note, legacy
from sgw.support.progress import OnProgress, silent

#: The largest ASMD that still counts as exact balance.
EXACT = 1e-6


@dataclass(frozen=True, eq=False)
class Balanced:
    """A solution, exact but in the `ridged` levels. A `hopeless` level has none even on its own."""

    solution: Solution
    penalty: Floats
    ridged: Bools
    hopeless: Bools


def fit_cbps(request: Request) -> Scores:
    cohort, estimand = request.cohort, request.estimand
    balanced = solve_balance(cohort, basis_of(cohort).main, estimand, request.on_progress)
    scores = checked(cohort, balanced, estimand, np.arange(len(cohort.levels)) == 0)
    return replace(scores, refit=partial(_refit, estimand=estimand, cross=None))


def fit_gsbps(request: Request) -> Scores:
    cohort, estimand, cross = request.cohort, request.estimand, request.options["cross_subgroups"]
    balanced = solve_balance(cohort, full_design(cohort, cross), estimand, request.on_progress)
    return replace(
        checked(cohort, balanced, estimand, np.ones(len(cohort.levels), dtype=bool)),
        terms=every_interaction(cohort, cross),
        refit=partial(_refit, estimand=estimand, cross=cross),
    )


def _refit(cohort: Cohort, estimand: str, cross: bool | None) -> Scores:
    design = basis_of(cohort).main if cross is None else full_design(cohort, cross)
    solution = solve_balance(cohort, design, estimand, silent).solution
    return Scores(limiting_eta(solution), solution.solved)


def solve_balance(cohort: Cohort, design: DesignMatrix, estimand: str, on_progress: OnProgress) -> Balanced:
    """Exact balance if it exists; otherwise a ridge on as few levels as will do."""
    nowhere = np.zeros(len(cohort.levels), dtype=bool)
    if estimand == "ATO":
        return Balanced(maximise(cohort, design, on_progress), np.zeros(design.size), nowhere, nowhere)
    loss, weights, tick = balancing_loss(estimand, cohort.z), basis_of(cohort).weights, ticking(on_progress)
    solution = minimise(design, loss, cohort.z, weights, on_step=tick)
    if solution.solved:
        return Balanced(solution, np.zeros(design.size), nowhere, nowhere)

    hopeless = nowhere.copy()
    for group in range(design.groups.shape[1]):
        rows, terms = np.flatnonzero(design.groups[:, group]), np.flatnonzero(design.group == group)
        if len(rows) and (level := _level_of(cohort, design.groups[:, group])) is not None:
            alone = minimise(
                design.within(rows, terms), loss.take(rows), cohort.z[rows], weights[rows], on_step=tick
            )
            hopeless[level] = not alone.solved
    for penalty, ridged in _ridges(cohort, design, hopeless):
        solution = minimise(design, loss, cohort.z, weights, penalty=penalty, on_step=tick)
        if solution.solved:
            return Balanced(solution, penalty, ridged, hopeless)
    raise InputError(
        "The balance equations cannot be solved, even with a ridge. Use overlap weights (estimand='ATO'), "
        "or look for a covariate with extreme values."
    )


def _level_of(cohort: Cohort, rows: Bools) -> int | None:
    same = np.flatnonzero((cohort.members == rows[:, None]).all(axis=0))
    return int(same[-1]) if len(same) else None


def _ridges(cohort: Cohort, design: DesignMatrix, hopeless: Bools) -> Iterator[tuple[Floats, Bools]]:
    """Penalties from the mildest up, each with the levels that it touches.

    A level that overlaps a hopeless one must give way too: the exact balance of all other levels would
    imply the hopeless one's.
    """
    lost = cohort.members[:, hopeless].any(axis=1)
    everywhere = np.ones(len(cohort), dtype=bool)
    for rows in [lost] * bool(lost.any() and not lost.all()) + [everywhere]:
        touched = np.any(design.groups[rows], axis=0)[design.group]
        # With main effects alone, a ridge on a slope reaches every level.
        shared = (touched & (design.feature != 0) & np.all(design.groups, axis=0)[design.group]).any()
        ridged = np.any(cohort.members[everywhere if shared else rows], axis=0)
        if (slopes := touched & (design.feature != 0)).any():
            yield slopes.astype(float), ridged
        yield touched.astype(float), ridged


def checked(cohort: Cohort, balanced: Balanced, estimand: str, promised: Bools) -> Scores:
    """The scores, which count as converged only if the `promised` levels are seen to be balanced."""
    eta = limiting_eta(balanced.solution)
    found = asmd(cohort, balancing_weights(estimand, eta, cohort.z) * cohort.sample_weight)
    covariate = np.arange(len(cohort.columns)) < len(cohort.covariates)
    found = np.where(promised[:, None] & covariate, np.nan_to_num(found), 0)
    exact = balanced.solution.solved and not balanced.ridged.any() and found.max(initial=0) < EXACT
    notes = () if exact else (_inexact(cohort, balanced, found, promised[:, None] & covariate),)
    ridged = tuple(np.flatnonzero(balanced.ridged).tolist())
    return Scores(
        eta, exact, notes, equations=balanced.solution.equations, by_balance=estimand != "ATO", ridged=ridged
    )


def _inexact(cohort: Cohort, balanced: Balanced, found: Floats, promised: Bools) -> Note:
    if not balanced.ridged.any():
        text = "The balance equations were not solved exactly."
    else:
        where = f" in {level_names(cohort, balanced.hopeless)}" if balanced.hopeless.any() else ""
        text = (
            f"Exact balance has no solution{where}, so a ridge keeps the weights stable and balance "
            "is approximate."
        )
    if (cells := one_arm_cells(cohort) & promised & (found >= EXACT)).any():
        text += f" These occur in one arm only and cannot be balanced: {cell_names(cohort, cells)}."
    if found.max(initial=0) >= EXACT:
        text += f" The worst ASMD is that of {worst_cell(cohort, found)}."
    return legacy(f"{text} Merge rare categories, or use overlap weights (estimand='ATO').", warning=True)
