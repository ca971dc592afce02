"""The methods paragraphs on the design. Each sentence follows from the recipe or from what the fit did."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from sgw.data.cohort import Cohort
from sgw.data.columns import MISSING_LEVEL
from sgw.data.selection import Exclusion
from sgw.data.subgroups import Cut, Quantiles, Subgroup, Where
from sgw.numerics.balance import ASMD_LIMIT
from sgw.propensity.fitted import Fitted
from sgw.propensity.models.lasso import FOLDS
from sgw.support.formatting import counted, level_label, number_text

_MAIN = "the covariates and subgroups"
_FULL = "the covariates, the subgroups and every subgroup-by-covariate interaction"
_LASSO = (
    f"logistic regression on {_MAIN}, with a lasso penalty on their interactions alone, set where the "
    "deviance was least in {folds}-fold cross-validation"
)
# Fields are the method's options.
_MODELS = {
    "logistic": f"logistic regression on {_MAIN}",
    "logistic_interactions": f"logistic regression on {_FULL}",
    "lasso": _LASSO,
    "post_lasso": f"{_LASSO}, and then refitted without the penalty on the interactions that it "
    "chose (post-LASSO)",
    "cbps": f"solving the equations that balance the means of {_MAIN} in the whole sample (CBPS)",
    "gsbps": "solving the equations that balance the covariates' means inside every subgroup level (G-SBPS)",
    "kgsbps": (
        "balancing Gaussian kernel features of the covariates inside every subgroup level (kG-SBPS), with a "
        "ridge penalty of {ridge:g} on those features and the bandwidth that gave the best balance"
    ),
    "sbps": (
        "logistic regression, pooled or fitted in each level of {by} alone, in the combination that gave the "
        "least sum of squared standardised differences (SBPS)"
    ),
    "random_forest": (
        f"the out-of-bag probabilities of a random forest on {_MAIN} "
        "({trees:,} trees, leaves of at least {min_leaf:,})"
    ),
    "gbm": (
        f"gradient boosting on {_MAIN} "
        "(depth {depth}, learning rate {learning_rate:g}), stopped where the mean imbalance was least"
    ),
    "bart": f"Bayesian additive regression trees on {_MAIN} " + "({trees:,} trees), as the posterior mean",
    "classifier": "scikit-learn's interface to {name} on " + _MAIN + ", cross-fitted in {folds} folds",
}
_WEIGHTS = {
    "ATO": (
        "Overlap weights",
        "the overlap population, whose members could plausibly have been in either arm",
    ),
    "ATE": ("Inverse probability weights", "the whole population"),
    "ATT": ("Odds weights for controls", "the treated"),
    "ATC": ("Odds weights for the treated", "the controls"),
    "ATM": ("Matching weights", "the population that pair matching would keep"),
    "ATEN": ("Entropy weights", "a population that favours those who could have been in either arm"),
}

_YANG = (
    "Yang S, Lorenzi E, Papadogeorgou G, Wojdyla DM, Li F, Thomas LE. "
    "Propensity score weighting for causal subgroup analysis. Statistics in Medicine 2021;40(19):4294–4309."
)
_LI = "Li Y, Kuo YF, Li L. Propensity score analysis with guaranteed subgroup balance. Preprint, 2023."
_THOMAS = (
    "Thomas LE, Thomas SM, Li F, Matsouaka RA. Addressing substantial covariate imbalance with propensity "
    "score stratification and balancing weights: connections and recommendations. 2023. "
    "doi:10.1515/em-2022-0131."
)


def _series(items: Iterable[str]) -> str:
    *most, last = items
    return f"{', '.join(most)} and {last}" if most else last


def design_paragraphs(fitted: Fitted, exclusions: Sequence[Exclusion]) -> list[str]:
    parts = _study(fitted.whole, exclusions), [*_model(fitted), *_weights(fitted)], _checks(fitted)
    return [" ".join(sentences) for sentences in parts]


def _study(cohort: Cohort, exclusions: Sequence[Exclusion]) -> Iterator[str]:
    roles = cohort.roles
    yield (
        f"The treatment was {roles.label(roles.treatment)}: we compared “{cohort.treated_name}” (treated) "
        f"with “{cohort.control_name}” (control)."
    )
    if roles.covariates:
        yield f"The covariates were {_series(map(roles.label, roles.covariates))}."
    if roles.subgroups:
        yield f"Subgroups were defined by {_series(_subgroup(cohort, each) for each in roles.subgroups)}."
    if exclusions:
        yield f"We left out rows with {_series(each.reason for each in exclusions)}."
    filled = [column.variable for column in cohort.covariates if column.filled]
    if filled:
        yield (
            f"Missing values of {_series(map(roles.label, filled))} were set to the mean, with an indicator."
        )
    apart = dict.fromkeys(
        column.variable
        for column in cohort.columns
        if column.category == MISSING_LEVEL and column.variable not in filled
    )
    if apart:
        yield f"For {_series(map(roles.label, apart))}, “{MISSING_LEVEL}” was a category of its own."
    if roles.sample_weight is not None:
        yield f"The sampling weights in {roles.label(roles.sample_weight)} were applied throughout."


def _subgroup(cohort: Cohort, subgroup: Subgroup) -> str:
    label = cohort.roles.label
    levels = "; ".join(level_label(cohort.levels[place][1]) for place in cohort.partitions[subgroup.name])
    if isinstance(subgroup, Where):
        levels = f"whether {subgroup.condition}"
    elif isinstance(subgroup, Quantiles):
        levels = f"{subgroup.n} quantile groups of {label(subgroup.column)}"
    elif isinstance(subgroup, Cut) and (subgroup.labels or subgroup.name != subgroup.column):
        levels = f"{label(subgroup.column)} cut at {_series(map(number_text, subgroup.edges))}: {levels}"
    return f"{label(subgroup.name)} ({levels})"


def _model(fitted: Fitted) -> Iterator[str]:
    plan, cohort = fitted.plan, fitted.cohort
    if fitted.is_unadjusted:
        return
    if plan.method_name == "scores":
        yield f"Propensity scores were taken as given, from the column {plan.option('column')}."
        return
    fields = dict(plan.options, name=plan.method_name)
    fields["folds"] = min(plan.option("folds") or FOLDS, int(fitted.sizes.n[:, 0].min()))
    fields["by"] = cohort.roles.label(plan.option("by") or next(iter(cohort.partitions), ""))
    name = plan.entry.name
    if not cohort.partitions and name in ("lasso", "post_lasso", "logistic_interactions"):
        name = "logistic"  # there was no interaction to add
    model = _MODELS[name].format(**fields)
    yield f"Propensity scores were estimated by {model if cohort.partitions else _without_subgroups(model)}."
    if plan.option("linear"):
        yield "The covariates themselves were also balanced, with no penalty."
    if plan.option("cross_subgroups"):
        yield "The interactions included those between subgroup variables."
    sources = Counter(term.source for term in fitted.scores.terms)
    if name in ("lasso", "post_lasso"):
        yield f"The model kept {counted(sources['lasso'], 'interaction')} from the lasso."
    if sources["forced"]:
        yield f"We forced {counted(sources['forced'], 'interaction')} into the model."
    if (limit := plan.option("max_asmd")) is not None:
        yield (
            f"To bring absolute standardised mean differences within {limit:g}, interactions for the worst "
            f"were added in rounds and the model was refitted; this added {sources['repair']:,}."
        )
    if fitted.scores.ridged:
        yield "Exact balance had no solution, so a ridge penalty was added and balance is approximate."
    elif not fitted.scores.converged:
        yield "The model's equations were not solved, so the weights cannot be relied on."
    if fitted.separated_levels.any():
        yield "No effect is estimated in a level whose arms the model separates completely."


def _without_subgroups(model: str) -> str:
    return model.replace(_MAIN, "the covariates").replace(
        "inside every subgroup level", "in the whole sample"
    )


def _weights(fitted: Fitted) -> Iterator[str]:
    plan = fitted.plan
    if fitted.is_unadjusted:
        yield "No propensity weights were used, so the comparison is causal only if treatment was randomised."
        return
    if (trim := plan.trim) is not None:
        alpha = trim.alpha or 0
        kept = {
            "symmetric": f"from {alpha:g} to {1 - alpha:g}",
            "asymmetric": f"from the {alpha:g} quantile of the treated to the {1 - alpha:g} "
            "quantile of controls",
            "common_support": "in the range that both arms share",
        }[trim.rule]
        if len(fitted.cohort) == len(fitted.whole):
            yield f"We kept rows with a score {kept}, which was all of them."
        else:
            refitted = (
                ""
                if plan.method_name == "scores"
                else f", and {'refitted' if trim.refit else 'did not refit'} the model"
            )
            yield f"We kept rows with a score {kept}{refitted}."
    if plan.strata is not None:
        yield (
            f"Scores were cut into {plan.strata} quantile strata, and each replaced by its stratum's "
            "treated share."
        )
    weights, population = _WEIGHTS[plan.estimand]
    within = ", among the rows that trimming kept" * (plan.trim is not None)
    if plan.strata is not None and not fitted.counted.all():
        within += ", in the strata that have both arms"
    yield (
        f"{weights} were used, which target the average treatment effect in {population} "
        f"({plan.estimand}){within}."
    )
    yield "The fit read no outcome."


def _checks(fitted: Fitted) -> Iterator[str]:
    yield (
        "Balance was measured by the absolute standardised mean difference (ASMD): the gap between the arms' "
        "means, over their pooled SD in that level before weighting. "
        f"An ASMD above {ASMD_LIMIT} counts as imbalance."
    )
    if not fitted.is_unadjusted:
        yield (
            "The estimates are causal only if no confounder was left unmeasured, and everyone in the target "
            "population could have been in either arm. Balance on the covariates cannot show the former."
        )


def references(fitted: Fitted) -> list[str]:
    plan = fitted.plan
    cited = {
        _YANG: True,
        _LI: plan.method_name in ("gsbps", "kgsbps"),
        _THOMAS: bool(plan.trim or plan.strata),
    }
    return [paper for paper, used in cited.items() if used]
