"""What to adjust for, and what to do about missing values."""

from typing import Any

from sgw.support.errors import listing
from sgw.widgets import fields
from sgw.widgets.part import Control
from sgw.widgets.state.dataset import ColumnProfile

_RULES = {"error": "Stop and tell me", "drop": "Leave those rows out", "indicator": "Keep, with an indicator"}
_BY_COLUMN = "by column"


class CovariatePicker(Control):
    """A searchable list of columns to adjust for, with their types and missing counts.

    Example:
        >>> study = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age", "wt71"], ["sex"])
        >>> picker = sgw.widgets.CovariatePicker(sgw.widgets.Analysis(study))
    """

    _component = "covariates"
    #: The covariates that a table came with head the list. Later ticks move no row from under the pointer.
    _first: tuple[int, frozenset[str]] = (0, frozenset())

    def _offered(self) -> dict[str, ColumnProfile]:
        settings, roles = self._wanted, self._wanted.roles
        taken = {roles.treatment, roles.sample_weight, roles.cluster, *settings.outcome_columns}
        return {
            name: profile
            for name, profile in self._store.dataset.profiles.items()
            if name in roles.covariates or (profile.usable and name not in taken)
        }

    def _describe(self) -> dict[str, Any]:
        roles = self._wanted.roles
        chosen, declared = set(roles.covariates), set(roles.categorical)

        def row(profile: ColumnProfile) -> dict[str, Any]:
            kinds = ("category", "number") if profile.name in declared else (profile.kind, "category")
            return {
                "name": profile.name,
                "label": roles.label(profile.name),
                "kind": kinds[0],
                "missing": profile.missing,
                "chosen": profile.name in chosen,
                # Codes such as 1 to 5 can be either.
                "other_kind": kinds[1] if profile.is_number and len(profile.levels) > 2 else None,
            }

        if self._first[0] != self._store.dataset.serial:
            self._first = (self._store.dataset.serial, frozenset(chosen))
        ordered = sorted(self._offered().values(), key=lambda profile: profile.name not in self._first[1])
        return {"columns": [row(profile) for profile in ordered], **self._missing()}

    def _missing(self) -> dict[str, Any]:
        roles, profiles = self._wanted.roles, self._store.dataset.profiles
        gaps = [name for name in roles.columns if name in profiles and profiles[name].missing]
        if not gaps:
            return {"fields": [], "more": []}
        unfillable = [name for name in gaps if name in (roles.treatment, roles.sample_weight, roles.cluster)]
        rules = {name: roles.missing_rule(name) for name in gaps}

        def set_all(rule: str) -> None:
            if rule == "indicator" and unfillable:
                set_each({name: "drop" if name in unfillable else rule for name in gaps})
            elif rule != _BY_COLUMN:
                self._request(self._wanted.with_roles(missing=rule))

        def set_each(changes: dict[str, str]) -> None:
            self._request(self._wanted.with_roles(missing={**rules, **changes}))

        def one(name: str) -> fields.Field:
            choices = [pair for pair in _RULES.items() if pair[0] != "indicator" or name not in unfillable]
            label = f"Missing in {roles.label(name)}"
            return fields.select(
                f"missing {name}", label, rules[name], choices, lambda rule: set_each({name: rule})
            )

        mixed = len(set(rules.values())) > 1
        choices = list(_RULES.items())
        if mixed:
            choices.append((_BY_COLUMN, "It differs by column"))
        current = _BY_COLUMN if mixed else rules[gaps[0]]
        where = f"In {listing(map(roles.label, gaps), 3, quote=False)}"
        return {
            "fields": [fields.select("missing", "Missing values", current, choices, set_all, where)],
            "more": [one(name) for name in gaps] if len(gaps) > 1 else [],
            "more_label": "Column by column",
        }

    def _do_tick(self, names: list[str], chosen: bool) -> None:
        current, offered, named = self._wanted.roles.covariates, self._offered(), set(names)
        added = [name for name in names if name in offered]
        covariates = [*current, *added] if chosen else [name for name in current if name not in named]
        self._request(self._wanted.with_roles(covariates=covariates))

    def _do_recode(self, name: str) -> None:
        declared = self._wanted.roles.categorical
        categorical = [each for each in declared if each != name] if name in declared else [*declared, name]
        self._request(self._wanted.with_roles(categorical=categorical))
