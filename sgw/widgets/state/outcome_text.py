"""The chosen outcomes as text: their names in menus, and their code."""

from collections.abc import Sequence
from dataclasses import fields

from sgw.data.columns import level_text
from sgw.data.outcomes import Binary, Outcome, Rate, Survival
from sgw.data.roles import Roles
from sgw.data.time_units import time_text
from sgw.widgets.state.settings import OutcomeSettings


def outcome_name(outcome: Outcome, roles: Roles) -> str:
    """A short name, which needs no value of the outcome."""

    def event(column: str, value: object) -> str:
        if value is None:
            return roles.label(column)
        return f"{roles.label(column)} = {roles.labels_of(column).get(level_text(value), level_text(value))}"

    if isinstance(outcome, Survival):
        horizon = f" (horizon {time_text(outcome.horizon, outcome.unit)})" if outcome.horizon else ""
        return f"Time to {event(outcome.status, outcome.event)}{horizon}"
    if isinstance(outcome, Rate):
        return f"Rate of {roles.label(outcome.events)}"
    return event(outcome.column, outcome.event) if isinstance(outcome, Binary) else roles.label(outcome)


def effects_code(outcomes: Sequence[OutcomeSettings]) -> str:
    """The lines that follow a fit's code."""
    if len(outcomes) == 1:
        return f"effects = {_call(outcomes[0])}\n"
    calls = "".join(f"    {_call(each)},\n" for each in outcomes)
    return f"outcomes = [\n{calls}]\n" if outcomes else ""


def _call(outcome_settings: OutcomeSettings) -> str:
    changed = [
        f"{field.name}={value!r}"
        for field in fields(outcome_settings)[1:]
        if (value := getattr(outcome_settings, field.name)) != field.default
    ]
    return f"fit.effects({', '.join([repr(outcome_settings.outcome), *changed])})"
