"""Dates written as text, read only where the column leaves no doubt."""

import re
from datetime import datetime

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
        forms = tuple(form for form in _FORMS if _read(present.iloc[:1], form) is not None)
    else:
        return None
    whole = [dates for form in forms if (dates := _read(texts, form)) is not None]
    return whole[0] if whole and all(dates.equals(whole[0]) for dates in whole) else None


def _read(texts: pd.Series, form: str) -> pd.Series | None:
    """The dates in this form, or None if a text is not one."""
    dates = pd.to_datetime(texts, format=form, errors="coerce")
    failed = dates.isna() & texts.notna()
    if not failed.any():
        return dates
    # Nanoseconds reach from 1677 to 2262, and registries write 9999-12-31 for "no end yet".
    try:
        far = [
            datetime.fromisoformat(text) if form == "ISO8601" else datetime.strptime(text, form)
            for text in texts[failed]
        ]
    except ValueError:
        return None
    if any(pd.Timestamp.min.year < date.year < pd.Timestamp.max.year for date in far):
        return None
    values = dates.to_numpy().astype("datetime64[us]")
    values[failed.to_numpy()] = far
    return pd.Series(values, index=texts.index)
