"""Columns that look like an identifier or a date, and so make no covariate."""

import re

import numpy as np
import pandas as pd

from sgw.support.arrays import Floats

IDENTIFIER, DATE = "identifier", "date"

_FEWEST_TO_JUDGE = 20
_ID_NAME = re.compile(
    r"(^|_)(id|seqn|mrn|(pt|pat|patient|subj|subject|usubj|person|study|record|case|row)_?(id|no|nr|num))($|_|\d)"
)
_DATE_NAME = re.compile(r"date|datum|dte?$|(^|_)(dt|dob|dod)($|_)")
_WRITTEN_DATE = re.compile(
    r"\s*(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ]?(\d\d?[-/.]|[A-Za-z]{3}[-/. ]?)\d{2,4})(\D|$)"
)
#: Days since 1970 (R), 1960 (SAS, Stata) or 1900 (Excel), and dates written as 20240131.
_DAY_NUMBERS = ((7_000, 50_000), (19_000_101, 21_001_231))
#: Whole numbers drawn at random would share a value this often; identifiers never do.
_EXPECTED_TIES = 10


def resemblance(values: pd.Series, kind: str, count: int, *, has_levels: bool) -> str:
    """`IDENTIFIER`, `DATE` or nothing. `count` is the number of different values."""
    if kind == "date":
        return DATE
    if kind == "category":
        some = values.dropna().head(50).astype(str)
        if len(some) and all(_WRITTEN_DATE.match(text) for text in some):
            return DATE
        if not has_levels and count:
            return IDENTIFIER
    if kind != "number" or count < _FEWEST_TO_JUDGE:
        return ""
    found = pd.to_numeric(values, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    found = found[np.isfinite(found)]
    if not len(found):
        return ""
    name = re.sub(r"\W+|(?<=[a-z])(?=[A-Z])", "_", str(values.name)).lower()
    if _DATE_NAME.search(name) and np.abs(found).max() > 2_500:
        return DATE
    if (found != np.rint(found)).any():
        return ""
    if _ID_NAME.search(name) or (count == len(values) and _never_tied(found)):
        return IDENTIFIER
    return DATE if _are_day_numbers(found) else ""


def _never_tied(found: Floats) -> bool:
    return bool(len(found) ** 2 / 2 >= _EXPECTED_TIES * np.ptp(found))


def _are_day_numbers(found: Floats) -> bool:
    """A measurement of that size, such as a cost, spreads further towards 0."""
    low, high = found.min(), np.quantile(found, 0.99)
    return bool(low > 0.6 * high) and any(least <= low and high <= most for least, most in _DAY_NUMBERS)
