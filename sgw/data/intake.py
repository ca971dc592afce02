"""From a table and its roles to a cohort."""

from collections import Counter
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from sgw.data import coding
from sgw.data.cohort import Cohort, Column
from sgw.data.columns import MISSING_LEVEL, Categories, categories, kind, lists_error, numbers
from sgw.data.frames import column, reading_notes
from sgw.data.likely_mistakes import study_notes
from sgw.data.limits import MAX_CELLS, MAX_COVARIATE_COLUMNS, MAX_TOTAL_LEVELS
from sgw.data.roles import ALL, OVERALL, Roles
from sgw.data.rounding_error import rounding_notes
from sgw.data.selection import Exclusion, select_rows
from sgw.data.subgroups import Cross, Cut, Plain, Quantiles, Where
from sgw.support.arrays import Bools, Floats, Ints
from sgw.support.errors import InputError, unknown
from sgw.support.notes import Note
from sgw.support.wording import (
    Item,
    Listing,
    People,
    Remedy,
    column_named,
    columns_named,
    values_named,
)

_FEWEST_TO_MATCH = 20
_BOUNDS = {
    Plain: "another value",
    Cut: "a cut point",
    Quantiles: "a quantile",
    Cross: "a cut point or another value",
    Where: "a bound of the condition",
}


@dataclass(frozen=True, eq=False)
class Intake:
    """A table, and the cohort that was taken from it."""

    frame: pd.DataFrame
    cohort: Cohort
    exclusions: tuple[Exclusion, ...]
    notes: tuple[Note, ...]


def build_intake(frame: pd.DataFrame, roles: Roles) -> Intake:
    _check_names(frame, roles)
    arms = coding.arms(column(frame, roles.treatment), roles.treated, roles.control)
    keep, exclusions, notes = select_rows(frame, roles, arms)
    notes += _unused_labels(frame, roles)
    notes += rounding_notes(roles.treatment, arms.moved, "another value")
    used = frame if keep.all() else frame.loc[keep, list(roles.columns)]
    z = arms.treated[keep]

    partitions = _partitions(used, roles, z, notes)
    variables = {name: _covariate(column(used, name), roles, z) for name in roles.covariates}
    notes += _kept_missing(variables)
    for name, values in variables.items():
        if isinstance(values, Categories):
            notes += rounding_notes(name, values.moved, "another value")
    variables = {
        name: values.with_missing_level() if isinstance(values, Categories) else values
        for name, values in variables.items()
    }
    columns = tuple(c for name, values in variables.items() for c in _columns_of(name, values))
    levels = ((OVERALL, ALL), *((name, level) for name, p in partitions.items() for level in p.names))
    _check_size(columns, levels)

    order = np.lexsort([p.codes for p in partitions.values()]) if partitions else np.arange(len(z))
    weights = np.ones(len(z)) if roles.sample_weight is None else numbers(column(used, roles.sample_weight))
    cohort = Cohort(
        roles=roles,
        rows=np.flatnonzero(keep)[order],
        z=z[order],
        x=_matrix(list(variables.values()), len(columns), order),
        covariates=columns,
        members=np.column_stack(
            [np.ones(len(z), bool), *(_indicators(p, order) for p in partitions.values())]
        ),
        levels=levels,
        sample_weight=weights[order],
        cluster=None if roles.cluster is None else _clusters(column(used, roles.cluster))[order],
        treated_name=arms.treated_name,
        control_name=arms.control_name,
    )
    _refuse_name_clashes(cohort)
    return Intake(
        frame, cohort, tuple(exclusions), (*reading_notes(frame), *notes, *study_notes(frame, used, cohort))
    )


def _check_names(frame: pd.DataFrame, roles: Roles) -> None:
    if len(roles.covariates) > MAX_COVARIATE_COLUMNS or len(roles.subgroups) > MAX_TOTAL_LEVELS:
        raise InputError(
            f"The limit is {MAX_COVARIATE_COLUMNS:,} covariates and {MAX_TOTAL_LEVELS} subgroup "
            "levels. Use fewer."
        )
    for name in (name for each in roles.subgroups if isinstance(each, Where) for name in each.columns):
        if name not in frame.columns:
            raise InputError(f"{unknown('column', name, frame.columns)} In a condition, text needs quotes.")
    ruled = () if isinstance(roles.missing, str) else dict(roles.missing)
    for name in (*roles.columns, *roles.categorical, *ruled):
        column(frame, name)
    if frame.empty:
        raise InputError("The table has no rows.")


def _unused_labels(frame: pd.DataFrame, roles: Roles) -> list[Note]:
    """Outcomes may be labelled and yet kept out of the table, so only a likely typo is refused."""
    known = [*frame.columns, *(subgroup.name for subgroup in roles.subgroups)]
    unused = [name for name, _ in roles.labels if name not in known]
    for name in unused:
        if get_close_matches(name.casefold(), [each.casefold() for each in known], cutoff=0.8):
            raise unknown("column or subgroup to label named", name, known)
    if not unused:
        return []
    return [
        Note(
            "unused_labels",
            "The table has no column for the labels of {names}.",
            names=Listing("name", values_named(unused).items),
        )
    ]


def _partitions(frame: pd.DataFrame, roles: Roles, z: Bools, notes: list[Note]) -> dict[str, Categories]:
    partitions = {}
    for subgroup in roles.subgroups:
        assigned = subgroup.assign(frame, roles.categorical)
        notes += rounding_notes(subgroup.name, assigned.moved, _BOUNDS[type(subgroup)])
        defined = assigned.with_missing_level()
        levels = partitions[subgroup.name] = defined.present()
        if empty := [name for name in defined.names if name not in levels.names]:
            notes.append(_empty_levels_note(subgroup.name, empty))
        if len(set(levels.names)) < len(levels.names):
            raise InputError(
                f"Two levels of subgroup {subgroup.name!r} are spelt the same. Rename its values."
            )
        _refuse_copy_of_treatment(f"Subgroup {subgroup.name!r}", assigned, z, roles)
    return partitions


