"""An outcome as far as it has been chosen, and the columns that each of its menus can offer."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from sgw.data.columns import level_text
from sgw.data.date_values import holds_calendar_dates
from sgw.data.outcomes import Binary, DatedSurvival, Outcome, Survival
from sgw.data.roles import Roles
from sgw.data.time_units import DAYS_IN
from sgw.widgets.state.dataset import ColumnProfile, Dataset

_MOST_STATUSES = 20
_MOST_CODES = 5


@dataclass(frozen=True)
class OutcomeDraft:
    """Nothing is read until it is complete."""

    timed: bool = False
    dated: bool = False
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

    @classmethod
    def of(cls, outcome: Outcome) -> "OutcomeDraft":
        if isinstance(outcome, str):
            return cls(column=outcome)
        event = None if outcome.event is None else level_text(outcome.event)
        if isinstance(outcome, Binary):
            return cls(column=outcome.column, event=event)
        timed = cls(timed=True, horizon=outcome.horizon, unit=outcome.unit, censor_at=outcome.censor_at)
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

    def marker(self, dataset: Dataset) -> ColumnProfile | None:
        """The column in which an event value can be named."""
        profile = dataset.profiles.get((self.status if self.timed else self.column) or "")
        if profile is None or not profile.levels:
            return None
        few = not profile.is_yes_no and (not profile.is_number or len(profile.levels) <= _MOST_CODES)
        return profile if self.timed or few or self.event is not None else None

    def needs_event(self, marker: ColumnProfile) -> bool:
        return not marker.is_yes_no and (self.timed or not marker.is_number or len(marker.levels) == 2)

    def outcome(self, dataset: Dataset) -> Outcome | None:
        """None while a choice is still open."""
        timing: dict[str, Any] = {"horizon": self.horizon, "unit": self.unit, "censor_at": self.censor_at}
        if self.dated:
            if self.start is None or self.event_date is None or self.last_seen is None:
                return None
            dates = self.start, self.event_date, self.last_seen
            return Survival.from_dates(*dates, **timing, study_end=self.study_end, missing=self.missing)
        marker = self.marker(dataset)
        event = None if marker is None or self.event is None else marker.value(self.event)
        if self.column is None or (marker is not None and event is None and self.needs_event(marker)):
            return None
        if not self.timed:
            return self.column if event is None else Binary(self.column, event=event)
        return None if self.status is None else Survival(self.column, self.status, event=event, **timing)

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
            "column": self._as_time if self.draft.timed else self._as_value,
            "status": self._as_status,
        }
        taken = self._in_design(baseline=menu != "start") | self._chosen(besides=menu)
        return {
            name: taken.get(name) or checks.get(menu, self._as_date)(profile)
            for name, profile in self.dataset.profiles.items()
        }

    def _in_design(self, *, baseline: bool) -> dict[str, str]:
        roles = self.roles
        parts = {roles.sample_weight: "the sampling weight", roles.cluster: "the cluster"}
        if baseline:
            parts |= dict.fromkeys(roles.baseline_columns, "used in a subgroup")
            parts |= dict.fromkeys(roles.covariate_columns, "a covariate")
        parts[roles.treatment] = "the treatment"
        return {name: part for name, part in parts.items() if name is not None}

    def _chosen(self, *, besides: str) -> dict[str, str]:
        parts = {"start": "the start", "event_date": "the event", "last_seen": "the last contact"}
        parts |= {"column": "the time", "status": "the status"}
        return {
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

    def _as_status(self, profile: ColumnProfile) -> str:
        if self._is_dated(profile):
            return "dates: choose From dates"
        return "" if 0 < len(profile.levels) <= _MOST_STATUSES else "too many values"

    def _as_date(self, profile: ColumnProfile) -> str:
        could_count_days = profile.is_number and not (profile.is_yes_no and profile.count > 1)
        return "" if could_count_days or self._is_dated(profile) else "not dates"
