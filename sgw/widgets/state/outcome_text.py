"""The chosen outcomes as text: their names in menus, and their code."""

from collections.abc import Sequence
from dataclasses import fields

from sgw.widgets.state.settings import OutcomeSettings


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
