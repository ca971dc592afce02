"""The interactions that a user names with `force=`."""

from typing import Any

from sgw.data.cohort import Cohort
from sgw.data.columns import level_text
from sgw.data.roles import ALL, OVERALL
from sgw.propensity.basis import basis_of
from sgw.propensity.scores import Term
from sgw.support.arguments import several
from sgw.support.errors import InputError, unknown

Forced = tuple[tuple[str, ...], ...]


def as_forced(name: str, value: Any) -> Forced:
    """The option as plain text, fit for a recipe."""
    items = several(name, value)
    for item in items:
        if not isinstance(item, tuple | list) or len(item) not in (2, 3):
            raise InputError(
                f"{name} must be a list of (subgroup, covariate) or (subgroup, level, covariate), such as "
                f"[('sex', 'age')], but holds {item!r}."
            )
    return tuple(dict.fromkeys(tuple(level_text(getattr(part, "name", part)) for part in i) for i in items))


def forced_terms(cohort: Cohort, forced: Forced) -> list[Term]:
    terms = []
    for subgroup, *level, covariate in forced:
        if subgroup == OVERALL and level in ([], [ALL]):  # calibration has work to do there too
            chosen = [0]
        elif subgroup not in cohort.partitions:
            raise unknown("subgroup", subgroup, cohort.partitions)
        else:
            chosen = [cohort.position(subgroup, level[0])] if level else list(cohort.partitions[subgroup])
        found = [
            Term(p, j, "forced", curve)
            for p in chosen
            for j in _columns(cohort, covariate)
            if cohort.cells[p, j]
            for curve in range(len(basis_of(cohort).features_of[j]) if j in cohort.curve_of else 1)
        ]
        if not found:
            raise InputError(f"Subgroup {subgroup!r} cannot interact with itself. Name another variable.")
        terms += found
    return terms


def _columns(cohort: Cohort, name: str) -> list[int]:
    """A covariate comes before a subgroup variable of the same name, which was cut from it."""
    for role in ("covariate", "subgroup"):
        found = [j for j, c in enumerate(cohort.columns) if c.role == role and name in (c.variable, c.name)]
        if found:
            return found
    raise unknown("covariate", name, dict.fromkeys(n for c in cohort.columns for n in (c.variable, c.name)))
