"""How each row's follow-up ended: 0 for censoring, 1 for the event, and from 2 for the competing events."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sgw.data.coding import events
from sgw.data.cohort import Cohort
from sgw.data.columns import is_missing
from sgw.data.dated_follow_up import dated_follow_up
from sgw.data.outcomes import DatedSurvival, Survival
from sgw.support.arrays import Floats
from sgw.support.errors import InputError
from sgw.support.notes import Note
from sgw.support.wording import Remedy, column_named, values_named


def causes_from_status(values: pd.Series, outcome: Survival, notes: list[Note]) -> Floats:
    """NaN where the status is missing."""
    status, censoring = events(values, outcome.event)
    for number, value in enumerate(outcome.competing or (), start=2):
        rows, others = events(values, value, "competing")
        if (status[rows == 1] > 0).any():
            raise InputError(
                f"The value {value!r} of {values.name!r} is named twice, as the event or as a competing "
                "event.",
                "Give each value one meaning.",
            )
        status[rows == 1] = number
        censoring = tuple(name for name in censoring if name in others)
    if not censoring and np.isnan(status).any():
        raise InputError(
            f"Column {values.name!r} holds only events and missing values. If a blank means censored, fill "
            "it "
            "in, such as with 0."
        )
    if outcome.event is not None and len(censoring) > 1:
        notes.append(_several_censor(values.name, outcome, censoring))
    return status


def _several_censor(name: object, outcome: Survival, values: Sequence[str]) -> Note:
    column, listed = column_named(name), values_named(values)
    if outcome.competing == ():  # the user has said that none competes
        return Note(
            "several_non_events",
            "In {column}, these values count as censored: {values}.",
            column=column,
            values=listed,
        )
    return Note(
        "several_non_events",
        "In {column}, several values count as censored: {values}. Does one of them prevent the event, as "
        "death "
        "does? Then it competes, and censoring it overstates the risk.",
        warning=True,
        remedy=Remedy(
            "Name the values that compete in competing=[...], or give competing=[] if all only end "
            "follow-up.",
            explorer="Under Other statuses, say for each whether it competes or censors.",
            arguments=("competing",),
        ),
        column=column,
        values=listed,
    )


def causes_from_dates(
    columns: Sequence[pd.Series],
    competing: Sequence[pd.Series],
    cohort: Cohort,
    outcome: DatedSurvival,
    notes: list[Note],
) -> tuple[Floats, Floats]:
    """Times and causes. `columns` are the start, the event and the last contact. The event wins a tie."""
    start, event, last_seen = columns
    for other in (*competing, *([event] if competing else [])):
        # Someone who died needs no last contact.
        if (gaps := is_missing(last_seen) & ~is_missing(other)).any():
            filled = np.where(gaps, other.astype(object), last_seen.astype(object))
            last_seen = pd.Series(filled, last_seen.index, name=last_seen.name).infer_objects()
    times, status = dated_follow_up([start, event, last_seen], cohort, outcome, notes)
    for number, dates in enumerate(competing, start=2):
        found: list[Note] = []
        other_times, happened = dated_follow_up([start, dates, last_seen], cohort, outcome, found)
        if (lost := np.isnan(other_times) & ~np.isnan(times)).any():
            notes += found
        first = (happened == 1) & ((status == 0) | (other_times < times)) & ~np.isnan(times)
        times, status = (
            np.where(lost, np.nan, np.where(first, other_times, times)),
            np.where(first, number, status),
        )
    return times, status
