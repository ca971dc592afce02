"""Outcomes: how users name them, and their checked values. Only `effects` comes here."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from pandas.api import types

from sgw.data.coding import events, is_yes_no
from sgw.data.cohort import Cohort
from sgw.data.columns import beside, distinct, first_row, kind, numbers
from sgw.data.frames import column
from sgw.data.likely_mistakes import continuous_outcome_notes, follow_up_notes, unstated_event_notes
from sgw.data.rounding_error import rounding_notes, tied
from sgw.support.arguments import Scalar, column_name, number, scalar
from sgw.support.arrays import Bools, Floats, Ints
from sgw.support.errors import InputError
from sgw.support.formatting import call_text, counted
from sgw.support.notes import Note
from sgw.support.wording import (
    ByArm,
    column_named,
    values_named,
)

_FEWEST_TO_MATCH = 5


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

    `horizon` is the time up to which survival is compared. Without one, a time that the follow-up of
    every level supports is chosen and stated in the notes.

    Example:
        >>> fit = sgw.Study(sgw.datasets.rossi(), "fin", ["age", "prio"]).fit("logistic")
        >>> fit.effects(sgw.Survival("week", "arrest", horizon=52)).table.measure[0]
        'rmst'
    """

    time: str
    status: str
    _: KW_ONLY
    event: Scalar | None = None
    horizon: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "time", column_name("The survival time", self.time))
        object.__setattr__(self, "status", column_name("The survival status", self.status))
        object.__setattr__(self, "event", scalar("event", self.event))
        if self.horizon is not None:
            object.__setattr__(self, "horizon", number("horizon", self.horizon, above=0))
        if self.time == self.status:
            raise InputError(f"Column {self.time!r} is both the time and the status. Name two columns.")

    def __repr__(self) -> str:
        return call_text("sgw.Survival", self.time, self.status, event=self.event, horizon=self.horizon)


Outcome = str | Binary | Survival


@dataclass(frozen=True, eq=False)
class Response:
    """An outcome's values on a cohort's rows; 0 where they are not observed."""

    outcome: Outcome
    kind: Literal["continuous", "binary", "survival"]
    label: str
    y: Floats  # the value, or for survival the time
    event: Bools  # for survival only
    observed: Bools
    notes: tuple[Note, ...]

    def take(self, rows: Ints) -> "Response":
        return replace(self, y=self.y[rows], event=self.event[rows], observed=self.observed[rows])


def as_outcome(outcome: Any) -> Outcome:
    if isinstance(outcome, Binary | Survival):
        return outcome
    return column_name("An outcome that is not sgw.Binary or sgw.Survival", outcome)


def read_outcome(frame: pd.DataFrame, cohort: Cohort, outcome: Any) -> Response:
    outcome = as_outcome(outcome)
    notes: list[Note] = []
    status = np.zeros(len(cohort))
    sort: Literal["continuous", "binary", "survival"]
    if isinstance(outcome, Survival):
        sort, name = "survival", outcome.time
        y = _times(_values(frame, cohort, name), outcome.horizon, notes)
        status = _events(_values(frame, cohort, outcome.status), outcome.event, "censored", notes)
        _refuse_missing_censoring_times(name, y, status)
        notes += follow_up_notes(name, y, status == 1)
        if outcome.event is None:
            notes += unstated_event_notes(outcome.status)
    else:
        name = outcome if isinstance(outcome, str) else outcome.column
        values = _values(frame, cohort, name)
        if isinstance(outcome, Binary) or _is_binary(values):
            event = outcome.event if isinstance(outcome, Binary) else None
            sort, y = "binary", _events(values, event, "no event", notes)
        else:
            sort, y = "continuous", numbers(values)
            notes += continuous_outcome_notes(name, y)
    observed = ~(np.isnan(y) | np.isnan(status))
    if not observed.any():
        raise InputError(f"The outcome {name!r} is missing in every analysed row. Choose another.")
    if not observed.all():
        treated, control = (int((~observed & arm).sum()) for arm in (cohort.z, ~cohort.z))
        notes.append(
            Note(
                "missing_outcome",
                "The outcome {column} is missing for {people}. "
                "They are excluded from this estimate, so the rest may be less well balanced.",
                warning=True,
                column=column_named(name),
                people=ByArm(treated, control),
            )
        )
    label = cohort.roles.label(name)
    return Response(outcome, sort, label, np.where(observed, y, 0.0), status == 1, observed, tuple(notes))


