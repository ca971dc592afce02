"""What adjusting gains over the plain comparison of a randomised trial."""

from dataclasses import replace

import pandas as pd

from sgw.data.outcomes import Survival
from sgw.estimation.run import estimate
from sgw.estimation.summaries import EffectSummaries
from sgw.propensity.pipeline import fit_plan
from sgw.propensity.plan import Plan
from sgw.support.progress import silent


def precision_table(estimates: EffectSummaries) -> pd.DataFrame:
    whole, response = estimates.fitted.whole, estimates.untrimmed
    if isinstance(response.outcome, Survival):
        response = replace(
            response, outcome=replace(response.outcome, horizon=estimates.result.outcome.horizon)
        )
    unadjusted = fit_plan(Plan.of("unadjusted"), whole, pd.DataFrame(), silent)
    options = replace(estimates.options, variance="auto", augment=None)
    plain = estimate(unadjusted, response, options, None, silent).result.se[0]
    se = estimates.result.se[0]
    return unadjusted.design.keyed(
        {"se": se, "se_unadjusted": plain, "relative_efficiency": (plain / se) ** 2}
    )
