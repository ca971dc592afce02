"""What adjusting gains over the plain comparison of a randomised trial."""

from dataclasses import replace

import pandas as pd

from sgw.data.outcomes import Survival, read_outcome
from sgw.estimation.estimates import Estimates
from sgw.estimation.run import estimate
from sgw.propensity.pipeline import fit_plan
from sgw.propensity.plan import Plan
from sgw.support.progress import silent
from sgw.tables.levels import keyed


def precision_table(estimates: Estimates, frame: pd.DataFrame) -> pd.DataFrame:
    whole, outcome = estimates.fitted.whole, estimates.response.outcome
    if isinstance(outcome, Survival):
        outcome = replace(outcome, horizon=estimates.horizon)
    unadjusted = fit_plan(Plan.of("unadjusted"), whole, frame, silent)
    options = replace(estimates.options, variance="auto", augment=None)
    plain = estimate(unadjusted, read_outcome(frame, whole, outcome), options, None, silent).se
    return keyed(
        whole,
        {"se": estimates.se, "se_unadjusted": plain, "relative_efficiency": (plain / estimates.se) ** 2},
    )
