"""Several designs side by side."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sgw.data.outcomes import Outcome, Survival, read_outcome
from sgw.effects import Effects
from sgw.estimation.follow_up import FollowUp
from sgw.numerics.balance import ASMD_LIMIT
from sgw.propensity.cells import mean_asmd
from sgw.propensity.fitted import Fitted
from sgw.support.display import Presented, Summary
from sgw.support.errors import InputError, listing, unknown
from sgw.weighting import Weighting

if TYPE_CHECKING:
    import altair as alt


def compare(fits: Mapping[str, Weighting]) -> "Comparison":
    """Set several fits of one treatment side by side, each under its name.

    Example:
        >>> both = sgw.compare({"main effects": fit, "G-SBPS": fit.study.fit("gsbps")})
        >>> both.summary.estimand.tolist()
        ['ATO', 'ATE']
    """
    if not isinstance(fits, Mapping) or not fits or not all(isinstance(f, Weighting) for f in fits.values()):
        raise InputError(
            "compare takes a mapping from names to fits, such as {'IPW': study.fit('logistic', 'ATE')}."
        )
    named = {str(name): fit for name, fit in fits.items()}
    if len(named) < len(fits):
        raise InputError("Two fits have names that read alike. Rename one.")
    cohorts = [fit._fitted.cohort for fit in named.values()]
    if len({(c.roles.treatment, c.treated_name, c.control_name) for c in cohorts}) > 1:
        found = listing(dict.fromkeys(cohort.arms_text for cohort in cohorts), quote=False)
        raise InputError(
            f"The fits compare different arms ({found}). Give them one treatment and one treated value."
        )
    return Comparison(named)


class Comparison(Presented):
    """What `compare` returns. Chart options are those of `Weighting`.

    Example:
        >>> sgw.compare({"logistic": fit}).summary.name.tolist()
        ['logistic']
    """

    def __init__(self, fits: dict[str, Weighting]) -> None:
        self._fits = fits
        self._designs = {name: fit._fitted for name, fit in fits.items()}

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each fit: its cells with an ASMD above 0.1, its worst and mean ASMD, and what they cost.

        The cells are all those of the Connect-S plot. Sizes and variance inflation are the whole sample's.

        Example:
            >>> sgw.compare({"logistic": fit}).summary.cells_above.tolist()
            [0]
        """
        return pd.DataFrame([{"name": name, **_row(fitted)} for name, fitted in self._designs.items()])

    def connect_s(
        self,
        *,
        subgroups: Any = None,
        covariates: Any = None,
        moments: int = 1,
        sd: str = "unweighted",
        statistic: str = "smd",
        title: str | None = None,
    ) -> "alt.TopLevelMixin":
        """The fits' Connect-S plots side by side.

        Example:
            >>> chart = sgw.compare({"before": fit.study.fit("unadjusted"), "after": fit}).connect_s()
        """
        from sgw import figures

        return figures.compare_connect_s(
            self._designs,
            subgroups=subgroups,
            covariates=covariates,
            moments=moments,
            sd=sd,
            statistic=statistic,
            title=title,
        ).chart()

    def balance_plot(
        self,
        *,
        subgroups: Any = None,
        covariates: Any = None,
        moments: int = 1,
        sd: str = "unweighted",
        title: str | None = None,
    ) -> "alt.TopLevelMixin":
        """A box plot of each fit's subgroup ASMDs, with lines at 0.05 and 0.10.

        Example:
            >>> chart = sgw.compare({"before": fit.study.fit("unadjusted"), "after": fit}).balance_plot()
        """
        from sgw import figures

        return figures.compare_balance(
            self._designs, subgroups=subgroups, covariates=covariates, moments=moments, sd=sd, title=title
        ).chart()

    def effects(self, outcome: Outcome, measure: str | None = None, **options: Any) -> dict[str, Effects]:
        """Each fit's effects. Options are those of `Weighting.effects`.

        `variance` and `augment` may also be mappings from fits' names to values. A survival outcome with no
        horizon gets one that every fit supports.

        Example:
            >>> plain = fit.study.fit("unadjusted")
            >>> trial = sgw.compare({"plain": plain, "ANCOVA": plain})
            >>> list(trial.effects("wt82_71", augment={"ANCOVA": "ancova"}))
            ['plain', 'ANCOVA']
        """
        by_fit = {
            key: options.pop(key) for key in ("variance", "augment") if isinstance(options.get(key), Mapping)
        }
        for name in {name for values in by_fit.values() for name in values} - self._fits.keys():
            raise unknown("fit named", name, self._fits)
        if isinstance(outcome, Survival) and outcome.horizon is None:
            outcome = replace(outcome, horizon=min(_horizon(fit, outcome) for fit in self._fits.values()))
        return {
            name: fit.effects(
                outcome, measure, **options, **{k: v[name] for k, v in by_fit.items() if name in v}
            )
            for name, fit in self._fits.items()
        }

    def forest(
        self,
        outcome: Outcome,
        measure: str | None = None,
        *,
        subgroups: Any = None,
        limits: tuple[float, float] | None = None,
        title: str | None = None,
        **options: Any,
    ) -> "alt.TopLevelMixin":
        """A forest plot of `effects` with a colour for each fit. It says so when their estimands differ.

        Example:
            >>> chart = sgw.compare({"OW": fit, "IPW": fit.study.fit("logistic", "ATE")}).forest("wt82_71")
        """
        estimates = {
            name: each._estimates for name, each in self.effects(outcome, measure, **options).items()
        }
        from sgw import figures

        return figures.compare_forest(estimates, subgroups=subgroups, limits=limits, title=title).chart()

    def _summary(self) -> Summary:
        targets = dict.fromkeys(fitted.estimand_text for fitted in self._designs.values())
        notes = [f"The estimands differ: {listing(targets, quote=False)}."] * (len(targets) > 1)
        return Summary(
            "Comparison of designs", [next(iter(self._designs.values())).arms_text], self.summary, notes
        )


def _horizon(fit: Weighting, outcome: Survival) -> float:
    return FollowUp(
        fit._fitted, read_outcome(fit.study._frame, fit._fitted.cohort, outcome)
    ).default_horizon()


def _row(fitted: Fitted) -> dict[str, Any]:
    found, sizes = fitted.asmd, fitted.sizes
    return {
        "method": fitted.plan.method_name,
        "estimand": fitted.plan.estimand,
        "population": fitted.estimand_text,
        "cells": int(np.isfinite(found).sum()),
        "cells_above": int((found > ASMD_LIMIT).sum()),
        "worst_asmd": np.nan_to_num(found).max(initial=0),
        "mean_asmd": mean_asmd(found),
        "ess_treated": sizes.ess[1, 0],
        "ess_control": sizes.ess[0, 0],
        "variance_inflation": sizes.variance_inflation[0],
        "converged": bool(fitted.converged),
    }
