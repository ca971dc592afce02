"""Outcomes as users name them. `response` reads their values."""

from dataclasses import KW_ONLY, dataclass
from datetime import date
from numbers import Real
from typing import Any

from sgw.data.date_values import as_moment
from sgw.data.time_units import DAYS_IN, USUAL_UNITS, time_text
from sgw.support.arguments import Scalar, choice, column_name, number, scalar
from sgw.support.errors import InputError
from sgw.support.formatting import call_text
from sgw.support.wording import Remedy

DATE_RULES = ("error", "drop")
_LONGEST_UNIT = 30


@dataclass(frozen=True, repr=False)
class Binary:
    """A yes-or-no outcome. `event` is the value that marks an event; 0/1, booleans and yes/no need none.

    Example:
        >>> fit = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age"]).fit("logistic")
        >>> fit.effects(sgw.Binary("death", event=1), "risk_ratio").table.measure[0]
        'risk_ratio'
    """

    column: str
    _: KW_ONLY
    event: Scalar | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "column", column_name("A binary outcome", self.column))
        object.__setattr__(self, "event", scalar("event", self.event))

    def __repr__(self) -> str:
        return call_text("sgw.Binary", self.column, event=self.event)


@dataclass(frozen=True, repr=False)
class Survival:
    """A time to an event, censored where `status` is not `event`.

    Args:
        time: The column with the length of follow-up. For dates, see `from_dates`.
        status: The column that says how follow-up ended.
        event: The status that marks an event; 0/1, booleans and yes/no need none.
        horizon: The time up to which survival is compared. Without one, a time that the follow-up of every
            level supports is chosen and stated in the notes. It does not limit a hazard ratio.
        unit: The unit of `time`, such as `"days"`, for axes and sentences.
        censor_at: The time at which everyone's follow-up ends. An event at exactly this time counts.

    Example:
        >>> fit = sgw.Study(sgw.datasets.rossi(), "fin", ["age", "prio"]).fit("logistic")
        >>> fit.effects(sgw.Survival("week", "arrest", horizon=52, unit="weeks")).table.measure[0]
        'rmst'
    """

    time: str
    status: str
    _: KW_ONLY
    event: Scalar | None = None
    horizon: float | None = None
    unit: str | None = None
    censor_at: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "time", column_name("The survival time", self.time))
        object.__setattr__(self, "status", column_name("The survival status", self.status))
        object.__setattr__(self, "event", scalar("event", self.event))
        object.__setattr__(self, "unit", _unit(self.unit))
        for name in ("horizon", "censor_at"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, number(name, getattr(self, name), above=0))
        if self.time == self.status:
            raise InputError(f"Column {self.time!r} is both the time and the status. Name two columns.")
        if self.horizon and self.censor_at and self.horizon > self.censor_at:
            raise InputError(
                f"The horizon, {time_text(self.horizon, self.unit)}, is after the end of follow-up, "
                f"{time_text(self.censor_at, self.unit)}.",
                Remedy(
                    "Lower horizon= or raise censor_at=.",
                    explorer="Lower the Horizon or raise the End of follow-up.",
                    arguments=("horizon", "censor_at"),
                ),
            )

    @staticmethod
    def from_dates(
        start: str,
        event: str,
        last_seen: str,
        *,
        horizon: float | None = None,
        unit: str = "days",
        censor_at: float | None = None,
        study_end: date | str | float | None = None,
        missing: str | None = None,
    ) -> "Survival":
        """Follow-up from columns of dates: datetimes, date objects, ISO text or day numbers.

        Args:
            start: The date on which follow-up begins.
            event: The date of the event, blank for none. It counts even if it is after `last_seen`.
            last_seen: The date on which people with no event are censored.
            horizon: As in `Survival`, in `unit`.
            unit: `"days"`, `"weeks"`, `"months"` or `"years"`. A year is 365.25 days, and 12 months.
            censor_at: As in `Survival`, in `unit`.
            study_end: The last calendar day of the study, such as `"2023-12-31"`. Later events do not count.
            missing: `"error"` refuses missing or impossible dates, and `"drop"` excludes and counts those
                people. The default is the study's rule.

        Example:
            >>> sgw.Survival.from_dates("admitted", "died", "last_seen", horizon=5, unit="years")
            sgw.Survival.from_dates('admitted', 'died', 'last_seen', horizon=5.0, unit='years')
        """
        start, event, last_seen = (column_name("Each date", name) for name in (start, event, last_seen))
        if len({start, event, last_seen}) < 3:
            raise InputError(
                "The start, the event and the last contact must be three different columns.",
                "The event's date is blank for people who had none.",
            )
        return DatedSurvival(
            last_seen,
            event,
            start=start,
            horizon=horizon,
            unit=choice("unit for dates", _unit(unit) or "days", DAYS_IN),
            censor_at=censor_at,
            study_end=_study_end(study_end),
            missing=None if missing is None else choice("rule for missing dates", missing, DATE_RULES),
        )

    def _keywords(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("event", "horizon", "unit", "censor_at")}

    def __repr__(self) -> str:
        return call_text("sgw.Survival", self.time, self.status, **self._keywords())


@dataclass(frozen=True, repr=False, kw_only=True)
class DatedSurvival(Survival):
    """What `Survival.from_dates` gives. `time` is the column of last contacts, and `status` of events."""

    start: str
    #: ISO text, or a day number.
    study_end: str | float | None = None
    missing: str | None = None

    def __repr__(self) -> str:
        keywords = self._keywords() | {"study_end": self.study_end, "missing": self.missing}
        if self.unit == "days":
            del keywords["unit"]
        return call_text("sgw.Survival.from_dates", self.start, self.status, self.time, **keywords)


Outcome = str | Binary | Survival


def as_outcome(outcome: Any) -> Outcome:
    if isinstance(outcome, Binary | Survival):
        return outcome
    return column_name("An outcome that is not sgw.Binary or sgw.Survival", outcome)


def columns_of_outcome(outcome: Outcome, *, baseline: bool = True) -> tuple[str, ...]:
    """The columns that it reads. `baseline=False` leaves out a start date, known before treatment."""
    if isinstance(outcome, DatedSurvival) and baseline:
        return outcome.start, outcome.time, outcome.status
    if isinstance(outcome, Survival):
        return outcome.time, outcome.status
    return (outcome if isinstance(outcome, str) else outcome.column,)


def _unit(unit: Any) -> str | None:
    if unit is None:
        return None
    if not isinstance(unit, str) or not 0 < len(unit.strip()) <= _LONGEST_UNIT or not unit.isprintable():
        raise InputError(f"unit must be a word such as 'days' or 'years', not {unit!r}.")
    usual = unit.strip().lower().removesuffix("s") + "s"
    return usual if usual in USUAL_UNITS else unit.strip()


def _study_end(value: Any) -> str | float | None:
    if value is None:
        return None
    if isinstance(value, Real):
        return number("The end of the study", value)
    if (moment := as_moment(value)) is not None:
        return moment.date().isoformat()
    try:
        return number("The end of the study", float(value))
    except (TypeError, ValueError):
        raise InputError(
            f"The end of the study must be a date such as 2023-12-31, or a day number, not {value!r}."
        ) from None
