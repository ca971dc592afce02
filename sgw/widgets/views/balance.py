"""Balance: the Connect-S plot, on which a design is repaired, and the Love plot of one level."""

from dataclasses import dataclass
from typing import Any, ClassVar

from sgw import charts
from sgw.data.roles import OVERALL
from sgw.numerics.balance import ASMD_LIMIT
from sgw.results.balance import EXACT
from sgw.widgets import fields
from sgw.widgets.state.selection import selected_column
from sgw.widgets.state.snapshot import Snapshot
from sgw.widgets.views import verdict
from sgw.widgets.views.base import Banner, Content, View, warnings_among


@dataclass(frozen=True)
class _Statistic:
    label: str
    name: str = "smd"
    moments: int = 1
    sd: str = "unweighted"


_STATISTICS = {
    "smd": _Statistic("SMD"),
    "weighted": _Statistic("SMD, weighted SDs", sd="weighted"),
    "target": _Statistic("Treated against target population", name="smd_target"),
    "moments": _Statistic("With squares and products", moments=2),
}
_COLUMNS: dict[str, tuple[str, dict[str, Any]]] = {
    "all": ("As listed", {}),
    "sorted": ("Worst first", {"sort": True}),
    "above": (f"Only above {ASMD_LIMIT:.2f}", {"sort": True, "above": ASMD_LIMIT}),
    "above half": (f"Only above {ASMD_LIMIT / 2:.2f}", {"sort": True, "above": ASMD_LIMIT / 2}),
}
_CANNOT_REPAIR = "Only the logistic and post-LASSO methods can be repaired."


