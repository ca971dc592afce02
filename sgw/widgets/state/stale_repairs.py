"""Repairs of levels that a change of roles has emptied."""

import pandas as pd

from sgw.study import intake_of, study_of
from sgw.support.errors import InputError
from sgw.widgets.state.settings import Settings


def without_stale_repairs(settings: Settings, frame: pd.DataFrame) -> Settings:
    """A criterion or a rule for missing values can empty a level, which only the data can tell."""
    forced = settings.options.get("force")
    if not forced:
        return settings
    try:
        cohort = intake_of(study_of(frame, settings.roles)).cohort
    except InputError:
        return settings  # the fit will say why
    rows = {*cohort.levels, *((subgroup,) for subgroup, _ in cohort.levels)}
    columns = {
        *settings.roles.covariates,
        *(column.name for column in cohort.covariates),
        *(name for subgroup, level in cohort.levels for name in (subgroup, f"{subgroup}: {level}")),
    }

    def is_stale(term: tuple[str, ...]) -> bool:
        return tuple(term[:-1]) not in rows or (": " in term[-1] and term[-1] not in columns)

    return settings.with_plan(force=[term for term in forced if not is_stale(term)] or None)
