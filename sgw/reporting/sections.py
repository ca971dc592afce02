"""The sections of a report that hold its results."""

import math
from collections.abc import Iterator

import numpy as np

from sgw import charts
from sgw.charts.balance_grid import MOST_DOTS
from sgw.data.roles import OVERALL
from sgw.numerics.balance import ASMD_LIMIT
from sgw.reporting import design_tables, effect_tables
from sgw.reporting.blocks import Block, Figure, Section
from sgw.reporting.findings import Findings, OutcomeFindings, SurvivalFindings, panel_count
from sgw.results import BalanceResult, DesignInfo, Distribution, SampleSizes
from sgw.support.arrays import Bools
from sgw.support.wording import LevelKey, Voice

_PANELS_ABREAST = 3
_COLUMNS_A_PAGE = 36
_REPAIR_ADVICE = (
    "This imbalance can bias the estimates. Balance repair is recommended: it adds interactions for the "
    "imbalanced cells to a logistic propensity model, and does not use the outcomes."
)


def people(findings: Findings) -> Section:
    kinds = {step.kind for step in findings.flow.steps}
    blocks: list[Block] = ["Nobody was excluded."]
    if kinds & {"excluded", "trimmed"}:
        diagram = Figure(
            charts.flow_plot(findings.flow), "Flow diagram, from the data to the people analysed."
        )
        blocks = [diagram, design_tables.flow(findings.flow)]
    if findings.fit.weightless:
        blocks.append("Some people are counted here but have a weight of 0. The notes give the reason.")
    if "trimmed" in kinds and findings.design.partitions:
        blocks.append(design_tables.trimmed(findings.fit))
    return Section("People", [*blocks, design_tables.table_one(findings.baseline)])


def balance(findings: Findings) -> Section:
    blocks = balance_blocks(findings.balance, findings.voice)
    unrepaired = findings.design.adjusted and findings.recipe.plan.option("max_asmd") is None
    if unrepaired and (findings.balance.asmd() > ASMD_LIMIT).any():
        blocks.insert(1, _REPAIR_ADVICE)
    if findings.fit.search is not None:
        caption = "Balance at each value that was tried when tuning the propensity model."
        blocks.append(Figure(charts.search_plot(findings.fit.search), caption))
    footnote = "Interactions with a hidden level or category are not listed." if findings.hides_terms else ""
    if (table := design_tables.interactions(findings.fit, footnote)) is not None:
        blocks.append(table)
    return Section("Balance", blocks)


def balance_blocks(result: BalanceResult, voice: Voice) -> list[Block]:
    """The verdict, the Connect-S plot and the Love plot."""
    verdict = result.verdict()[0]
    if not len(columns := np.flatnonzero(result.counted.any(axis=0))):
        return [verdict]
    verdict += " A cell is one covariate in one subgroup level, or in the whole sample."
    if voice.hide_counts:
        verdict += " Hidden levels, and the rows that Table 1 hides, are left out here and in the plots."
    love = charts.love_plot(result.of_columns(columns))
    caption = f"Love plot of the whole sample. The dashed line marks an ASMD of {ASMD_LIMIT}."
    return [verdict, *_connect_s(result, columns, voice), Figure(love, caption)]


def _connect_s(result: BalanceResult, columns: np.ndarray, voice: Voice) -> Iterator[Figure]:
    """A plot too wide for a page is cut into parts."""
    subgroups = None if result.counted.sum() <= MOST_DOTS else OVERALL
    caption = "Each dot is a covariate in a subgroup level. A darker dot means worse balance."
    if subgroups is not None:
        caption += " There are too many cells to draw the subgroups."
    if voice.hidden_levels:
        caption += " A level with too few people has no dots."
    parts = np.array_split(columns, math.ceil(len(columns) / _COLUMNS_A_PAGE))
    for number, part in enumerate(parts, 1):
        name = f"Connect-S plot, part {number} of {len(parts)}" if len(parts) > 1 else "Connect-S plot"
        drawing = charts.connect_s(result.of_columns(part), subgroups=subgroups)
        yield Figure(drawing, _with_dashes(f"{name}. {caption}", voice))


def _with_dashes(caption: str, voice: Voice) -> str:
    return f"{caption} A dash marks a hidden or missing number." if voice.hide_counts else caption


def _panels(design: DesignInfo, filled: Bools, voice: Voice) -> list[LevelKey]:
    """The levels that have something to draw."""
    keys = [design.keys[at] for at in design.reading_order if at < panel_count(design) and filled[at]]
    return [key for key in keys if key not in voice.hidden_levels]


def overlap(scores: Distribution, sizes: SampleSizes, voice: Voice) -> Section:
    panels = _panels(scores.design, np.any(scores.before > 0, axis=(0, 2)), voice)
    drawing = charts.distribution_plot(scores, subgroups=panels, columns=_PANELS_ABREAST)
    caption = (
        "Treated people are above the axis, and controls are below it. "
        "The outlines show the scores before weighting."
    )
    if voice.hide_counts:
        caption += " Bars with few people are pooled with their neighbours."
    return Section("Overlap and weights", [Figure(drawing, caption), design_tables.sample_sizes(sizes)])


def effects(outcome: OutcomeFindings, voice: Voice) -> Section:
    result = outcome.result
    caption = _with_dashes("Forest plot. The solid line marks no effect.", voice)
    blocks: list[Block] = [Figure(charts.forest(result), caption)]
    blocks += [effect_tables.effects(outcome, pair, voice) for pair in range(len(result.design.pairs))]
    if result.design.partitions:
        blocks.append(effect_tables.heterogeneity(outcome))
    if outcome.survival is not None:
        blocks += _follow_up(outcome.survival, np.any(result.counts != 0, axis=0), voice)
    return Section(result.title, blocks)


def _follow_up(survival: SurvivalFindings, followed: Bools, voice: Voice) -> Iterator[Block]:
    curves, check = survival.curves, survival.censoring_check
    panels = _panels(curves.design, followed, voice)
    caption = "Survival curves with pointwise confidence bands."
    if curves.design.adjusted:
        caption += " The bands treat the weights as fixed."
    if not curves.stepped:
        caption += " To hide small counts, the curves join a few time points with straight lines."
    drawing = charts.survival_plot(curves, subgroups=panels, columns=_PANELS_ABREAST)
    yield Figure(drawing, _with_dashes(caption, voice))
    yield effect_tables.censoring(survival.censoring, curves.design, voice)
    if len(check):
        before, after = (check[name].abs().max() for name in ("smd", "smd_uncensored"))
        yield (
            "To check the assumption on censoring, we measured balance again among people who were not "
            "censored before the horizon, weighted by the inverse of their probability of remaining "
            f"uncensored. The largest ASMD in the whole sample was {after:.2f} among them, and {before:.2f} "
            "among everyone. A large increase suggests that censoring depends on the covariates. If few "
            "people are followed to the horizon, the two can differ by chance alone."
        )
