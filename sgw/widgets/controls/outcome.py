"""The outcome, and how its effects are estimated."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from sgw.data.columns import level_text
from sgw.data.outcomes import Binary, Outcome, Survival
from sgw.estimation.measures import AUGMENTATIONS, MEASURES, VARIANCES
from sgw.support.arguments import number
from sgw.widgets import fields
from sgw.widgets.part import Control
from sgw.widgets.state.dataset import ColumnProfile
from sgw.widgets.state.settings import OutcomeSettings

_VARIANCES = {
    "auto": "Automatic",
    "robust": "Robust (weights taken as fixed)",
    "model": "Model (allows for estimated weights)",
    "bootstrap": "Bootstrap",
    "conner": "Conner (restricted mean)",
}
_AUGMENTATIONS = {"doubly_robust": "Doubly robust", "ancova": "ANCOVA (for trials)"}
_MOST_STATUSES = 20


@dataclass(frozen=True)
class _OutcomeDraft:
    """An outcome as far as it has been chosen. Nothing is read until it is complete."""

    timed: bool = False
    column: str | None = None
    status: str | None = None
    event: str | None = None
    horizon: float | None = None

    @classmethod
    def of(cls, outcome: Outcome) -> "_OutcomeDraft":
        if isinstance(outcome, str):
            return cls(column=outcome)
        event = None if outcome.event is None else level_text(outcome.event)
        if isinstance(outcome, Binary):
            return cls(column=outcome.column, event=event)
        return cls(True, outcome.time, outcome.status, event, outcome.horizon)


class OutcomePicker(Control):
    """Chooses the outcome, its measure and its variance. No outcome is read until one is chosen.

    Example:
        >>> study = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age", "wt71"], ["sex"])
        >>> picker = sgw.widgets.OutcomePicker(sgw.widgets.Analysis(study))
    """

    _component = "form"
    _unfinished = _OutcomeDraft()
    _table_serial = 0

    def _describe(self) -> dict[str, Any]:
        roles, outcome_settings = self._wanted.roles, self._wanted.outcome_settings
        if outcome_settings is not None or self._table_serial != self._store.dataset.serial:
            self._unfinished, self._table_serial = _OutcomeDraft(), self._store.dataset.serial
        draft = self._unfinished if outcome_settings is None else _OutcomeDraft.of(outcome_settings.outcome)
        profiles = self._store.dataset.profiles
        in_design = set(roles.columns)
        free = [p for p in profiles.values() if p.usable and p.name not in in_design]

        def column(
            name: str, label: str, blank: str, offered: list[ColumnProfile], **cleared: Any
        ) -> fields.Field:
            current = getattr(draft, name)
            names = dict.fromkeys([*(profile.name for profile in offered), *filter(None, [current])])
            choices = [(None, blank), *self._column_choices(names)]
            return fields.select(
                name,
                label,
                current,
                choices,
                lambda new: self._choose(replace(draft, **{name: new}, **cleared)),
            )

        kinds = [(False, "Value or event"), (True, "Time to event")]
        timed = fields.switch("timed", "Kind of outcome", draft.timed, kinds, partial(self._retime, draft))
        if draft.timed:
            times = [p for p in free if p.is_number and p.count > 2]
            statuses = [p for p in free if 0 < len(p.levels) <= _MOST_STATUSES and p.name != draft.column]
            shown = [
                column("column", "Outcome", "Choose the time…", times, horizon=None),
                timed,
                column("status", "Status", "Choose…", statuses, event=None),
            ]
        else:
            shown = [column("column", "Outcome", "Hidden until you choose", free, event=None), timed]
        if (marker := self._marker(draft)) is not None:
            levels = [(None, "Choose…"), *((level, level) for level in marker.levels)]
            shown.append(
                fields.select(
                    "event",
                    "Event value",
                    draft.event,
                    levels,
                    lambda e: self._choose(replace(draft, event=e)),
                )
            )
        if outcome_settings is None:
            return {"title": "Outcome", "fields": shown}
        variance = "automatic" if outcome_settings.variance == "auto" else outcome_settings.variance
        return {
            "title": "Outcome",
            "fields": [*shown, *self._measure(outcome_settings, draft)],
            "more": self._inference(outcome_settings, draft),
            "more_label": f"{100 * outcome_settings.confidence:g}% intervals · {variance} variance",
        }

    def _marker(self, draft: _OutcomeDraft) -> ColumnProfile | None:
        """The column whose event value has to be named."""
        profile = self._store.dataset.profiles.get((draft.status if draft.timed else draft.column) or "")
        if profile is None or not profile.levels:
            return None
        is_coded = draft.timed or not profile.is_number or len(profile.levels) == 2
        return profile if draft.event is not None or (is_coded and not profile.is_yes_no) else None

    def _retime(self, draft: _OutcomeDraft, timed: bool) -> None:
        if timed != draft.timed:
            profile = self._store.dataset.profiles.get(draft.column or "")
            could_be_time = timed and profile is not None and profile.is_number and profile.count > 2
            self._choose(_OutcomeDraft(timed, draft.column if could_be_time else None))

    def _choose(self, draft: _OutcomeDraft) -> None:
        marker = self._marker(draft)
        event = None if marker is None or draft.event is None else marker.value(draft.event)
        outcome: Outcome | None = None
        if draft.column is not None and (marker is None or event is not None):
            if not draft.timed:
                outcome = draft.column if marker is None else Binary(draft.column, event=event)
            elif draft.status is not None:
                outcome = Survival(draft.column, draft.status, event=event, horizon=draft.horizon)
        self._request(self._wanted.with_outcome(outcome))
        self._unfinished = draft

    def _ask(self, **changes: Any) -> None:
        self._request(self._wanted.with_outcome_settings(**changes))

    def _measure(self, outcome_settings: OutcomeSettings, draft: _OutcomeDraft) -> list[fields.Field]:
        profile = self._store.dataset.profiles.get(draft.column or "")
        is_binary = isinstance(outcome_settings.outcome, Binary) or (
            profile is not None and profile.is_yes_no
        )
        if draft.timed:
            kind = "survival"
        elif is_binary:
            kind = "binary"
        else:
            kind = "continuous"
        titles = {name: measure.title for name, measure in MEASURES.items() if kind in measure.kinds}
        choices = titles.items()
        current = outcome_settings.measure or next(iter(titles))
        shown = (
            [fields.select("measure", "Measure", current, choices, self._set_measure)]
            if len(titles) > 1
            else []
        )
        if draft.timed:
            effects = self._store.shown.effects
            used = None if effects is None else effects.horizon
            shown.append(
                fields.number(
                    "horizon",
                    "Horizon",
                    draft.horizon,
                    partial(self._set_horizon, draft),
                    f"automatic: {used:.6g}" if used and draft.horizon is None else "automatic",
                )
            )
        return shown

    def _set_horizon(self, draft: _OutcomeDraft, horizon: float | None) -> None:
        if horizon is not None:
            number("Horizon", horizon, 0)  # so that a refusal names the control and not the argument
        self._choose(replace(draft, horizon=horizon))

    def _set_measure(self, measure: str) -> None:
        assert self._wanted.outcome_settings is not None
        variance = self._wanted.outcome_settings.variance
        self._ask(measure=measure, variance="auto" if variance == "conner" else variance)

    def _inference(self, outcome_settings: OutcomeSettings, draft: _OutcomeDraft) -> list[fields.Field]:
        variances = [(name, _VARIANCES[name]) for name in VARIANCES if draft.timed or name != "conner"]
        levels = [
            (level, f"{100 * level:g}%")
            for level in sorted({0.8, 0.9, 0.95, 0.99, outcome_settings.confidence})
        ]
        shown = [
            fields.select(
                "variance", "Variance", outcome_settings.variance, variances, lambda v: self._ask(variance=v)
            ),
            fields.select(
                "confidence",
                "Confidence",
                outcome_settings.confidence,
                levels,
                lambda c: self._ask(confidence=c),
            ),
        ]
        if outcome_settings.variance == "bootstrap":
            shown.append(
                fields.number(
                    "draws",
                    "Bootstrap draws",
                    outcome_settings.draws,
                    lambda n: self._ask(draws=OutcomeSettings.draws if n is None else n),
                )
            )
        if not draft.timed:
            models = [(None, "None"), *((name, _AUGMENTATIONS[name]) for name in AUGMENTATIONS)]
            shown.append(
                fields.select(
                    "augment",
                    "Outcome model",
                    outcome_settings.augment,
                    models,
                    lambda a: self._ask(augment=a),
                )
            )
        return shown
