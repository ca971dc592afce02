"""What all charts and tables share. js/src/view.js draws them."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import pandas as pd

from sgw.charts.layout.drawing import Drawing
from sgw.data.roles import ALL, OVERALL
from sgw.effects import Effects
from sgw.figures.wording import design_text
from sgw.reporting import csv_text
from sgw.support.formatting import level_label
from sgw.support.memo import Memo
from sgw.support.notes import Note, distinct_notes
from sgw.weighting import Weighting
from sgw.widgets import fields
from sgw.widgets.channel import as_json
from sgw.widgets.part import Download, Later, Part
from sgw.widgets.picture import with_picture
from sgw.widgets.state.jobs import explain
from sgw.widgets.state.selection import surviving

_PNG_SCALE = 3


@dataclass(frozen=True)
class Banner:
    """A sentence with its buttons. `tone` is plain, good or warning."""

    text: str
    detail: str = ""
    tone: str = "plain"
    actions: Sequence[fields.Field] = ()


@dataclass(frozen=True)
class Content:
    """`idle` says why there is nothing to show, for a view that the explorer then leaves out."""

    title: str = ""
    subtitle: str = ""
    verdict: Banner | None = None
    options: Sequence[fields.Field] = ()
    table: dict[str, Any] | None = None
    drawing: Drawing | None = None
    choosable: bool = False
    choice: Banner | None = None
    notes: Sequence[str] = ()
    csv: Callable[[], pd.DataFrame] | None = None
    empty: str = ""
    idle: str = ""


class View(Part):
    _component = "view"
    #: The stem of a downloaded file's name.
    _file: ClassVar[str]
    #: The view's own options, and their first values.
    _defaults: ClassVar[dict[str, Any]] = {}
    _in_explorer = False
    #: The explorer keeps the views of its other tabs waiting.
    _awake = True

    def __init__(self, source: Any, *, outcome: Any = None, layout: Any = None) -> None:
        self._options = dict(self._defaults)
        self._drawings = Memo(4)
        self._shown = Content()
        self._sent: Drawing | None = None
        self._shown_for: object = None
        super().__init__(source, outcome, layout)

    @classmethod
    def _asleep(cls, analysis: Any) -> "View":
        """A view for the explorer, which draws nothing until its tab is opened."""
        view = cls.__new__(cls)
        view._in_explorer, view._awake = True, False
        view.__init__(analysis)  # type: ignore[misc]
        return view

    def close(self) -> None:
        self._drawings, self._shown, self._sent, self._shown_for = Memo(), Content(), None, None
        super().close()

    def _repr_mimebundle_(self, **kwargs: Any) -> Any:
        return with_picture(super()._repr_mimebundle_(**kwargs), self._shown.drawing)

    def _content(self, fit: Weighting) -> Content:
        raise NotImplementedError

    def _subject(self) -> object:
        """Equal for as long as what the view shows is current."""
        store = self._store
        return store.shown.settings, store.table.serial, store.selection, tuple(store.pins)

    def _refresh(self) -> None:
        if self._awake:
            self._shown_for = self._subject()
            with self._channel.hold_sync():
                super()._refresh()
        else:
            self._refresh_status()

    def _describe(self) -> dict[str, Any]:
        fit = self._store.shown.fit
        try:
            content = (
                self._content(fit) if fit else Content(empty="Choose the treatment and covariates first.")
            )
        except Exception as error:
            # The options stay, as changing one back may be the remedy.
            content = Content(self._shown.title, options=self._shown.options, empty=explain(error))
        drawing = content.drawing
        if drawing is not None:
            subtitle = drawing.subtitle
            if self._in_explorer and fit:  # its toolbar names the design
                subtitle = subtitle.replace(design_text(fit._fitted), "").strip(" ·")
            content = replace(
                content, title=content.title or drawing.title, subtitle=content.subtitle or subtitle
            )
            if drawing is not self._sent:
                self._channel.spec, self._channel.tables = as_json(drawing.spec), as_json(drawing.tables)
        self._shown, self._sent = content, drawing
        return {
            "hidden": bool(content.idle) and self._in_explorer,
            "title": content.title,
            "subtitle": content.subtitle,
            "verdict": content.verdict and vars(content.verdict),
            "fields": content.options,
            "table": content.table,
            "drawn": drawing is not None,
            "choice": content.choice and vars(content.choice),
            "notes": content.notes,
            "empty": content.empty or content.idle,
            "formats": [*(["svg", "png"] if drawing else []), *(["csv"] if content.csv else [])],
            **(self._rows(fit) if content.choosable and fit else {}),
        }

    def _rows(self, fit: Weighting) -> dict[str, Any]:
        return {
            "choosable": True,
            "selection": dict(
                zip(("subgroup", "level", "covariate"), self._store.selection or (), strict=False)
            ),
            "row_labels": [[*level, level_title(fit, level)] for level in fit._fitted.cohort.levels],
        }

    def _status(self) -> dict[str, Any]:
        store = self._store
        if not self._awake:
            stale = "Updating…" if store.pending or self._shown_for != self._subject() else ""
        elif store.pending:
            stale = "Out of date: the last change was refused" if store.error else "Updating…"
        else:
            stale = ""
        return {**super()._status(), "stale": stale}

    def _draw(self, figure: Callable[..., Drawing], *subject: Hashable, **options: Any) -> Drawing:
        """A chart that was drawn a moment ago is neither drawn nor sent again."""
        return self._drawings.get((figure, subject, repr(options)), lambda: figure(*subject, **options))

    def _setter(self, name: str) -> fields.Setter:
        return lambda value: self._options.update({name: value})

    def _select(self, name: str, label: str, choices: dict[Any, str]) -> fields.Field:
        return fields.select(name, label, self._options[name], choices.items(), self._setter(name))

    def _switch(self, name: str, label: str, choices: dict[Any, str]) -> fields.Field:
        return fields.switch(name, label, self._options[name], choices.items(), self._setter(name))

    def _toggle(self, name: str, label: str) -> fields.Field:
        return fields.toggle(name, label, self._options[name], self._setter(name))

    def _weighting_switch(self) -> fields.Field:
        return self._switch("weighted", "Weighting", {True: "Weighted", False: "Unweighted"})

    def _level_select(self, fit: Weighting, none: str | None = None) -> fields.Field:
        """Another way to choose a row. `none` names the choice of no row, where that differs from Overall."""
        levels: list[tuple[Any, str]] = [
            (level, level_title(fit, level)) for level in fit._fitted.cohort.levels
        ]
        current = None if none and self._store.selection is None else self._level
        return fields.select(
            "level", "Level", current, [(None, none), *levels] if none else levels, self._store.select
        )

    @property
    def _panels(self) -> list[tuple[str, str]] | None:
        """The chosen row, or else all."""
        return None if self._store.selection is None else [self._level]

    @property
    def _level(self) -> tuple[str, str]:
        """The chosen row, or else the whole sample."""
        subgroup, level, *_ = self._store.selection or (OVERALL, ALL)
        return subgroup, level

    def _do_select(
        self, subgroup: str | None = None, level: str | None = None, covariate: str | None = None
    ) -> None:
        clicked = tuple(part for part in (subgroup, level, covariate) if part is not None)
        self._store.select(surviving(self._store.shown.fit, clicked or None))

    def _do_download(self, format: str) -> Later:
        drawing, csv = self._shown.drawing, self._shown.csv

        def content(progress: Any) -> bytes:
            if format == "csv" and csv is not None:
                return csv_text(csv()).encode("utf-8-sig")
            assert drawing is not None
            return drawing.svg().encode() if format == "svg" else drawing.png(_PNG_SCALE)

        return Later("Preparing the file", content, lambda data: Download(f"{self._file}.{format}", data))


class EffectsView(View):
    """A view that has nothing to show until an outcome is chosen."""

    _before_outcome = Content(idle="Choose an outcome to see its effects.")

    def _content(self, fit: Weighting) -> Content:
        effects = self._store.shown.effects
        return self._effects_content(effects) if effects else self._before_outcome

    def _effects_content(self, effects: Effects) -> Content:
        raise NotImplementedError


def serious(notes: Iterable[Note]) -> tuple[str, ...]:
    """The notes that code would have got as warnings."""
    return distinct_notes(note for note in notes if note.warning)


def level_title(fit: Weighting, level: tuple[str, str]) -> str:
    subgroup, name = level
    return OVERALL if subgroup == OVERALL else f"{fit._recipe.roles.label(subgroup)}: {level_label(name)}"
