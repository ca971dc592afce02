"""The row or dot of the balance plot that the views follow."""

from sgw.support.errors import InputError, unknown
from sgw.weighting import Weighting

#: (subgroup, level), or (subgroup, level, covariate).
Selection = tuple[str, ...]


def absence(fit: Weighting, selection: Selection) -> InputError | None:
    """The refusal of a selection that the fit does not have."""
    cohort = fit._fitted.cohort
    subgroup, level, *covariate = selection
    levels = [name for owner, name in cohort.levels if owner == subgroup]
    if not levels:
        return unknown("subgroup", subgroup, dict.fromkeys(owner for owner, _ in cohort.levels))
    if level not in levels:
        return unknown(f"level of {subgroup!r} called", level, levels)
    cells = cohort.cells[cohort.levels.index((subgroup, level))]
    names = [column.name for column, present in zip(cohort.columns, cells, strict=True) if present]
    if covariate and covariate[0] not in names:
        return unknown("column of the balance plot called", covariate[0], names)
    return None


def surviving(fit: Weighting | None, selection: Selection | None) -> Selection | None:
    """As much of a selection as a new fit still has."""
    if fit is None or selection is None:
        return None
    return next((part for part in (selection, selection[:2]) if absence(fit, part) is None), None)
