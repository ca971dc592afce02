"""From a fit and its effects to the findings."""

import inspect
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sgw.data.roles import OVERALL
from sgw.estimation.summaries import EffectSummaries
from sgw.propensity.summaries import FitSummaries
from sgw.reporting.findings import Findings, GapFindings, OutcomeFindings, SurvivalFindings, scored_arms
from sgw.results import Distribution
from sgw.study import imputed_of, intakes_of, missing_of
from sgw.support.arrays import Ints
from sgw.support.formatting import call_text
from sgw.weighting import Weighting, fit_summaries, recipe_of


def gather(fit: Weighting, outcomes: Sequence[EffectSummaries] = (), median: Any = ()) -> Findings:
    summaries, recipe = fit_summaries(fit), recipe_of(fit)
    return Findings(
        recipe,
        summaries.fit,
        summaries.flow,
        summaries.balance(),
        summaries.known_baselines(median=median)[0],
        tuple(_scores(summaries)),
        tuple(map(_outcome, outcomes)),
        _gaps(fit),
    )


def _scores(summaries: FitSummaries) -> Iterator[Distribution]:
    arms = summaries.design.arms
    for arm in scored_arms(summaries.design):
        yield summaries.scores_for(arms[arm].name if len(arms) > 2 else None)


def imputed_rows(fit: Weighting) -> list[dict[str, Ints]]:
    """In each imputation, for each column that was imputed, its gaps as rows of the user's table."""
    filled = [intake.filled or {} for intake in intakes_of(fit.study)]
    names = [name for name, (rows, _) in filled[0].items() if len(rows)]
    return [{name: each[name][0] for name in names} for each in filled]


def _gaps(fit: Weighting) -> GapFindings | None:
    if not imputed_rows(fit)[0]:
        return None
    values = imputed_of(fit.study)
    missing = np.transpose([column.imputed.sum(axis=1) for column in values.columns])
    people = values.columns[0].observed.sum(axis=1) + missing[:, 0]
    names = tuple(column.name for column in values.columns)
    return GapFindings(names, missing, people, missing_of(fit.study), values)


def _outcome(summaries: EffectSummaries) -> OutcomeFindings:
    survival = None
    if summaries.result.outcome.kind == "survival":
        # Inside a level, so few reach a late horizon that chance alone would raise the alarm.
        check = summaries.censoring_balance().loc[lambda cells: cells.subgroup == OVERALL].dropna()
        outcome = summaries.result.outcome
        survival = SurvivalFindings(
            tuple(map(summaries.survival.of_cause, outcome.causes or [None])),
            summaries.censoring(),
            check,
            summaries.cause_counts() if outcome.causes else None,
            None if outcome.censoring is None else summaries.censoring_weights(),
        )
    return OutcomeFindings(summaries.result, _call(summaries), survival)


def _call(summaries: EffectSummaries) -> str:
    arguments = dict(summaries.arguments)
    defaults = inspect.signature(Weighting.effects).parameters
    leading = arguments.pop("outcome"), arguments.pop("measure")
    changed = {name: value for name, value in arguments.items() if value != defaults[name].default}
    return call_text("fit.effects", *leading, **changed)
