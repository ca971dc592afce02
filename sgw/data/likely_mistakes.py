"""Likely mistakes that leave a table usable but its results wrong. They may be intended: none is refused."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from sgw.data.cohort import Cohort
from sgw.data.columns import kind, level_text, numbers
from sgw.data.roles import Roles
from sgw.data.spelling import MISSING_MARKS, similar_spellings
from sgw.support.arrays import Floats
from sgw.support.notes import Note
from sgw.support.wording import (
    Item,
    Listing,
    People,
    Remedy,
    column_named,
    values_named,
)

# 7, 8, 9; 77, 88, 97, 98, 99; 777, 888, 997, 998, 999 and so on.
_CODES = frozenset(
    [99.9, 999.9]
    + [int(digit * size) for digit in "78" for size in range(1, 8)]
    + [10**size - below for below in (1, 2, 3) for size in range(1, 10)]
)
_MOST_CODED_CATEGORIES = 10
_FEWEST_TO_JUDGE = 20
_CENSORING_NAME = re.compile("cnsr|censor|alive|surviv(?:ed|or)", re.IGNORECASE)


def study_notes(whole: pd.DataFrame, used: pd.DataFrame, cohort: Cohort) -> Iterator[Note]:
    """`used` holds the rows of `whole` that are analysed."""
    roles = cohort.roles
    coded = []
    for name in roles.baseline_columns:
        values, declared = used[name], name in roles.categorical
        if kind(values) == "category":
            yield from _spellings(values) if declared else _missing_marks(values)
        elif kind(values) == "number" and not declared:
            found = numbers(values)
            yield from missing_codes(name, found)
            if name in roles.covariates:
                yield from _row_numbers(name, whole[name])
                if span := _span_of_codes(found):
                    coded.append(Item(column=name, detail=span))
    if coded:
        yield Note(
            "possible_category_codes",
            "Used as numbers, not as categories: {columns}.",
            remedy=Remedy(
                "If the numbers are codes of categories, name the column in categorical=.",
                explorer="If the numbers are codes of categories, click “number” beside the covariate to "
                "switch it to “category”.",
                arguments=("categorical",),
            ),
            columns=Listing("column", tuple(coded)),
        )
    yield from _repeated_rows(cohort) if roles.cluster is None else _clusters(used[roles.cluster], roles)


def missing_codes(name: str, values: Floats) -> Iterator[Note]:
    """Values such as -99 or 999 that lie far from all others."""
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if high not in _CODES and -low not in _CODES and low != -1:
        return
    found = np.unique(values[~np.isnan(values)])
    codes = {*_far_above(found), *(-code for code in _far_above(-found[::-1]))}
    negative = found[found < 0]
    # A scale such as -1, 0, 1 uses its negative values freely.
    lopsided = high > -low or np.mean(values < 0) < 0.1
    if lopsided and all(-value in _CODES or value == -1 for value in negative):
        codes.update(negative)
    if codes:
        yield Note(
            "possible_missing_code",
            "Column {column} has {codes} in {rows:row}, far from its other values. It is used as a number.",
            warning=True,
            remedy=Remedy(
                "If that is a code for missing, replace it with NaN, "
                "or give it to sgw.read in missing_values=.",
                explorer="If that is a code for missing, enter it in Codes for missing "
                "and open the file again.",
                arguments=("missing_values",),
            ),
            column=column_named(name),
            codes=Listing("value", tuple(Item(level_text(code)) for code in sorted(codes))),
            rows=People(np.isin(values, list(codes)).sum()),
        )


def _far_above(rising: Floats) -> Floats:
    """The codes at the top that a gap wider than the range of the rest sets apart."""
    bottom = next((value for value in rising if -value not in _CODES), rising[0])
    start = len(rising)
    for position in range(len(rising) - 1, 0, -1):
        if rising[position] not in _CODES:
            break
        if 0 < rising[position - 1] - bottom < rising[position] - rising[position - 1]:
            start = position
    return rising[start:]


def continuous_outcome_notes(name: str, values: Floats) -> Iterator[Note]:
    yield from (codes := list(missing_codes(name, values)))
    known = values[~np.isnan(values)]
    others = known[(known != 0) & (known != 1)]
    if not codes and 0 < len(others) <= 0.02 * len(known):
        yield Note(
            "nearly_binary_outcome",
            "The outcome {column} is 0 or 1 except in {rows:row}, such as {example}, "
            "so it is analysed as a number.",
            warning=True,
            remedy="Correct those values if it is a yes-or-no outcome.",
            column=column_named(name),
            rows=People(len(others)),
            example=level_text(others[0]),
        )


def unstated_event_notes(status: str) -> Iterator[Note]:
    if _CENSORING_NAME.search(status):
        yield Note(
            "possible_censoring_flag",
            "The name {name!r} suggests that 1 marks those without the event, but 1 is taken as the event.",
            warning=True,
            remedy=Remedy(
                "Pass event=0 if so, or event=1 to confirm it.",
                explorer="If so, set Event value to 0, or use a status column in which 1 marks the event.",
                arguments=("event",),
            ),
            name=status,
            column=column_named(status),
        )


def _missing_marks(values: pd.Series) -> Iterator[Note]:
    if marks := [value for value in values.dropna().unique() if value and value in MISSING_MARKS]:
        yield Note(
            "possible_missing_text",
            "Column {column} has {values} in {rows:row}, taken as a category.",
            warning=True,
            remedy=Remedy(
                "If it means missing, replace it with NaN or open the file with sgw.read; "
                "if not, name the column in categorical=.",
                explorer="If it means missing, leave those cells blank in the file.",
                arguments=("categorical",),
            ),
            column=column_named(values.name),
            values=values_named(marks),
            rows=People(values.isin(marks).sum()),
        )


def _spellings(values: pd.Series, kept_apart_as: str = "categories") -> Iterator[Note]:
    if alike := similar_spellings(
        value for value in values.unique() if isinstance(value, str) and value.strip()
    ):
        yield Note(
            "similar_spellings",
            "Column {column} has values that differ only in case or spaces, taken as different "
            "{taken_as}: {values}.",
            warning=True,
            remedy="Spell them alike if they are the same.",
            column=column_named(values.name),
            taken_as=kept_apart_as,
            values=values_named(alike),
        )


def _clusters(values: pd.Series, roles: Roles) -> Iterator[Note]:
    if kind(values) == "category" and values.name not in roles.baseline_columns:
        yield from _spellings(values, "clusters")


def _row_numbers(name: str, column: pd.Series) -> Iterator[Note]:
    if column.dtype.kind not in "iuf" or len(column) < _FEWEST_TO_JUDGE:
        return
    values = column.to_numpy(dtype=float, na_value=np.nan)
    if values.max() == values.min() + len(values) - 1 and (np.diff(np.sort(values)) == 1).all():
        yield Note(
            "possible_identifier",
            "Covariate {column} counts the rows, like an identifier.",
            warning=True,
            remedy="Leave it out if it is one.",
            column=column_named(name),
        )


def _span_of_codes(values: Floats) -> str | None:
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if low in (0, 1) and high in range(int(low) + 2, _MOST_CODED_CATEGORIES + 1):
        return None if (values % 1 > 0).any() else f"{low:.0f} to {high:.0f}"
    return None


def _repeated_rows(cohort: Cohort) -> Iterator[Note]:
    """Rows that share their covariates by chance fall in both arms; copies of one person never do."""
    key = np.zeros(len(cohort))
    random = np.random.default_rng(0)
    for values in cohort.x.T:
        key += random.random() * values
    treated, control = np.unique(key[cohort.z]), np.unique(key[~cohort.z])
    repeats = int(cohort.z.sum()) - len(treated), int((~cohort.z).sum()) - len(control)
    in_both_arms = len(np.intersect1d(treated, control, assume_unique=True))
    varied = len(treated) + len(control) >= _FEWEST_TO_JUDGE
    if varied and min(repeats) >= 5 and not in_both_arms:
        yield Note(
            "repeated_rows",
            "{rows:row} repeat the treatment and covariates of another row. "
            "If they are the same people, the intervals are too narrow.",
            warning=True,
            remedy=Remedy(
                "Remove the copies, or name the column that identifies a person in cluster=.",
                explorer="Remove the copies from the file, "
                "or choose the column that identifies a person as Cluster.",
                arguments=("cluster",),
            ),
            rows=People(sum(repeats)),
        )
