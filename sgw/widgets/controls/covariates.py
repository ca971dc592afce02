"""What to adjust for, and what to do about missing values."""

from typing import Any

from sgw.support.errors import listing
from sgw.widgets import fields
from sgw.widgets.controls.roles import RolesControl
from sgw.widgets.state.column_roles import (
    CATEGORY,
    MISSING_RULES,
    NUMBER,
    columns_with_gaps,
    form_of,
    missing_choices,
    missing_rule,
    with_form,
    with_missing_rules,
)
from sgw.widgets.state.dataset import ColumnProfile

_BY_COLUMN = "by column"


class CovariatePicker(RolesControl):
    """A searchable list of columns to adjust for, with their types and missing counts.

    Example:
        >>> study = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age", "wt71"], ["sex"])
        >>> picker = sgw.widgets.CovariatePicker(sgw.widgets.Analysis(study))
    """

    _component = "covariates"
    #: The covariates that a table came with head the list. Later ticks move no row from under the pointer.
    _first: tuple[int, frozenset[str]] = (0, frozenset())

    def _describe(self) -> dict[str, Any]:
        roles, dataset = self._wanted.roles, self._store.dataset
        chosen = set(roles.covariate_columns)

        def row(profile: ColumnProfile) -> dict[str, Any]:
            form = self._form(profile)
            # Codes such as 1 to 5 can be either.
            other = CATEGORY if len(profile.levels) > 2 else None
            return {
                "name": profile.name,
                "label": roles.label(profile.name),
                "kind": "spline" if isinstance(form, int) else form,
                "missing": profile.missing,
                "chosen": profile.name in chosen,
                "other_kind": (other if form == NUMBER else NUMBER) if profile.is_number else None,
            }

        if self._first[0] != dataset.serial:
            self._first = (dataset.serial, frozenset(chosen))
        offered = (p for p in dataset.profiles.values() if p.name in chosen or self._can_adjust_for(p))
        ordered = sorted(offered, key=lambda profile: profile.name not in self._first[1])
        return {"columns": list(map(row, ordered)), "remark": self._current_remark, **self._missing()}

    def _form(self, profile: ColumnProfile) -> str | int:
        return form_of(self._wanted.roles, profile.name, profile.kind)

    def _missing(self) -> dict[str, Any]:
        roles, dataset = self._wanted.roles, self._store.dataset
        gaps = columns_with_gaps(roles, dataset)
        if not gaps:
            return {"fields": [], "more": []}
        unfillable = [name for name in gaps if "indicator" not in missing_choices(roles, name)]
        rules = {name: missing_rule(roles, name) for name in gaps}

        def set_all(rule: str) -> None:
            if rule == "indicator" and unfillable:
                set_each({name: "drop" if name in unfillable else rule for name in gaps})
            elif rule != _BY_COLUMN:
                self._request(self._wanted.with_roles(missing=rule))

        def set_each(changes: dict[str, str]) -> None:
            self._request(with_missing_rules(self._wanted, dataset, changes))

        def one(name: str) -> fields.Field:
            label, choices = f"Missing in {roles.label(name)}", missing_choices(roles, name).items()
            return fields.select(
                f"missing {name}", label, rules[name], choices, lambda rule: set_each({name: rule})
            )

        mixed = len(set(rules.values())) > 1
        choices = list(MISSING_RULES.items())
        if mixed:
            choices.append((_BY_COLUMN, "It differs by column"))
        current = _BY_COLUMN if mixed else rules[gaps[0]]
        where = f"In {listing(map(roles.label, gaps), 3, quote=False)}"
        return {
            "fields": [fields.select("missing", "Missing values", current, choices, set_all, where)],
            "more": [one(name) for name in gaps] if len(gaps) > 1 else [],
            "more_label": "Column by column",
        }

    def _do_recode(self, name: str) -> None:
        form = self._form(self._store.dataset.profiles[name])
        self._request(with_form(self._wanted, name, CATEGORY if form == NUMBER else NUMBER))
