"""Repairs of levels that a change of roles has emptied."""

from dataclasses import replace

import pandas as pd

from sgw.data.cohort import Cohort
from sgw.data.columns import MISSING_LEVEL
from sgw.data.intake import build_intake
from sgw.propensity.forcing import forced_terms
from sgw.support.errors import InputError
from sgw.widgets.state.settings import Settings


def without_stale_repairs(settings: Settings, frame: pd.DataFrame) -> Settings:
    """A criterion or a rule for missing values can empty a level, which only the data can tell."""
    idle = dict(settings.idle_repairs)
    forced = settings.options.get("force") or idle.get("force")
    if not forced:
        return settings
    try:
        cohort = build_intake(frame, settings.roles).cohort
    except InputError:
        return settings  # the fit will say why
    kept = tuple(term for term in forced if _exists(cohort, term) and not _names_imputed_gaps(cohort, term))
    if "force" in idle:
        return replace(settings, idle_repairs=tuple({**idle, "force": kept}.items()))
    return settings.with_plan(force=kept or None)


def _names_imputed_gaps(cohort: Cohort, term: tuple[str, ...]) -> bool:
    """This cohort is not imputed, so it has Missing levels that the study will lack."""
    roles = cohort.roles
    sources: dict[str, tuple[str, ...]] = {
        name: (column,) for name, column in zip(roles.covariates, roles.covariate_columns, strict=True)
    }
    sources |= {subgroup.name: subgroup.columns for subgroup in roles.subgroups}
    return any(
        term[:2] == (name, MISSING_LEVEL) or term[-1] == f"{name}: {MISSING_LEVEL}"
        for name, columns in sources.items()
        if all(roles.missing_rule(column) == "impute" for column in columns)
    )


def _exists(cohort: Cohort, term: tuple[str, ...]) -> bool:
    try:
        return bool(forced_terms(cohort, (term,)))
    except InputError:
        return False
