"""The outcome, and how its effects are estimated."""

from dataclasses import replace
from functools import partial
from typing import Any

from sgw.data.columns import level_text
from sgw.data.outcomes import Binary
from sgw.data.time_units import DAYS_IN, USUAL_UNITS
from sgw.estimation.measures import AUGMENTATIONS, MEASURES, VARIANCES
from sgw.support.arguments import number
from sgw.widgets import fields
from sgw.widgets.controls.outcome_draft import ColumnMenus, OutcomeDraft
from sgw.widgets.part import Control
from sgw.widgets.state.settings import OutcomeSettings

_VARIANCES = {
    "auto": "Automatic",
    "robust": "Robust (weights taken as fixed)",
    "model": "Model (allows for estimated weights)",
    "bootstrap": "Bootstrap",
    "conner": "Conner (restricted mean)",
}
_AUGMENTATIONS = {"doubly_robust": "Doubly robust", "ancova": "ANCOVA (for trials)"}
_DATE_RULES = [("error", "Stop and tell me"), ("drop", "Exclude")]


class OutcomePicker(Control):
    """Chooses the outcome, its measure and its variance. No outcome is read until one is chosen.

    Example:
        >>> study = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age", "wt71"], ["sex"])
        >>> picker = sgw.widgets.OutcomePicker(sgw.widgets.Analysis(study))
    """

    _component = "form"
    _unfinished = OutcomeDraft()
    _table_serial = 0

    def _describe(self) -> dict[str, Any]:
        outcome_settings = self._wanted.outcome_settings
        if outcome_settings is not None or self._table_serial != self._store.dataset.serial:
            self._unfinished, self._table_serial = OutcomeDraft(), self._store.dataset.serial
        draft = self._unfinished if outcome_settings is None else OutcomeDraft.of(outcome_settings.outcome)
        shown = [*self._columns(draft), *self._event_value(draft)]
        if outcome_settings is None:
            return {"title": "Outcome", "fields": shown}
        variance = "automatic" if outcome_settings.variance == "auto" else outcome_settings.variance
        label = f"{100 * outcome_settings.confidence:g}% intervals · {variance} variance"
        return {
            "title": "Outcome",
            "fields": [*shown, *self._measure(outcome_settings, draft), *self._timing(draft)],
            "more": [*self._date_options(draft), *self._inference(outcome_settings, draft)],
            "more_label": f"Dates · {label}" if draft.dated else label,
        }

    def _setter(self, draft: OutcomeDraft, name: str, **cleared: Any) -> fields.Setter:
        return lambda new: self._choose(replace(draft, **{name: new}, **cleared))

    def _columns(self, draft: OutcomeDraft) -> list[fields.Field]:
        roles = self._wanted.roles
        menus = ColumnMenus(self._store.dataset, roles, draft)

        def menu(name: str, label: str, blank: str = "Choose…", **cleared: Any) -> fields.Field:
            current, reasons = getattr(draft, name), menus.reasons(name)
            offered = [column for column, reason in reasons.items() if not reason or column == current]
            choices = [(None, blank), *self._column_choices(offered)]
            return fields.with_unavailable(
                fields.select(name, label, current, choices, self._setter(draft, name, **cleared)),
                (
                    f"{roles.label(column)} ({why})"
                    for column, why in reasons.items()
                    if column not in offered
                ),
            )

        kinds = [(False, "Value or event"), (True, "Time to event")]
        timed = fields.switch("timed", "Kind of outcome", draft.timed, kinds, partial(self._retime, draft))
        if not draft.timed:
            return [timed, menu("column", "Outcome", "Hidden until you choose", event=None)]
        sources = [(False, "Time and status"), (True, "From dates")]
        dated = fields.switch("dated", "Follow-up", draft.dated, sources, partial(self._redate, draft))
        if draft.dated:
            dates = {"start": "Start date", "event_date": "Event date", "last_seen": "Last contact"}
            return [timed, dated, *(menu(name, label) for name, label in dates.items())]
        time = menu("column", "Outcome", "Choose the time…", horizon=None, censor_at=None, unit=None)
        return [timed, dated, time, menu("status", "Status", event=None)]

    def _event_value(self, draft: OutcomeDraft) -> list[fields.Field]:
        if (marker := draft.marker(self._store.dataset)) is None:
            return []
        if draft.needs_event(marker):
            blank = "Choose…"
        else:
            blank = "1 or yes" if marker.is_yes_no else "None: use the number"
        levels = [(None, blank), *((level, level) for level in marker.levels)]
        return [fields.select("event", "Event value", draft.event, levels, self._setter(draft, "event"))]

    def _retime(self, draft: OutcomeDraft, timed: bool) -> None:
        if timed != draft.timed:
            profile = self._store.dataset.profiles.get(draft.column or "")
            could_be_time = timed and profile is not None and profile.is_number and profile.count > 2
            self._choose(OutcomeDraft(timed, column=draft.column if could_be_time else None))

    def _redate(self, draft: OutcomeDraft, dated: bool) -> None:
        if dated != draft.dated:
            self._choose(OutcomeDraft(timed=True, dated=dated))

    def _choose(self, draft: OutcomeDraft) -> None:
        self._request(self._wanted.with_outcome(draft.outcome(self._store.dataset)))
        self._unfinished = draft

    def _ask(self, **changes: Any) -> None:
        self._request(self._wanted.with_outcome_settings(**changes))

    def _measure(self, outcome_settings: OutcomeSettings, draft: OutcomeDraft) -> list[fields.Field]:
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
        return (
            [fields.select("measure", "Measure", current, choices, self._set_measure)]
            if len(titles) > 1
            else []
        )

    def _timing(self, draft: OutcomeDraft) -> list[fields.Field]:
        if not draft.timed:
            return []

        def time(name: str, label: str, placeholder: str) -> fields.Field:
            def take(value: float | None) -> None:
                # Checked here so that a refusal names the control and not the argument.
                self._setter(draft, name)(None if value is None else number(label, value, 0))

            return fields.number(name, label, getattr(draft, name), take, placeholder)

        known = DAYS_IN if draft.dated else dict.fromkeys([None, *USUAL_UNITS, draft.unit])
        units = [(unit, unit or "Not stated") for unit in known]
        effects = self._store.shown.effects
        used = None if effects is None or draft.horizon is not None else effects.horizon
        return [
            fields.select(
                "unit", "Unit of time", draft.unit, units, lambda u: self._choose(draft.in_unit(u))
            ),
            time("horizon", "Horizon", f"automatic: {used:.6g}" if used else "automatic"),
            time("censor_at", "End of follow-up", "no limit"),
        ]

    def _date_options(self, draft: OutcomeDraft) -> list[fields.Field]:
        if not draft.dated:
            return []
        columns = (draft.start, draft.event_date, draft.last_seen)
        dropped = all(self._wanted.roles.missing_rule(name or "") == "drop" for name in columns)
        return [
            fields.text(
                "study_end",
                "Last day of the study",
                "" if draft.study_end is None else level_text(draft.study_end),
                lambda typed: self._setter(draft, "study_end")(typed.strip() or None),
                "such as 2023-12-31",
            ),
            fields.select(
                "missing_dates",
                "Missing or impossible dates",
                draft.missing or ("drop" if dropped else "error"),
                _DATE_RULES,
                self._setter(draft, "missing"),
            ),
        ]

    def _set_measure(self, measure: str) -> None:
        assert self._wanted.outcome_settings is not None
        variance = self._wanted.outcome_settings.variance
        self._ask(measure=measure, variance="auto" if variance == "conner" else variance)

    def _inference(self, outcome_settings: OutcomeSettings, draft: OutcomeDraft) -> list[fields.Field]:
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
