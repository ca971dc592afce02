"""The whole workbench: the toolkit's widgets, laid out around one analysis."""

from typing import Any

from sgw.support.errors import InputError
from sgw.widgets.analysis import Analysis, Attributes
from sgw.widgets.controls.covariates import CovariatePicker
from sgw.widgets.controls.data import DataPicker
from sgw.widgets.controls.method import MethodPicker
from sgw.widgets.controls.outcome import OutcomePicker
from sgw.widgets.controls.subgroups import SubgroupPicker
from sgw.widgets.controls.toolbar import Toolbar
from sgw.widgets.controls.treatment import TreatmentPicker
from sgw.widgets.part import Part, channel_reference
from sgw.widgets.picture import with_picture
from sgw.widgets.state.cache import arms_known
from sgw.widgets.views.balance import ConnectS, LovePlot
from sgw.widgets.views.base import Pane, View
from sgw.widgets.views.comparison import ComparePanel, DesignLog
from sgw.widgets.views.distributions import DistributionPanel, PropensityPanel
from sgw.widgets.views.effects import EffectsTable, ForestPlot, SurvivalPanel
from sgw.widgets.views.tables import ModelPanel, NotesPanel, SizesTable, TableOne

_CONTROLS = (TreatmentPicker, CovariatePicker, SubgroupPicker, MethodPicker, OutcomePicker)
_TABS: dict[str, tuple[str, tuple[type[View], ...]]] = {
    "balance": ("Balance", (ConnectS, DistributionPanel, LovePlot)),
    "overlap": ("Overlap", (PropensityPanel, SizesTable)),
    "effects": ("Effects", (ForestPlot, SurvivalPanel, EffectsTable)),
    "compare": ("Compare", (ComparePanel, DesignLog)),
    "table_one": ("Table 1", (TableOne,)),
    "model": ("Model", (ModelPanel,)),
    "notes": ("Notes", (NotesPanel,)),
}


class Explorer(Part, Attributes):
    """Every picker and view around one `analysis`, whose attributes it shares. `sgw.explore` makes one.

    Example:
        >>> study = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age", "wt71"], ["sex"])
        >>> explorer = sgw.widgets.Explorer(study)
        >>> explorer.estimand = "ATE"
        >>> explorer.analysis.fit.estimand
        'ATE'
    """

    _component = "explorer"

    def __init__(self, source: Any = None, *, outcome: Any = None, layout: Any = None) -> None:
        super().__init__(source, outcome, layout)

    @property
    def analysis(self) -> Analysis:
        """The shared state, to which more widgets can be bound."""
        return self._analysis

    def close(self) -> None:
        """Remove the explorer from the page, and let go of its data unless it was given an `Analysis`."""
        if self._open:
            self._stop_announcing()
            super().close()
            for part in (self._toolbar, self._start_page, *self._controls, *self._views()):
                part.close()

    def _repr_mimebundle_(self, **kwargs: Any) -> Any:
        front = self._panes[self._tab][0]
        return with_picture(super()._repr_mimebundle_(**kwargs), front.drawing)

    def _begin(self) -> None:
        analysis = self._analysis
        self._began_empty = not self._store.dataset.loaded
        self._had_effects = self._store.shown.effects is not None
        self._toolbar, self._start_page = Toolbar(analysis), DataPicker(analysis)
        self._controls = [control(analysis) for control in _CONTROLS]
        self._tab = "balance"
        self._panes: dict[str, list[Pane]] = {}
        self._tabs: dict[str, list[View]] = {}
        for name, (_, views) in _TABS.items():
            panes = self._panes[name] = [Pane(analysis, visible=name == self._tab) for _ in views]
            self._tabs[name] = [view(pane) for view, pane in zip(views, panes, strict=True)]
        self._start_announcing()
        super()._begin()

    def _views(self) -> list[View]:
        return [view for views in self._tabs.values() for view in views]

    def _describe(self) -> dict[str, Any]:
        store, dataset = self._store, self._store.dataset
        has_effects = store.shown.effects is not None
        if has_effects and not self._had_effects and store.origin is self._controls[-1]:
            self._do_tab("effects")  # the user has just picked an outcome, and wants to see it
        self._had_effects = has_effects
        counts = {"compare": len(store.pins), "notes": len(store.shown.notes)}
        return {
            "toolbar": channel_reference(self._toolbar),
            "start": channel_reference(self._start_page),
            "dataset": {"serial": dataset.serial, "name": dataset.name} if dataset.loaded else None,
            "can_change_data": self._began_empty,
            "controls": [channel_reference(control) for control in self._controls],
            "steps": self._steps() if store.shown.fit is None else None,
            "notes": store.dataset.notes,
            "tab": self._tab,
            "tabs": [
                {
                    "name": name,
                    "label": label,
                    "count": counts.get(name),
                    "parts": [channel_reference(view) for view in self._tabs[name]],
                }
                for name, (label, _) in _TABS.items()
            ],
        }

    def _steps(self) -> list[dict[str, Any]]:
        settings = self._store.wanted
        steps = (
            (
                "Choose the treatment",
                "The column that says who was treated, and the value that means treated.",
                arms_known(self._store.dataset, settings),
            ),
            (
                "Tick the covariates",
                "What was known before treatment and may affect the outcome. Leave outcomes out.",
                bool(settings.roles.covariates),
            ),
            (
                "Add subgroups",
                "The groups whose effects you want to compare.",
                bool(settings.roles.subgroups),
            ),
            ("Check the balance, then choose an outcome", "No outcome is shown until you choose one.", False),
        )
        return [{"title": title, "text": text, "done": done} for title, text, done in steps]

    def _do_tab(self, name: str) -> None:
        if name not in _TABS:
            raise InputError(f"There is no tab {name!r}.")
        self._tab = name
        for tab, panes in self._panes.items():
            for pane in panes:
                pane.visible = tab == name


def explore(source: Any = None, *, outcome: Any = None) -> Explorer:
    """Open the explorer on a data frame, a `Study`, a fit or its effects; with nothing, on a file to upload.

    No outcome is read until one is chosen, in the explorer or with `outcome`. The result has the attributes
    of `sgw.widgets.Analysis`: `fit` is the design on the screen, and `method` and the rest can be set.

    Example:
        >>> study = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age", "wt71"], ["sex"])
        >>> explorer = sgw.explore(study, outcome="wt82_71")
        >>> explorer.fit.method, len(explorer.effects.table)
        ('post_lasso', 3)
    """
    return Explorer(source, outcome=outcome)
