"""Dates written as text, read only where the column leaves no doubt."""

import re

import pandas as pd

_TIME = r"([ T]\d\d?:\d\d(:\d\d(\.\d+)?)?)?"
_ISO = re.compile(rf"\d{{4}}-\d\d-\d\d{_TIME}")
# Two digits leave the century open, so every form has a whole year.
_LIKE_A_DATE = re.compile(r"(?=.*\d{4})[\w ,./-]{8,18}")
_FORMS = (
    *(form.replace("/", mark) for form in ("%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y") for mark in "/.-"),
    *(
        form.replace("%b", month)
        for form in ("%d %b %Y", "%d-%b-%Y", "%d%b%Y", "%b %d, %Y")
        for month in ("%b", "%B")
    ),
)


def as_dates(texts: pd.Series) -> pd.Series | None:
    """None unless all are dates in one reading: 31/01/2024 settles 01/02/2024, which alone has two."""
    present = texts.dropna()
    if all(map(_ISO.fullmatch, present)):
        forms: tuple[str, ...] = ("ISO8601",)
    elif all(map(_LIKE_A_DATE.fullmatch, present)):
        forms = tuple(
            form for form in _FORMS if pd.notna(pd.to_datetime(present.iloc[0], format=form, errors="coerce"))
        )
    else:
        return None
    readings = [pd.to_datetime(texts, format=form, errors="coerce") for form in forms]
    whole = [dates for dates in readings if dates.count() == len(present)]
    return whole[0] if whole and all(dates.equals(whole[0]) for dates in whole) else None
