"""Balance repair: put the worst cells of the balance plot into the model until none is above a limit."""

import numpy as np

from sgw.data.cohort import Cohort
from sgw.data.limits import MAX_TERMS
from sgw.numerics.estimands import balancing_weights
from sgw.numerics.newton import Solution
from sgw.propensity.basis import basis_of, design_with
from sgw.propensity.cells import asmd
from sgw.propensity.likelihood import limiting_eta, maximise
from sgw.propensity.scores import Term
from sgw.support.arrays import Bools, Floats
from sgw.support.errors import InputError
from sgw.support.progress import OnProgress, silent

_PER_ROUND = 5
_PATIENCE = 3


def repair(
    cohort: Cohort,
    estimand: str,
    limit: float,
    solution: Solution,
    terms: tuple[Term, ...],
    on_progress: OnProgress,
) -> tuple[Solution, tuple[Term, ...]]:
    """Overlap weights balance every term exactly, so they always get there. Others keep their best round."""
    best, least, since_best = (solution, terms), np.inf, 0
    at_first = None
    while True:
        weights = balancing_weights(estimand, limiting_eta(solution), cohort.z) * cohort.sample_weight
        found = np.nan_to_num(asmd(cohort, weights))
        excess = float(np.maximum(found - limit, 0).sum())
        at_first = at_first or excess
        since_best += 1
        if estimand == "ATO" or excess < least:
            best, least, since_best = (solution, terms), excess, 0
        added = _worst(cohort, found, found > limit, terms)
        if not added or since_best == _PATIENCE or len(terms) + basis_of(cohort).main.size > MAX_TERMS - 10:
            return best
        on_progress(max(1 - excess / at_first, 0), "Repairing balance")
        terms = (*terms, *added)
        try:
            solution = maximise(cohort, design_with(cohort, terms), silent, start=solution.eta)
        except InputError:  # the new terms separate the arms completely
            return best
        if not solution.solved:
            return best


def _worst(cohort: Cohort, found: Floats, above: Bools, terms: tuple[Term, ...]) -> list[Term]:
    for term in terms:
        above[term.level, term.column] = False
    above[0] = False  # the main effects are in the model already
    cells = np.argwhere(above)[np.argsort(-np.round(found[above], 9), kind="stable")]
    chosen: dict[object, Term] = {}
    for level, column in cells.tolist():
        chosen.setdefault(_identity(cohort, level, column), Term(level, column, "repair"))
        if len(chosen) == _PER_ROUND:
            break
    return list(chosen.values())


def _identity(cohort: Cohort, level: int, column: int) -> object:
    """The same for cells that one term balances: the two levels of a variable, or a cell and its mirror."""

    def side(position: int) -> int:
        siblings = cohort.partitions[cohort.levels[position][0]]
        return siblings[0] if len(siblings) == 2 else position

    other = cohort.columns[column].level
    if other is None:
        return side(level), basis_of(cohort).feature_of[column]
    return frozenset([side(level), side(other)])
