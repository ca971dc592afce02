"""The options that charts share, checked once."""

from typing import Any

import numpy as np
import pandas as pd

from sgw.charts.layout.panels import Panels
from sgw.data.cohort import Cohort
from sgw.data.columns import level_text
from sgw.propensity.fitted import Fitted
from sgw.support.arguments import flag, several, whole_number
from sgw.support.errors import InputError, unknown

KEYS = ["subgroup", "level"]
MOST_PANEL_COLUMNS = 12


def chosen_levels(cohort: Cohort, subgroups: Any, *, with_overall: bool = False) -> pd.DataFrame:
    """`subgroup, level, subgroup_label, is_overall, place` for the levels that `subgroups` names.

    An item is a subgroup variable, or a pair of a variable and one of its levels. None means all.
    """
    places = list(range(len(cohort.levels)))
    if subgroups is not None:
        owners = [subgroup for subgroup, _ in cohort.levels]
        items = [subgroups] if _is_pair(cohort, subgroups) else several("subgroups", subgroups)
        places = [0] * with_overall + [place for item in items for place in _places(cohort, item)]
        if not places:
            raise InputError("subgroups names no level. Give a subgroup variable, or None for all.")
        order = list(dict.fromkeys(owners[place] for place in places))
        places = sorted(dict.fromkeys(places), key=lambda place: order.index(owners[place]))
    keys = [cohort.levels[place] for place in places]
    return pd.DataFrame(
        {
            "subgroup": [subgroup for subgroup, _ in keys],
            "level": [level for _, level in keys],
            "subgroup_label": [cohort.roles.label(subgroup) for subgroup, _ in keys],
            "is_overall": np.equal(places, 0),
            "place": places,
        }
    )


def _is_pair(cohort: Cohort, value: Any) -> bool:
    """Tells ("sex", "female") from a tuple of two variables."""
    if not isinstance(value, tuple) or len(value) != 2 or not np.isscalar(value[1]):
        return False
    second = level_text(value[1])
    is_variable = any(second == subgroup for subgroup, _ in cohort.levels)
    return (_name(value[0]), second) in cohort.levels or not is_variable


def _name(subgroup: Any) -> str:
    return str(getattr(subgroup, "name", subgroup))


def _places(cohort: Cohort, item: Any) -> list[int]:
    is_pair = isinstance(item, tuple | list) and len(item) == 2
    name = _name(item[0] if is_pair else item)
    return [cohort.position(name, level_text(item[1]))] if is_pair else list(cohort.positions(name).values())


def chosen_columns(cohort: Cohort, covariates: Any) -> list[int]:
    """Places in `cohort.columns`. An item is a variable, or one of its categories such as 'race: black'."""
    columns = cohort.columns
    places: list[int] = []
    for name in map(_name, several("covariates", covariates)):
        found = [place for place, column in enumerate(columns) if name in (column.variable, column.name)]
        if not found:
            raise unknown("covariate", name, dict.fromkeys(n for c in columns for n in (c.variable, c.name)))
        places += found
    if not places:
        raise InputError("covariates names nothing to draw. Give at least one, or None for all.")
    return list(dict.fromkeys(places))


def chosen_panels(cohort: Cohort, subgroups: Any, columns: Any) -> Panels:
    abreast = None if columns is None else whole_number("columns", columns, 1, MOST_PANEL_COLUMNS)
    return Panels(chosen_levels(cohort, subgroups), abreast)


def is_weighted(fitted: Fitted, weighted: Any = True) -> bool:
    """Whether there is an 'after' to show."""
    return flag("weighted", weighted) and not fitted.is_unadjusted


def has_weights(fitted: Fitted) -> bool:
    """Whether rows count unequally, for their scores or for their sampling."""
    return not fitted.is_unadjusted or fitted.cohort.roles.sample_weight is not None


def chosen_title(title: Any, default: str) -> str:
    if title is not None and not isinstance(title, str):
        raise InputError(f"title must be text, or '' for none, not {title!r}.")
    return default if title is None else title
