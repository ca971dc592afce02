"""Units of follow-up, and times as they read in a sentence."""

from sgw.support.formatting import number_text

DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
USUAL_UNITS = ("hours", *DAYS_IN)


def time_text(time: float, unit: str | None, *, bare: str = "") -> str:
    """'180 days' or '1 year'. With no unit, `bare` goes before the number."""
    if unit is None:
        return f"{bare} {number_text(time)}".lstrip()
    return f"{number_text(time)} {unit[:-1] if time == 1 and unit in USUAL_UNITS else unit}"
