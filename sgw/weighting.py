"""A fitted design: weights, and how well they balance."""

import os
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sgw import tables
from sgw.data.outcomes import Outcome, read_outcome
from sgw.effects import Effects
from sgw.estimation.measures import EffectOptions
from sgw.estimation.run import estimate
from sgw.propensity.cells import balance_text
from sgw.propensity.fitted import Fitted
from sgw.recipe import Recipe, fingerprint_of, recipe_code, to_json
from sgw.support.arrays import Floats
from sgw.support.display import Presented, Summary
from sgw.support.notes import Note, announce, texts
from sgw.support.progress import Progress, reporter
from sgw.support.storage import write_atomically

if TYPE_CHECKING:
    import altair as alt

    from sgw.study import Study


class Weighting(Presented):
    """What `Study.fit` returns. It cannot be changed, and it has seen no outcome.

    Charts are Altair charts, and share their options: `subgroups=` takes variables or
    `(variable, level)` pairs, `covariates=` takes variables or single categories, `weighted=False` shows the
    sample before weighting, and `title=` replaces the title.

    Example:
        >>> fit = sgw.Study(sgw.datasets.nhefs(), "qsmk", ["age", "wt71"], ["sex"]).fit("logistic")
        >>> fit.method, fit.estimand, fit.converged
        ('logistic', 'ATO', True)
    """

    def __init__(self, study: "Study", fitted: Fitted, loading_notes: tuple[Note, ...] = ()) -> None:
        self._study, self._fitted = study, fitted
        self._recipe = Recipe(study._roles, fitted.plan)
        self._notes = (*loading_notes, *study._notes, *fitted.notes)

    @property
    def study(self) -> "Study":
        """The study that was fitted.

        Example:
            >>> fit.study.fit("gsbps").method
            'gsbps'
        """
        return self._study

    @property
    def method(self) -> str:
        """The method's name, or a classifier's class name.

        Example:
            >>> fit.method
            'logistic'
        """
        return self._fitted.plan.method_name

    @property
    def estimand(self) -> str:
        """The estimand's name.

        Example:
            >>> fit.estimand
            'ATO'
        """
        return self._fitted.plan.estimand

    @property
    def converged(self) -> bool:
        """Whether the model's equations were solved. If not, `notes` says why.

        Example:
            >>> fit.converged
            True
        """
        return bool(self._fitted.converged)

    @property
    def notes(self) -> tuple[str, ...]:
        """Every caveat about the study and the fit, as sentences.

        Example:
            >>> fit.notes
            ()
        """
        return texts(self._notes)

    @property
    def weights(self) -> pd.Series:
        """Raw weights on the table's index, times any sampling weights; 0 for rows trimmed or left out.

        Example:
            >>> fit.weights.index.equals(sgw.datasets.nhefs().index)
            True
        """
        return self._series("weight", np.zeros(len(self._study._frame)), self._fitted.weights)

    @property
    def propensity(self) -> pd.Series:
        """Scores on the table's index; NaN for rows left out.

        A trimmed row keeps the score that it was trimmed for. With `strata=`, a score is its stratum's
        treated share.

        Example:
            >>> round(float(fit.propensity.mean()), 3)
            0.257
        """
        scores = np.full(len(self._study._frame), np.nan)
        scores[self._fitted.whole.rows] = self._fitted.first.propensity
        return self._series("propensity", scores, self._fitted.propensity)

    def _series(self, name: str, everyone: Floats, values: Floats) -> pd.Series:
        everyone[self._fitted.cohort.rows] = values
        return pd.Series(everyone, index=self._study._frame.index.copy(), name=name)

    @property
    def terms(self) -> pd.DataFrame:
        """The interactions in the model: `subgroup, level, covariate, source`.

        `source` is `lasso`, `forced`, `repair`, `sbps`, or `all` for a method that uses every interaction.

        Example:
            >>> fit.study.fit("logistic", force=[("sex", "female", "age")]).terms.values.tolist()
            [['sex', 'female', 'age', 'forced']]
        """
        return tables.terms_table(self._fitted)

    @property
    def trimmed(self) -> pd.DataFrame:
        """How many rows of each arm and level were trimmed, and how many kept.

        Example:
            >>> fit.trimmed.columns.tolist()[2:]
            ['trimmed_treated', 'trimmed_control', 'kept_treated', 'kept_control']
        """
        return tables.trimmed_table(self._fitted)

    @property
    def search(self) -> pd.DataFrame | None:
        """The balance at each bandwidth that `kgsbps` tried, or each number of trees for `gbm`; else None.

        Example:
            >>> fit.study.fit("kgsbps", bandwidths=3).search.columns.tolist()
            ['value', 'mean_asmd', 'worst_overall_asmd', 'eligible', 'chosen']
        """
        return None if self._fitted.search is None else self._fitted.search.copy()

    def balance(self, moments: int = 1, sd: str = "unweighted") -> pd.DataFrame:
        """Weighted means and standardised mean differences, for every level and covariate.

        `smd` divides by the arms' pooled SD inside the level, which `sd="weighted"` takes after weighting.
        `smd_target` compares the treated with the target population. `moments=2` adds squares and products.
        Rows whose `role` is `"subgroup"` are the other subgroup variables. `note` marks a category that is
        `absent` or in `one arm only`, and an SMD with `no value`.

        Example:
            >>> fit.balance()[["level", "covariate", "smd_unweighted", "smd"]].tail(2).round(2)
                level covariate  smd_unweighted   smd
            6  female       age            0.26 -0.02
            7  female      wt71            0.09 -0.01
        """
        return tables.balance_table(self._fitted, moments, sd).copy()

    def sizes(self) -> pd.DataFrame:
        """Each level's counts, effective sizes, variance inflation and largest share of an arm's weight.

        Example:
            >>> fit.sizes().n_treated.tolist()
            [403, 220, 183]
        """
        return tables.sizes_table(self._fitted).copy()

    def table_one(self) -> pd.DataFrame:
        """Baseline means and SDs, or proportions, by arm: with the suffix `_unweighted`, before weighting.

        Example:
            >>> fit.table_one().covariate.tolist()
            ['age', 'wt71', 'sex: male', 'sex: female']
        """
        return tables.table_one(self._fitted).copy()

    def connect_s(
        self,
        *,
        subgroups: Any = None,
        covariates: Any = None,
        weighted: bool = True,
        moments: int = 1,
        sd: str = "unweighted",
        statistic: str = "smd",
        sort: bool = False,
        above: float | None = None,
        title: str | None = None,
    ) -> "alt.TopLevelMixin":
        """The Connect-S plot: a dot for each level and covariate, the darker the worse its balance.

        `moments` and `sd` are those of `balance`, and `statistic` is `"smd"` or `"smd_target"`. `sort` puts
        the worst columns first, and `above` keeps only those with an ASMD above it.

        Example:
            >>> fit.connect_s(moments=2).save("balance.svg")
        """
        from sgw import figures

        return figures.connect_s(
            self._fitted,
            subgroups=subgroups,
            covariates=covariates,
            weighted=weighted,
            moments=moments,
            sd=sd,
            statistic=statistic,
            sort=sort,
            above=above,
            title=title,
        ).chart()

    def love_plot(
        self,
        *,
        subgroups: Any = None,
        covariates: Any = None,
        weighted: bool = True,
        moments: int = 1,
        sd: str = "unweighted",
        sort: bool = True,
        columns: int | None = None,
        title: str | None = None,
    ) -> "alt.TopLevelMixin":
        """Each covariate's SMD before and after weighting, in the whole sample or in the levels named.

        Example:
            >>> chart = fit.love_plot(subgroups=[("sex", "female")])
        """
        from sgw import figures

        return figures.love_plot(
            self._fitted,
            subgroups=subgroups,
            covariates=covariates,
            weighted=weighted,
            moments=moments,
            sd=sd,
            sort=sort,
            columns=columns,
            title=title,
        ).chart()

    def propensity_plot(
        self,
        *,
        subgroups: Any = None,
        weighted: bool = True,
        columns: int | None = None,
        title: str | None = None,
    ) -> "alt.TopLevelMixin":
        """The scores of the two arms, mirrored, in a panel for each level; `columns` panels abreast.

        Example:
            >>> chart = fit.propensity_plot(subgroups=["sex"])
        """
        from sgw import figures

        return figures.propensity_plot(
            self._fitted, subgroups=subgroups, weighted=weighted, columns=columns, title=title
        ).chart()

    def distribution_plot(
        self,
        covariate: str | int,
        *,
        subgroups: Any = None,
        weighted: bool = True,
        columns: int | None = None,
        title: str | None = None,
    ) -> "alt.TopLevelMixin":
        """One covariate's distribution by arm, in a panel for each level.

        Example:
            >>> chart = fit.distribution_plot("age", subgroups=[("sex", "male")])
        """
        from sgw import figures

        return figures.distribution_plot(
            self._fitted, covariate, subgroups=subgroups, weighted=weighted, columns=columns, title=title
        ).chart()

    def search_plot(self, *, title: str | None = None) -> "alt.TopLevelMixin":
        """`search` as a chart.

        Example:
            >>> chart = fit.study.fit("kgsbps", bandwidths=3).search_plot()
        """
        from sgw import figures

        return figures.search_plot(self._fitted, title=title).chart()

    def effects(
        self,
        outcome: Outcome | int,
        measure: str | None = None,
        *,
        variance: str = "auto",
        confidence: float = 0.95,
        augment: str | None = None,
        draws: int = 1000,
        seed: int = 0,
        progress: Progress = None,
        n_jobs: int | None = None,
    ) -> Effects:
        """The effect of the treatment on an outcome, overall and in every level.

        Args:
            outcome: A column name, a `Binary` or a `Survival`.
            measure: `difference` (the default), `risk_ratio` or `odds_ratio`; for survival `rmst` (the
                default), `hazard_ratio` or `survival_difference`.
            variance: `robust` takes the weights as fixed, and `model` allows for their estimation. `auto`
                is `model` with a small-sample correction where that is valid, and else `robust`. The others
                are `bootstrap` and, for `rmst`, `conner`.
            confidence: The level of the intervals.
            augment: `"doubly_robust"` adds an outcome model; `"ancova"` adjusts an unadjusted trial.
            draws: The number of bootstrap draws.
            seed: Fixes the bootstrap.
            progress: As in `Study.fit`.
            n_jobs: Workers for the bootstrap. The default follows `joblib.parallel_config`.

        Example:
            >>> fit.effects("wt82_71").table[["level", "estimate", "lower", "upper"]].round(1)
                level  estimate  lower  upper
            0     All       3.2    2.3    4.1
            1    male       3.5    2.2    4.7
            2  female       2.9    1.5    4.3
        """
        response = read_outcome(self._study._frame, self._fitted.whole, outcome)
        options = EffectOptions.of(response.kind, measure, variance, confidence, augment, draws, seed)
        with reporter(progress) as on_progress:
            estimates = estimate(self._fitted, response, options, n_jobs, on_progress)
        announce(estimates.notes)
        return Effects(self, estimates)

    def code(self) -> str:
        """Python source that repeats this fit on a frame named `data`.

        Example:
            >>> print(fit.code().splitlines()[-1])
            fit = study.fit('logistic', 'ATO')
        """
        return recipe_code(self._recipe)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the recipe as JSON, for `sgw.load`. It holds no row of data.

        Example:
            >>> fit.save("recipe.json")
        """
        write_atomically(path, self._json())

    def _json(self) -> str:
        return to_json(self._recipe, fingerprint_of(self._study._frame, self._recipe))

    def _summary(self) -> Summary:
        fitted = self._fitted
        title = (
            "Weighting: "
            f"{fitted.method_text} · {fitted.estimand_text}{'' if self.converged else ' · NOT CONVERGED'}"
        )
        return Summary(
            title, [fitted.arms_text, balance_text(fitted.cohort, fitted.asmd)], self.sizes(), self.notes
        )
