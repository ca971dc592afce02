"""An outcome as far as it has been chosen, and the columns that each of its menus can offer."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from sgw.data.columns import level_text
from sgw.data.date_values import holds_calendar_dates
from sgw.data.outcomes import Binary, DatedSurvival, Outcome, Rate, Survival
from sgw.data.roles import Roles
from sgw.data.time_units import DAYS_IN
from sgw.widgets.state.column_roles import SAMPLING_ROLES
from sgw.widgets.state.dataset import ColumnProfile, Dataset

_MOST_STATUSES = 20
_MOST_CODES = 5
VALUE, TIME, RATE = "value", "time", "rate"


@dataclass(frozen=True)
class OutcomeDraft:
    """Nothing is read until it is complete."""

    kind: str = VALUE
    dated: bool = False
    #: The value, the time to an event, or a rate's number of events.
    column: str | None = None
    status: str | None = None
    event: str | None = None
    start: str | None = None
    event_date: str | None = None
    last_seen: str | None = None
    horizon: float | None = None
    unit: str | None = None
    censor_at: float | None = None
    study_end: str | float | None = None
    missing: str | None = None
    #: Statuses, or columns of dates.
    competing: tuple[str, ...] = ()
    #: The statuses about which the user has said whether they compete; None once that holds for all.
    answered: tuple[str, ...] | None = ()
    #: As in `Survival`, but () while the columns are still to be chosen.
    censoring: str | tuple[str, ...] | None = None
    person_time: str | None = None
    per: float = Rate.per

    @classmethod
    def of(cls, outcome: Outcome) -> "OutcomeDraft":
        if isinstance(outcome, str):
            return cls(column=outcome)
        if isinstance(outcome, Rate):
            return cls(
                RATE, column=outcome.events, person_time=outcome.time, per=outcome.per, unit=outcome.unit
            )
        event = None if outcome.event is None else level_text(outcome.event)
        if isinstance(outcome, Binary):
            return cls(column=outcome.column, event=event)
        censoring = outcome.censoring
        timed = cls(
            TIME,
            horizon=outcome.horizon,
            unit=outcome.unit,
            censor_at=outcome.censor_at,
            competing=tuple(map(level_text, outcome.competing or ())),
            answered=() if outcome.competing is None else None,
            censoring=censoring if censoring is None or isinstance(censoring, str) else tuple(censoring),
        )
        if not isinstance(outcome, DatedSurvival):
            return replace(timed, column=outcome.time, status=outcome.status, event=event)
        return replace(
            timed,
            dated=True,
            start=outcome.start,
            event_date=outcome.status,
            last_seen=outcome.time,
            study_end=outcome.study_end,
            missing=outcome.missing,
        )

    @property
    def timed(self) -> bool:
        return self.kind == TIME

    def sort(self, dataset: Dataset) -> str:
        """The kind of outcome by which measures are listed."""
        if self.timed:
            return "competing" if self.competing else "survival"
        if self.kind == RATE:
            return "rate"
        profile = dataset.profiles.get(self.column or "")
        return "binary" if self.event is not None or (profile and profile.is_yes_no) else "continuous"

    def marker(self, dataset: Dataset) -> ColumnProfile | None:
        """The column in which an event value can be named."""
        profile = dataset.profiles.get((self.status if self.timed else self.column) or "")
        if profile is None or not profile.levels or self.kind == RATE:
            return None
        few = not profile.is_yes_no and (not profile.is_number or len(profile.levels) <= _MOST_CODES)
        return profile if self.timed or few or self.event is not None else None

    def needs_event(self, marker: ColumnProfile) -> bool:
        return not marker.is_yes_no and (self.timed or not marker.is_number or len(marker.levels) == 2)

    def other_statuses(self, dataset: Dataset) -> dict[str, bool | None]:
        """Whether each competes, or None if that is still open. A single other status needs no question."""
        marker = self.marker(dataset)
        if marker is None or not self.timed or (self.event is None and not self.competing):
            return {}
        others = dict.fromkeys([*(each for each in marker.levels if each != self.event), *self.competing])
        if not self.competing and (len(others) < 2 or marker.is_yes_no):
            return {}
        answered = others if self.answered is None else self.answered
        return {status: status in self.competing if status in answered else None for status in others}

    def with_answer(self, status: str, competes: bool) -> "OutcomeDraft":
        rest = tuple(each for each in self.competing if each != status)
        answered = None if self.answered is None else (*self.answered, status)
        return replace(self, competing=(*rest, status) if competes else rest, answered=answered)

    def outcome(self, dataset: Dataset) -> Outcome | None:
        """None while a choice is still open."""
        if self.kind == RATE:
            if self.column is None or self.person_time is None:
                return None
            return Rate(self.column, self.person_time, per=self.per, unit=self.unit)
        if self.censoring == ():
            return None
        timing: dict[str, Any] = {"horizon": self.horizon, "unit": self.unit, "censor_at": self.censor_at}
        timing["censoring"] = self.censoring
        if self.dated:
            if self.start is None or self.event_date is None or self.last_seen is None:
                return None
            dates = self.start, self.event_date, self.last_seen
            return Survival.from_dates(
                *dates, **timing, study_end=self.study_end, missing=self.missing, competing=self.competing
            )
        marker = self.marker(dataset)
        value = str if marker is None else marker.value
        event = None if self.event is None else value(self.event)
        if self.column is None or (marker is not None and event is None and self.needs_event(marker)):
            return None
        if not self.timed:
            return self.column if event is None else Binary(self.column, event=event)
        others = self.other_statuses(dataset)
        if self.status is None or None in others.values():
            return None
        competing = list(map(value, self.competing)) if others or self.competing else None
        return Survival(self.column, self.status, event=event, competing=competing, **timing)

    def in_unit(self, unit: str | None) -> "OutcomeDraft":
        """Dates are converted to the unit, so the times go with them: 364 days become 52 weeks."""
        if not self.dated:
            return replace(self, unit=unit)
        factor = DAYS_IN[self.unit or "days"] / DAYS_IN[unit or "days"]
        horizon, censor_at = (
            time and float(f"{time * factor:.15g}") for time in (self.horizon, self.censor_at)
        )
        return replace(self, unit=unit, horizon=horizon, censor_at=censor_at)


@dataclass(frozen=True)
class ColumnMenus:
    dataset: Dataset
    roles: Roles
    draft: OutcomeDraft

    def reasons(self, menu: str) -> dict[str, str]:
        """For every column, why the menu for this field of the draft does not offer it; '' if it does."""
        checks: dict[str, Callable[[ColumnProfile], str]] = {
            "column": {VALUE: self._as_value, TIME: self._as_time, RATE: self._as_number}[self.draft.kind],
            "person_time": self._as_person_time,
            "status": self._as_status,
        }
        taken = self._in_design(baseline=menu != "start") | self._chosen(besides=menu)
        return {
            name: taken.get(name) or checks.get(menu, self._as_date)(profile)
            for name, profile in self.dataset.profiles.items()
        }

    def _in_design(self, *, baseline: bool) -> dict[str, str]:
        roles = self.roles
        parts = {getattr(roles, role): f"the {words}" for role, words in SAMPLING_ROLES.items()}
        if baseline:
            parts |= dict.fromkeys(roles.baseline_columns, "used in a subgroup")
            parts |= dict.fromkeys(roles.covariate_columns, "a covariate")
        parts[roles.treatment] = "the treatment"
        return {name: part for name, part in parts.items() if name is not None}

    def _chosen(self, *, besides: str) -> dict[str, str]:
        parts = {"start": "the start", "event_date": "the event", "last_seen": "the last contact"}
        parts |= {"column": "the time" if self.draft.timed else "the events", "status": "the status"}
        parts["person_time"] = "the person-time"
        return dict.fromkeys(self.draft.competing if self.draft.dated else (), "a competing event") | {
            name: part
            for menu, part in parts.items()
            if menu != besides and (name := getattr(self.draft, menu))
        }

    def _is_dated(self, profile: ColumnProfile) -> bool:
        return not profile.is_number and holds_calendar_dates(self.dataset.frame[profile.name])

    def _as_value(self, profile: ColumnProfile) -> str:
        if self._is_dated(profile):
            return "dates: choose Time to event"
        return "" if profile.usable else "an identifier or free text"

    def _as_time(self, profile: ColumnProfile) -> str:
        if self._is_dated(profile):
            return "dates: choose From dates"
        if not profile.is_number:
            return "not a number"
        return "" if profile.count > 2 else "too few values"

    def _as_number(self, profile: ColumnProfile) -> str:
        return "" if profile.is_number or profile.is_yes_no else "not a number"

    def _as_person_time(self, profile: ColumnProfile) -> str:
        return "" if profile.is_number else "not a number"

    def _as_status(self, profile: ColumnProfile) -> str:
        if self._is_dated(profile):
            return "dates: choose From dates"
        return "" if 0 < len(profile.levels) <= _MOST_STATUSES else "too many values"

    def _as_date(self, profile: ColumnProfile) -> str:
        could_count_days = profile.is_number and not (profile.is_yes_no and profile.count > 1)
        return "" if could_count_days or self._is_dated(profile) else "not dates"
