"""From a fit and its effects to the findings."""

import inspect
from collections.abc import Sequence
from typing import Any

from sgw.data.roles import OVERALL
from sgw.estimation.summaries import EffectSummaries
from sgw.reporting.findings import Findings, OutcomeFindings, SurvivalFindings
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
        summaries.scores if summaries.design.adjusted else None,
        tuple(map(_outcome, outcomes)),
    )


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