def _empty_levels_note(subgroup: str, empty: list[str]) -> Note:
    return Note(
        "empty_levels",
        "Subgroup {subgroup} has nobody in {levels}, so no such row is shown.",
        warning=True,
        subgroup=column_named(subgroup),
        levels=Listing("level", tuple(Item(repr(level), level=(subgroup, level)) for level in empty)),
    )


def _covariate(values: pd.Series, roles: Roles, z: Bools) -> Categories | Floats:
    declared = values.name in roles.categorical
    what = f"Covariate {values.name!r}"
    if kind(values) == "number" and not declared:
        found = numbers(values)
        if np.isnan(found).all():
            raise InputError(f"{what} has no values at all. Leave it out.")
        _refuse_copy_of_treatment(what, found, z, roles)
        return found
    levels = categories(values, declared=declared)
    _refuse_copy_of_treatment(what, levels, z, roles)
    return levels


def _kept_missing(variables: dict[str, Categories | Floats]) -> list[Note]:
    filled, apart = {}, {}
    for name, values in variables.items():
        if isinstance(values, Categories):
            apart[name] = int((values.codes < 0).sum())
        else:
            filled[name] = int(np.isnan(values).sum())
    sentences: list[str] = []
    fields: dict[str, Any] = {}
    if names := [name for name, gaps in filled.items() if gaps]:
        sentences.append("Filled {count:missing value} of {column} with the mean, and added an indicator.")
        fields |= {"count": People(sum(filled.values())), "column": columns_named(names)}
    if names := [name for name, gaps in apart.items() if gaps]:
        sentences.append("Put {categorised:missing value} of {categorical} in a separate category.")
        fields |= {"categorised": People(sum(apart.values())), "categorical": columns_named(names)}
    if not sentences:
        return []
    sentences.append("This balances who is missing, not the unknown values, so confounding can remain.")
    return [Note("filled_missing", " ".join(sentences), **fields)]


def _refuse_copy_of_treatment(what: str, given: Categories | Floats, z: Bools, roles: Roles) -> None:
    values = np.where(given.codes < 0, np.nan, given.codes) if isinstance(given, Categories) else given
    known = ~np.isnan(values)
    # A few known values can agree with the treatment by chance.
    if known.sum() < min(len(z), _FEWEST_TO_MATCH):
        return
    values, z = values[known], z[known]
    treated, control = values[np.argmax(z)], values[np.argmin(z)]
    if treated != control and (values == np.where(z, treated, control)).all():
        raise InputError(f"{what} is a copy of the treatment {roles.treatment!r}. Leave it out.")


def _refuse_name_clashes(cohort: Cohort) -> None:
    """A level that is named like a covariate's column shares that column of the balance table."""
    positions = {each.name: position for position, each in enumerate(cohort.covariates)}
    for (subgroup, level), members in zip(cohort.levels[1:], cohort.members.T[1:], strict=True):
        position = positions.get(Column(subgroup, level).name)
        if position is not None and (cohort.x[:, position] != members).any():
            raise InputError(
                f"Subgroup {subgroup!r} is named like a covariate that holds other values.",
                Remedy(
                    "Give it another name with name=.",
                    explorer="Give it another Name in Add subgroup….",
                    arguments=("name",),
                ),
            )


def _columns_of(name: str, values: Categories | Floats) -> list[Column]:
    if isinstance(values, Categories):
        return [Column(name, level, binary=True) for level in values.names]
    if not np.isnan(values).any():
        return [Column(name, binary=bool(((values == 0) | (values == 1)).all()))]
    return [Column(name, filled=True), Column(name, MISSING_LEVEL, binary=True)]


def _check_size(columns: tuple[Column, ...], levels: tuple[tuple[str, str], ...]) -> None:
    for what, size, limit in (
        ("covariate columns", len(columns), MAX_COVARIATE_COLUMNS),
        ("subgroup levels", len(levels) - 1, MAX_TOTAL_LEVELS),
        ("cells of levels by columns", len(levels) * (len(columns) + len(levels) - 1), MAX_CELLS),
    ):
        if size > limit:
            raise InputError(
                f"The study has {size:,} {what}; the limit is {limit:,}. Use fewer, or group rare values."
            )
    for name, count in Counter(each.name for each in columns).items():
        if count > 1:
            raise InputError(f"Two covariate columns would both be called {name!r}. Rename one.")


def _indicators(levels: Categories, order: Ints) -> Bools:
    return levels.codes[order, None] == np.arange(len(levels.names))


def _matrix(variables: list[Categories | Floats], width: int, order: Ints) -> Floats:
    x = np.empty((len(order), width), order="F")
    at = 0
    for values in variables:
        if isinstance(values, Categories):
            block: np.ndarray = _indicators(values, order)
        elif (gaps := np.isnan(values)).any():
            block = np.column_stack([np.where(gaps, np.nanmean(values), values), gaps])[order]
        else:
            block = values[order, None]
        x[:, at : at + block.shape[1]] = block
        at += block.shape[1]
    return x


def _clusters(values: pd.Series) -> Ints:
    try:
        values.unique()
    except (TypeError, NotImplementedError):
        raise lists_error(values.name) from None
    codes, found = pd.factorize(values.astype(str), sort=True)
    if len(found) < 2:
        raise InputError(
            f"The cluster column {values.name!r} has one value.",
            "Choose a column that says which rows belong together.",
        )
    return codes
