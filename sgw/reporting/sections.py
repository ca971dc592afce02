"""The sections of a report that hold its results."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from sgw import figures
from sgw.data.roles import OVERALL
from sgw.data.selection import Exclusion
from sgw.estimation.estimates import Estimates
from sgw.figures.balance import MOST_DOTS
from sgw.figures.wording import outcome_heading
from sgw.numerics.balance import ASMD_LIMIT
from sgw.propensity.cells import balance_text
from sgw.reporting import design_tables, effect_tables, screens
from sgw.reporting.blocks import Block, Figure, Section
from sgw.reporting.census import Census, panel_count

_PANELS_ABREAST = 3
_COLUMNS_A_PAGE = 36


def people(census: Census, exclusions: Sequence[Exclusion]) -> Section:
    trimming = census.fitted.plan.trim is not None
    blocks: list[Block] = [
        design_tables.flow(census, exclusions) if exclusions or trimming else "No row was left out."
    ]
    if not census.fitted.weights.all():
        blocks.append("Some rows are counted here but get no weight: the notes say why.")
    if trimming and census.fitted.cohort.partitions:
        blocks.append(design_tables.trimmed(census))
    return Section("People", [*blocks, design_tables.baseline(census)])


def balance(census: Census) -> Section:
    return Section("Balance", list(_balance(census)))


def _dash(census: Census) -> str:
    return " A dash stands for a hidden number." * (census.threshold is not None)


def _panels(census: Census) -> list[tuple[str, str]]:
    fitted = census.fitted
    worth = fitted.sizes.n.any(axis=0) & ~screens.small_levels(census)
    return [fitted.cohort.levels[place] for place in np.flatnonzero(worth[: panel_count(fitted)])]


def _balance(census: Census) -> Iterator[Block]:
    fitted = census.fitted
    cohort = fitted.cohort
    yield balance_text(cohort, fitted.asmd)
    if cohort.columns:
        yield from _connect_s(census)
    if shown := screens.shown_columns(census):
        drawing = figures.love_plot(fitted, screen=partial(screens.screen_love, census))
        caption = f"Love plot of the whole sample. The dashed line is at {ASMD_LIMIT}."
        yield Figure.of(
            drawing, caption + " Rows that Table 1 hides are left out." * (len(shown) < len(cohort.columns))
        )
    if fitted.search is not None:
        yield Figure.of(figures.search_plot(fitted), "The search that tuned the propensity model.")
    if (table := design_tables.interactions(census)) is not None:
        yield table


def _connect_s(census: Census) -> Iterator[Figure]:
    """A plot too wide for a page is cut into parts."""
    fitted = census.fitted
    subgroups = None if fitted.cohort.cells.sum() <= MOST_DOTS else OVERALL
    names = [column.name for column in fitted.cohort.columns]
    parts = np.array_split(np.arange(len(names)), math.ceil(len(names) / _COLUMNS_A_PAGE))
    caption = "Each dot is a covariate in a subgroup level; the darker, the worse its balance."
    caption += " There are too many cells to draw the subgroups." * (subgroups is not None)
    caption += " A level with too few people has no dots." * bool(screens.small_levels(census).any())
    for number, part in enumerate(parts, 1):
        screen = partial(screens.screen_balance, census, [names[place] for place in part])
        drawing = figures.connect_s(fitted, subgroups=subgroups, screen=screen)
        which = f", part {number} of {len(parts)}" * (len(parts) > 1)
        yield Figure.of(drawing, f"Connect-S plot{which}. {caption}{_dash(census)}")


def overlap(census: Census) -> Section:
    fitted = census.fitted
    hiding = census.threshold is not None
    drawing = figures.propensity_plot(
        fitted,
        subgroups=OVERALL if hiding else _panels(census),
        columns=_PANELS_ABREAST,
        divides=screens.score_divides(census) if hiding else None,
    )
    caption = "The treated rise from the axis and controls hang below it. Outlines are before weighting."
    return Section("Overlap and weights", [Figure.of(drawing, caption), design_tables.sizes(census)])


def effects(census: Census, estimates: Estimates) -> Section:
    forest = figures.forest(estimates, screen=partial(screens.screen_effects, census, estimates))
    blocks: list[Block] = [
        Figure.of(forest, "Forest plot. The solid line marks no effect." + _dash(census)),
        effect_tables.effects(census, estimates),
    ]
    if estimates.fitted.cohort.partitions:
        blocks.append(effect_tables.heterogeneity(estimates))
    if estimates.response.kind == "survival":
        blocks += _follow_up(census, estimates)
    return Section(outcome_heading(estimates), blocks)


def _follow_up(census: Census, estimates: Estimates) -> Iterator[Block]:
    hiding = census.threshold is not None
    drawing = figures.survival_plot(
        estimates,
        subgroups=_panels(census),
        columns=_PANELS_ABREAST,
        screen=partial(screens.screen_curves, census, estimates) if hiding else None,
    )
    caption = "The bands take the weights as fixed."
    caption += (
        " So that no step shows a few people, the curves join only the round times that have enough." * hiding
    )
    yield Figure.of(drawing, caption + _dash(census))
    yield effect_tables.censoring(census, estimates)
    # Inside a level, so few reach a late horizon that chance alone would raise the alarm.
    check = estimates.censoring_balance().loc[lambda cells: cells.subgroup == OVERALL].dropna()
    if len(check):
        before, after = (check[name].abs().max() for name in ("smd", "smd_uncensored"))
        yield (
            "As a check on censoring, balance was measured again among those not censored before the "
            "horizon, weighted by the inverse of their chance of that. The whole sample's largest ASMD is "
            f"then {after:.2f}, against {before:.2f} among everyone. Chance alone raises it when few are "
            "followed to the horizon, as at the longest one. At an earlier horizon, a large rise suggests "
            "that censoring depends on the covariates."
        )
