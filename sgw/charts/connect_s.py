"""The Connect-S plot (Yang et al. 2021): a dot for each covariate in each level, darker with imbalance."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sgw.charts.layout.drawing import Drawing, Record, records
from sgw.charts.layout.rows import Rows
from sgw.charts.layout.sheet import SMALL, KeyEntry, Sheet, layer, symbol_mark
from sgw.charts.layout.style import FLAG, FONT, INK, LIMITS, LINE, MUTED, SIZE, Spec, nominal, number, tooltip
from sgw.charts.layout.text import shorten, width
from sgw.support.formatting import NO_VALUE, fixed

SHADES = ("#ffffff", "#c8c8c8", "#737373", "#000000")
WIDEST_LABEL = 280

_STEP = 20
_DOT = 170
_OUTLINE = "#4d4d4d"
_CROSS = "M-0.6,-0.6L0.6,0.6M-0.6,0.6L0.6,-0.6"
_SLANT = math.sqrt(0.5)
_BLOCKS = {"covariate": "Covariates", "product": "Squares and products", "subgroup": "Subgroups"}
_NARROWEST = 400


@dataclass(frozen=True)
class Balance:
    """What one plot shows.

    `cells`: `subgroup, level, covariate, smd, mean_treated, mean_control, one_arm`, and `smd_before` if
    `smd` has a counterpart before weighting.
    `levels`: `subgroup, level, subgroup_label, n, variance_inflation`, in the order of the rows.
    `columns`: `covariate, covariate_label, role`, in the order of the columns.
    """

    cells: pd.DataFrame
    levels: pd.DataFrame
    columns: pd.DataFrame
    #: The name of the absolute value of `smd`.
    statistic: str
    #: Whether `smd` and the means come from a weighted sample.
    weighted: bool

    @property
    def has_before(self) -> bool:
        return "smd_before" in self.cells

    def of_columns(self, names: Collection[str]) -> "Balance":
        cells, columns = (table[table["covariate"].isin(names)] for table in (self.cells, self.columns))
        return replace(self, cells=cells, columns=columns)


def connect_s(balance: Balance, *, title: str, subtitle: str) -> Drawing:
    """Where there is a before, the parameter `before` switches the dots to the unweighted sample."""
    labels = [shorten(label, WIDEST_LABEL) for label in balance.columns["covariate_label"]]
    reach = [(width(label) + LINE) * _SLANT for label in labels]
    rows = Rows(balance.levels, top=math.ceil(max([*reach, 2 * LINE]) + 6), step=_STEP)
    sheet = Sheet()

    xs, grid_right = _place_columns(sheet, balance.columns, rows)
    for x, label, covariate in zip(xs, labels, balance.columns["covariate"], strict=True):
        sheet.text(x - 2, rows.top - 8, label, angle=-45, keys={"covariate": covariate})
    right, inflation = _sizes(sheet, balance, rows, grid_right + 16)
    rows.draw(sheet, right)

    page = math.ceil(
        max(
            [
                right,
                _NARROWEST,
                width(f"{balance.statistic}, without propensity weights"),
                *(x + extent for x, extent in zip(xs, reach, strict=True)),
            ]
        )
    )
    caption = [
        {
            "x": 0,
            "y": rows.bottom + 33,
            "text": f"{balance.statistic}, {when}",
            "align": "left",
            "before": is_before,
        }
        for is_before, when in (
            (False, "after weighting" if balance.weighted else "without propensity weights"),
            (True, "before weighting"),
        )
    ]
    height = sheet.key(rows.bottom + 41, page, _key(balance))
    switch = [{"name": "before", "value": False}] if balance.has_before else []
    return Drawing(
        sheet.spec(page, height, _layers(balance), switch),
        {**sheet.tables, "cells": _cells(balance, rows, xs), "switched": [*inflation, *caption]},
        page,
        title,
        subtitle,
        controls={"before": {"input": "checkbox", "name": "Show before weighting "}},
    )


def _place_columns(sheet: Sheet, columns: pd.DataFrame, rows: Rows) -> tuple[list[float], float]:
    """The middle of each column and the right edge of the last; names each block beneath it."""
    xs: list[float] = []
    left = right = float(rows.width)
    for role, count in columns.groupby("role", sort=False).size().items():
        name = _BLOCKS[str(role)]
        xs += [left + (place + 0.5) * _STEP for place in range(count)]
        right = left + count * _STEP
        sheet.rule(left + 2, rows.bottom + 4, right - 2, rows.bottom + 4, MUTED)
        sheet.text(left + 2, rows.bottom + 13, name, size=SMALL, color=MUTED)
        left = max(right + 12, left + math.ceil(width(name, SMALL)) + 12)
    return xs, right


def _sizes(sheet: Sheet, balance: Balance, rows: Rows, left: float) -> tuple[float, list[Record]]:
    """Ends each row with its size. Gives the right edge, and the inflation for either side of the switch."""
    counts = [fixed(n, 0) for n in balance.levels["n"]]
    x = left + max(24, *map(width, counts))
    sheet.text(x, rows.top - 9, "n", align="right", bold=True)
    for row, count in zip(rows, counts, strict=True):
        sheet.text(x, row.y, count, align="right", keys=row.keys)
    if not balance.weighted:
        return math.ceil(x + 6), []
    values = [fixed(value) for value in balance.levels["variance_inflation"]]
    x += 12 + max(width("Variance", bold=True), *map(width, values))
    sheet.text(x, rows.top - 9 - LINE, ["Variance", "inflation"], align="right", bold=True)
    inflation = [
        {"x": round(x, 1), "y": row.y, "text": text, "align": "right", "before": is_before, **row.keys}
        for row, value in zip(rows, values, strict=True)
        for is_before, text in ((False, value), (True, NO_VALUE))
    ]
    return math.ceil(x + 6), inflation


def _shade(smd: np.ndarray) -> np.ndarray:
    """An index into SHADES, or -1 for no value. A value at a limit takes the lighter shade."""
    return np.where(np.isnan(smd), -1, np.searchsorted(LIMITS, np.abs(smd)))


def _cells(balance: Balance, rows: Rows, xs: list[float]) -> list[Record]:
    cells = balance.cells
    x_of = dict(zip(balance.columns["covariate"], xs, strict=True))
    y_of = {(row.subgroup, row.level): row.y for row in rows}
    subgroups, levels, covariates = (cells[name].tolist() for name in ("subgroup", "level", "covariate"))
    table = {
        **{name: cells[name] for name in ("subgroup", "level", "covariate", "one_arm")},
        **{name: cells[name].to_numpy(float).round(6) for name in ("mean_treated", "mean_control")},
        "x": [x_of[covariate] for covariate in covariates],
        "y": [y_of[key] for key in zip(subgroups, levels, strict=True)],
    }
    for when in ("", "_before") if balance.has_before else ("",):
        smd = cells[f"smd{when}"].to_numpy(float)
        table |= {f"smd{when}": smd.round(4), f"shade{when}": _shade(smd)}
    return records(table)


def _key(balance: Balance) -> list[KeyEntry]:
    def dot(fill: str, shape: str = "circle", stroke: str = _OUTLINE) -> Record:
        return {"shape": shape, "fill": fill, "stroke": stroke, "size": _DOT * 0.75}

    low, middle, high = (f"{limit:.2f}" for limit in LIMITS)
    ranges = (f"≤{low}", f"{low}–{middle}", f"{middle}–{high}", f">{high}")
    entries = list(zip(ranges, map(dot, SHADES), strict=True))
    if balance.cells["one_arm"].any():
        entries.append(("in one arm only", dot("white", "diamond", FLAG)))
    if balance.cells.filter(like="smd").isna().to_numpy().any():
        entries.append(("no value", dot("transparent", _CROSS)))
    return entries


def _smd_text(field: str) -> Spec:
    text = f"isValid(datum.{field}) ? format(datum.{field}, '.3f') : 'no value'"
    return {"calculate": text, "as": f"{field}_text"}


def _layers(balance: Balance) -> list[Spec]:
    def switched(after: str, before: str) -> str:
        return f"(before ? {before} : {after})" if balance.has_before else after

    shade = switched("datum.shade", "datum.shade_before")
    mark = {
        **symbol_mark(),
        "size": {"expr": f"datum.one_arm && {shade} >= 0 ? {_DOT * 1.5} : {_DOT}"},
        "shape": {"expr": f"{shade} < 0 ? '{_CROSS}' : datum.one_arm ? 'diamond' : 'circle'"},
        "fill": {"expr": f"{shade} < 0 ? 'transparent' : {list(SHADES)}[{shade}]"},
        "stroke": {"expr": f"datum.one_arm ? '{FLAG}' : '{_OUTLINE}'"},
    }
    smds = {"smd_before": "SMD before weighting"} if balance.has_before else {}
    smds["smd"] = "SMD after weighting" if balance.has_before else "Standardised difference"
    told = tooltip(subgroup="Subgroup", level="Level", covariate="Covariate")
    told += tooltip(**{f"{field}_text": name for field, name in smds.items()})
    if balance.cells["mean_treated"].notna().any():
        mean = "Weighted mean" if balance.weighted else "Mean"
        told += [
            number(f"mean_{arm}", title=f"{mean}, {arm}", format=",.5~r") for arm in ("treated", "control")
        ]
    dots = layer("cells", mark, description=nominal("description"), tooltip=told)
    where = "datum.covariate + ' in ' + datum.subgroup + ' ' + datum.level"
    shown = switched("datum.smd_text", "datum.smd_before_text")
    dots["transform"] = [
        *map(_smd_text, smds),
        {"calculate": f"{where} + ': SMD ' + {shown}", "as": "description"},
    ]
    text = {"type": "text", "font": FONT, "fontSize": SIZE, "fill": INK, "baseline": "middle"}
    words = layer("switched", {**text, "align": {"expr": "datum.align"}}, text=nominal("text"))
    words["transform"] = [{"filter": switched("!datum.before", "datum.before")}]
    return [dots, words]