def _values(frame: pd.DataFrame, cohort: Cohort, name: str) -> pd.Series:
    values = column(frame, name)
    roles = cohort.roles
    if name in (roles.treatment, *roles.baseline_columns):
        part = "the treatment" if name == roles.treatment else "a covariate or part of a subgroup"
        raise InputError(
            f"The outcome {name!r} is also {part}. Take it out of the study, or choose another outcome."
        )
    values = values.iloc[cohort.rows]
    if kind(values) == "number":
        _refuse_copy_of_covariate(name, numbers(values), cohort)
    return values


def _refuse_copy_of_covariate(name: str, values: Floats, cohort: Cohort) -> None:
    # In a small table, a rare event can match a rare category by chance.
    if min((values != values.min()).sum(), (values != values.max()).sum()) < _FEWEST_TO_MATCH:
        return
    for j in np.flatnonzero((cohort.x[:50] == values[:50, None]).all(axis=0)):
        if (cohort.x[:, j] == values).all():
            raise InputError(
                f"The outcome {name!r} is a copy of the covariate {cohort.covariates[j].name!r}. "
                "Take that out of the study, or choose another outcome."
            )


def _is_binary(values: pd.Series) -> bool:
    if is_yes_no(values):
        return True
    if kind(values) == "number":
        found = numbers(values)
        return bool(np.isin(found[~np.isnan(found)].round(12), (1, 2)).all())
    return len(distinct(values).names) <= 2


def _events(values: pd.Series, event: Scalar | None, otherwise: str, notes: list[Note]) -> Floats:
    found, others = events(values, event)
    if types.is_float_dtype(values):
        notes += rounding_notes(values.name, distinct(values).moved, "another value")
    if not others and np.isnan(found).any() and (found == 1).any():
        raise InputError(
            f"Column {values.name!r} holds only events and missing values. If a blank means {otherwise}, "
            "fill it in, such as with 0."
        )
    if event is not None and len(others) > 1:
        notes.append(
            Note(
                "several_non_events",
                "In {column}, every value but {event!r} counts as {otherwise}: {values}.",
                warning=True,
                column=column_named(values.name),
                event=event,
                otherwise=otherwise,
                values=values_named(others),
            )
        )
    return found


def _refuse_missing_censoring_times(name: str, times: Floats, status: Floats) -> None:
    censored = status == 0
    if censored.any() and np.isnan(times[censored]).all():
        raise InputError(
            f"The time {name!r} is missing for everyone who was censored. Give them the time of their last "
            "follow-up: without them, everyone would seem to have had the event."
        )


def _times(values: pd.Series, horizon: float | None, notes: list[Note]) -> Floats:
    given = numbers(values)
    times = beside(0, given, values)
    if (negative := times < 0).any():
        raise InputError(
            f"The times in {values.name!r} have {counted(int(negative.sum()), 'negative value')}, such as "
            f"{first_row(values, negative)}. Correct or remove those rows."
        )
    # Times that differ by rounding error alone are ties, as in R's survival package.
    found, codes = np.unique(tied(times), return_inverse=True)
    starts = ~(np.diff(found, prepend=-np.inf) <= 1e-12 * found)
    times = found[starts][np.cumsum(starts) - 1][codes]
    if horizon is not None:
        at_horizon = np.isin(times, times[beside(horizon, given, values) == horizon])
        notes += rounding_notes(values.name, at_horizon & (given != horizon), "the horizon")
        times = np.where(at_horizon, horizon, times)
    return times
