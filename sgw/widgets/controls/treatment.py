"""Who was treated, and how the rows were sampled."""

from dataclasses import replace
from typing import Any

from sgw.data.coding import meaning
from sgw.data.columns import level_text
from sgw.widgets import fields
from sgw.widgets.part import Control
from sgw.widgets.state.dataset import Profile
from sgw.widgets.state.settings import NO_TREATMENT

_MOST_ARMS = 20


class TreatmentPicker(Control):
    """Chooses the treatment column, its treated and control values, a sampling weight and a cluster.

    Example:
        >>> analysis = sgw.widgets.Analysis(sgw.datasets.nhefs())
        >>> picker = sgw.widgets.TreatmentPicker(analysis)
    """

    _component = "form"

    def _describe(self) -> dict[str, Any]:
        roles, profiles = self._wanted.roles, self._store.table.profiles
        possible = [
            p for p in profiles.values() if 2 <= len(p.levels) <= _MOST_ARMS or p.name == roles.treatment
        ]
        names = [profile.name for profile in sorted(possible, key=lambda profile: len(profile.levels) > 2)]
        choices = [
            *([] if roles.treatment else [(NO_TREATMENT, "Choose a column…")]),
            *self._column_choices(names),
        ]
        shown = [fields.select("treatment", "Treatment", roles.treatment, choices, self._set_treatment)]
        more: list[fields.Field] = []
        if profile := profiles.get(roles.treatment):
            (more if profile.speaks_for_itself else shown).extend(self._arms(profile))
            free = [p for p in profiles.values() if p.name != roles.treatment]
            more += [
                self._sampling("sample_weight", "Sampling weight", [p.name for p in free if p.is_number]),
                self._sampling("cluster", "Cluster", [p.name for p in free]),
            ]
        return {"title": "Treatment", "fields": shown, "more": more, "more_label": self._summary(profile)}

    def _summary(self, profile: Profile | None) -> str:
        roles = self._wanted.roles
        treated = profile and profile.speaks_for_itself and self._arm_level(profile, "treated")
        parts = [
            treated and f"Treated: {treated}",
            roles.sample_weight and f"weighted by {roles.sample_weight}",
            roles.cluster and f"clustered by {roles.cluster}",
        ]
        return " · ".join(part for part in parts if part) or "Sampling weight and cluster"

    def _arm_level(self, profile: Profile, arm: str) -> str | None:
        """The level that an arm has, as given or as the study worked it out."""
        roles, fit = self._wanted.roles, self._store.shown.fit
        if fit is not None and not self._store.pending:
            return str(getattr(fit._fitted.cohort, f"{arm}_name"))
        given = getattr(roles, arm)
        if given is None and arm == "treated" and roles.control is None:
            return next(
                (level for level in profile.levels if profile.speaks_for_itself and meaning(level)), None
            )
        return None if given is None else level_text(given)

    def _arms(self, profile: Profile) -> list[fields.Field]:
        several = len(profile.levels) > 2 and not profile.speaks_for_itself

        def arm(name: str, other: str) -> fields.Field:
            def choose(level: str | None) -> None:
                value = None if level is None else profile.value(level)
                kept = getattr(self._wanted.roles, other)
                clash = not several or (kept is not None and level_text(kept) == level)
                self._request(self._wanted.with_roles(**{name: value, other: None if clash else kept}))

            current = self._arm_level(profile, name)
            choices = [
                *([(None, "Choose…")] if current is None else []),
                *((each, each) for each in profile.levels),
            ]
            return fields.select(name, f"{name.capitalize()} value", current, choices, choose)

        return [arm("treated", "control"), *([arm("control", "treated")] if several else [])]

    def _sampling(self, role: str, label: str, names: list[str]) -> fields.Field:
        return fields.select(
            role,
            label,
            getattr(self._wanted.roles, role),
            [(None, "None"), *self._column_choices(names)],
            lambda name: self._request(self._wanted.with_roles(**{role: name})),
        )

    def _set_treatment(self, name: str) -> None:
        settings, roles = self._wanted, self._wanted.roles
        if settings.question is not None and name in settings.question.columns:
            settings = replace(settings, question=None)
        self._request(
            settings.with_roles(
                treatment=name,
                treated=None,
                control=None,
                covariates=[covariate for covariate in roles.covariates if covariate != name],
                subgroups=[subgroup for subgroup in roles.subgroups if name not in subgroup.columns],
            )
        )