class ConnectS(View):
    """The Connect-S plot. A click selects a row or a dot, and with an `Analysis` a dot can be balanced.

    Example:
        >>> fit = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age", "wt71"], ["sex"]).fit("logistic")
        >>> view = sgw.widgets.ConnectS(fit)
    """

    _file = "connect-s"
    _defaults: ClassVar[dict[str, Any]] = {"weighted": True, "statistic": "smd", "columns": "all"}

    def _content(self, shown: Snapshot) -> Content:
        weighted, statistic = self._options["weighted"], _STATISTICS[self._options["statistic"]]
        if not weighted:  # the other statistics are of the weights
            statistic = _Statistic(statistic.label, moments=statistic.moments)
        options = [
            self._weighting_switch(),
            self._select("columns", "Columns", {name: label for name, (label, _) in _COLUMNS.items()}),
            self._select("statistic", "Show", {name: each.label for name, each in _STATISTICS.items()}),
        ]
        # Should there be too many dots to draw, these are what makes them fewer.
        self._shown = Content("Covariate balance by subgroup", options=options)
        balance = shown.summaries.balance(statistic.moments, statistic.sd)
        if weighted:
            banner = self._verdict(shown, *balance.verdict(statistic.name))
        else:
            text, _ = balance.verdict("smd_before")
            banner = Banner(
                f"Before weighting: {text}", "Choose Weighted to see the balance after weighting."
            )
        _, order = _COLUMNS[self._options["columns"]]
        return Content(
            verdict=banner,
            options=options,
            drawing=self._draw(
                charts.connect_s, balance, weighted=weighted, statistic=statistic.name, **order
            ),
            choosable=True,
            choice=self._choice(shown),
            notes=warnings_among(shown.summaries.notes, shown.voice),
            csv=lambda: balance.table,
        )

    def _verdict(self, shown: Snapshot, text: str, good: bool) -> Banner:
        if not shown.summaries.fit.converged:
            text, good = f"{text} The model did not converge: see the notes.", False
        detail = verdict.repair_cost(self._store.before, shown) or verdict.precision(shown.summaries.sizes)
        return Banner(text, detail, "good" if good else "warning", self._repairs(shown))

    def _repairs(self, shown: Snapshot) -> list[fields.Field]:
        if self._owns_analysis:
            return []
        plan, possible = shown.settings.plan, _can_repair(shown)
        limit = plan.option("max_asmd")
        buttons = []
        if limit is not None or plan.option("force"):
            buttons.append(
                fields.button(
                    "unrepair",
                    "Remove repairs",
                    lambda: self._request(self._store.base.without_repair()),
                    look="quiet",
                )
            )
        if (shown.balance.asmd() > ASMD_LIMIT).any() and (limit is None or limit > ASMD_LIMIT):
            purpose = f"Add interactions until no ASMD is above {ASMD_LIMIT:.2f}"
            buttons.append(
                fields.button(
                    "balance_all",
                    "Balance all",
                    lambda: self._request(self._store.base.with_plan(max_asmd=ASMD_LIMIT)),
                    look="primary",
                    disabled=not possible,
                    hint=purpose if possible else _CANNOT_REPAIR,
                )
            )
        return buttons

    def _choice(self, shown: Snapshot) -> Banner:
        store, balance = self._store, shown.balance
        if store.selection is None:
            row_hint = "for its size" if self._owns_analysis else "to show that level in the other charts"
            return Banner(f"Click a row {row_hint}, or a dot for its details.")
        level, column = shown.design.position(*self._level), selected_column(balance, store.selection)
        cost = verdict.repair_cost(store.before, shown, self._level)
        clear = fields.button(
            "clear", "Clear the selection", lambda: store.select(None), icon="close", look="quiet", bare=True
        )
        if column is None:
            size = cost or verdict.precision(balance.sizes, self._level)
            return Banner(shown.design.levels[level].title, size, actions=[clear])
        title, detail = balance.cell_text(level, column), verdict.cell_sentence(balance, level, column)
        if self._owns_analysis:
            return Banner(title, detail, actions=[clear])
        cell, plan = (*self._level, balance.columns[column].name), shown.settings.plan
        obstacle = _obstacle(shown, cell, balance.worst()[level, column])
        if cost:
            detail += f" In this level: {cost[0].lower()}{cost[1:]}"
        elif obstacle:
            detail += f" {obstacle}"
        elif plan.estimand != "ATO" or plan.strata is not None:
            detail += " A repair is exact only for the overlap population, without strata."
        repair = fields.button(
            "balance_this",
            "Balance this",
            lambda: self._request(store.base.with_plan(force=[*store.base.plan.option("force"), cell])),
            look="primary",
            disabled=bool(obstacle),
            hint=obstacle or "Add this interaction to the model",
        )
        return Banner(title, detail, actions=[repair, clear])

    def _do_set(self, name: str, value: Any = None) -> Any:
        # Enter on a dot asks for this whether or not it is on offer.
        return None if name == "balance_this" and name not in self._fields else super()._do_set(name, value)


def _can_repair(shown: Snapshot) -> bool:
    return any(option.name == "force" for option in shown.settings.plan.entry.options)


def _obstacle(shown: Snapshot, cell: tuple[str, ...], smd: float) -> str:
    """Why a dot cannot be balanced, if it cannot."""
    if abs(smd) < EXACT:
        return "It is balanced exactly."
    if not _can_repair(shown):
        return _CANNOT_REPAIR
    if cell[0] == OVERALL or cell in shown.settings.plan.option("force"):
        return "It is in the model already. The overlap population, or G-SBPS, would balance it exactly."
    return ""


class LovePlot(View):
    """Every covariate's SMD before and after weighting, in the selected level or the whole sample.

    Example:
        >>> fit = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age", "wt71"], ["sex"]).fit("logistic")
        >>> view = sgw.widgets.LovePlot(fit)
    """

    _file = "love"

    def _content(self, shown: Snapshot) -> Content:
        drawing = self._draw(charts.love_plot, shown.balance, subgroups=[self._level])
        return Content("Balance in one level", drawing=drawing, options=[self._level_select(shown.design)])
