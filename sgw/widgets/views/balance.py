"""Balance: the Connect-S plot, on which a design is repaired, and the Love plot of one level."""

from typing import Any, ClassVar

from sgw import figures
from sgw.data.roles import OVERALL
from sgw.numerics.balance import ASMD_LIMIT
from sgw.tables import balance_table
from sgw.weighting import Weighting
from sgw.widgets import fields
from sgw.widgets.views import verdict
from sgw.widgets.views.base import Banner, Content, View, level_title, serious

_STATISTICS: dict[str, tuple[str, dict[str, Any]]] = {
    "smd": ("SMD", {}),
    "weighted": ("SMD, weighted SDs", {"sd": "weighted"}),
    "target": ("Treated against target", {"statistic": "smd_target"}),
    "moments": ("With squares and products", {"moments": 2}),
}
_COLUMNS: dict[str, tuple[str, dict[str, Any]]] = {
    "all": ("As listed", {}),
    "sorted": ("Worst first", {"sort": True}),
    "above": (f"Only above {ASMD_LIMIT:.2f}", {"sort": True, "above": ASMD_LIMIT}),
    "above half": (f"Only above {ASMD_LIMIT / 2:.2f}", {"sort": True, "above": ASMD_LIMIT / 2}),
}
_CANNOT_REPAIR = "Only the methods logistic and post-LASSO can be repaired."


class ConnectS(View):
    """The Connect-S plot. A click selects a row or a dot, and with an `Analysis` a dot can be balanced.

    Example:
        >>> fit = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age", "wt71"], ["sex"]).fit("logistic")
        >>> view = sgw.widgets.ConnectS(fit)
    """

    _file = "connect-s"
    _defaults: ClassVar[dict[str, Any]] = {"weighted": True, "statistic": "smd", "columns": "all"}

    def _content(self, fit: Weighting) -> Content:
        weighted = self._options["weighted"]
        kind = self._options["statistic"]
        asked = _STATISTICS[kind][1] if weighted or kind == "moments" else {}
        table = balance_table(fit._fitted, asked.get("moments", 1), asked.get("sd", "unweighted"))
        text, good = verdict.verdict(
            fit, table, asked.get("statistic", "smd") if weighted else "smd_unweighted"
        )
        detail = verdict.repair_cost(self._store.before, self._store.shown) or verdict.precision(fit)
        banner = Banner(text, detail, "good" if good else "warning", self._repairs(fit))
        if not weighted:
            banner = Banner(f"Before weighting: {text}", "Switch to Weighted to see the design.")
        options = [
            self._weighting_switch(),
            self._select("columns", "Columns", {name: label for name, (label, _) in _COLUMNS.items()}),
            self._select("statistic", "Show", {name: label for name, (label, _) in _STATISTICS.items()}),
        ]
        order = _COLUMNS[self._options["columns"]][1]
        # Should there be too many dots to draw, these are what makes them fewer.
        self._shown = Content("Covariate balance by subgroup", options=options)
        return Content(
            verdict=banner,
            options=options,
            drawing=self._draw(figures.connect_s, fit._fitted, weighted=weighted, **asked, **order),
            choosable=True,
            choice=self._choice(fit),
            notes=serious(fit._notes),
            csv=lambda: table,
        )

    def _can_repair(self, fit: Weighting) -> bool:
        return any(option.name == "force" for option in fit._recipe.plan.entry.options)

    def _repairs(self, fit: Weighting) -> list[fields.Field]:
        if self._owns_analysis:
            return []
        settings, possible = self._store.shown.settings, self._can_repair(fit)
        limit = settings.plan.option("max_asmd")
        buttons = []
        if limit is not None or settings.plan.option("force"):
            buttons.append(
                fields.button(
                    "unrepair",
                    "Remove repairs",
                    lambda: self._request(self._store.base.without_repair()),
                    look="quiet",
                )
            )
        if (fit._fitted.asmd > ASMD_LIMIT).any() and (limit is None or limit > ASMD_LIMIT):
            buttons.append(
                fields.button(
                    "balance_all",
                    "Balance all",
                    lambda: self._request(self._store.base.with_plan(max_asmd=ASMD_LIMIT)),
                    look="primary",
                    disabled=not possible,
                    hint=f"Add interactions until no cell is above {ASMD_LIMIT:.2f}"
                    if possible
                    else _CANNOT_REPAIR,
                )
            )
        return buttons

    def _choice(self, fit: Weighting) -> Banner:
        store, selection = self._store, self._store.selection
        if selection is None:
            row_hint = "for its size" if self._owns_analysis else "to follow that level in the other charts"
            return Banner(f"Click a row {row_hint}, or a dot to look into it.")
        level = self._level
        cost = verdict.repair_cost(store.before, store.shown, level)
        clear = fields.button(
            "clear", "Clear the selection", lambda: store.select(None), icon="close", look="quiet", bare=True
        )
        if len(selection) == 2:
            return Banner(level_title(fit, level), cost or verdict.precision(fit, level), actions=[clear])
        table = balance_table(fit._fitted)
        cell = (
            (table["subgroup"] == level[0])
            & (table["level"] == level[1])
            & (table["covariate"] == selection[2])
        )
        row = table[cell].iloc[0]
        obstacle = self._obstacle(fit, selection, row["smd"])
        balance = fields.button(
            "balance_this",
            "Balance this",
            lambda: self._request(
                self._store.base.with_plan(force=[*self._store.base.plan.option("force"), selection])
            ),
            look="primary",
            disabled=bool(obstacle),
            hint=obstacle or "Add this interaction to the model",
        )
        inexact = fit.estimand != "ATO" or fit._recipe.plan.strata is not None
        remark = obstacle or ("Exact only for the overlap population, without strata." if inexact else "")
        detail = [verdict.cell_sentence(row), cost and f"In this level: {cost[0].lower()}{cost[1:]}"]
        if not self._owns_analysis and not cost:
            detail.append(remark)
        return Banner(
            verdict.cell_label(fit, selection),
            " ".join(filter(None, detail)),
            actions=[balance, clear][self._owns_analysis :],
        )

    def _obstacle(self, fit: Weighting, cell: tuple[str, ...], smd: float) -> str:
        """Why a dot cannot be balanced, if it cannot."""
        if abs(smd) < verdict.EXACT:
            return "It is balanced exactly."
        if not self._can_repair(fit):
            return _CANNOT_REPAIR
        if cell[0] == OVERALL or cell in fit._recipe.plan.option("force"):
            return "It is in the model already. The overlap population, or G-SBPS, would balance it exactly."
        return ""

    def _do_set(self, name: str, value: Any = None) -> Any:
        # Enter on a dot asks for this whether or not it is on offer.
        return None if name == "balance_this" and name not in self._fields else super()._do_set(name, value)


class LovePlot(View):
    """Every covariate's SMD before and after weighting, in the selected level or the whole sample.

    Example:
        >>> fit = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age", "wt71"], ["sex"]).fit("logistic")
        >>> view = sgw.widgets.LovePlot(fit)
    """

    _file = "love"

    def _content(self, fit: Weighting) -> Content:
        drawing = self._draw(figures.love_plot, fit._fitted, subgroups=[self._level])
        return Content("Balance in one level", drawing=drawing, options=[self._level_select(fit)])
