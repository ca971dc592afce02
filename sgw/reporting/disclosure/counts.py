"""Every group of people whose size a report states or implies, and which of those sizes it may show.

This is the only part of a report that looks at rows. A group is entered as a table of the audit's numbers,
with a row for each arm and a last row for all arms together, and a column for each level.
"""

from collections.abc import Hashable, Sequence
from itertools import product

import numpy as np

from sgw.estimation.summaries import EffectSummaries
from sgw.propensity.baseline import has_value
from sgw.propensity.histograms import binned_scores
from sgw.propensity.summaries import FitSummaries
from sgw.reporting.disclosure.allowed import Allowed, AllowedOutcome, AllowedSurvival
from sgw.reporting.disclosure.audit import Audit
from sgw.reporting.findings import panel_count
from sgw.support.arrays import Bools, Ints

_ALL_ARMS = -1
_NO_ARM = -1


def allowed_counts(fit: FitSummaries, outcomes: Sequence[EffectSummaries], threshold: int) -> Allowed:
    groups, fitted = _AuditedGroups(fit, outcomes, threshold), fit.fitted
    levels = ~np.any(groups.small("analysed"), axis=0)
    steps: list[Hashable] = ["data", *(("excluded", number) for number in range(len(fit.exclusions)))]
    if fitted.plan.trim is not None:
        steps.append("trimmed")

    def overall(name: str, count: int) -> Bools:
        shown = [groups.shown((name, number))[:, 0] for number in range(count)]
        return np.array(shown, bool).reshape(count, len(fit.design.arms)).T

    # A mean of the known values would be that of a few people.
    few_known = np.zeros((len(fit.columns), len(fit.design.arms)), bool)
    for position in range(len(fit.columns)):
        few_known[position] = groups.small(("known", position))[:_ALL_ARMS, 0]

    return Allowed(
        threshold,
        levels,
        people=groups.shown("analysed"),
        trimmed=groups.shown("trimmed"),
        flow=tuple(groups.shown_with_total(step) for step in (*steps, "analysed")),
        columns=overall("column", len(fit.columns)) & ~np.transpose(few_known),
        score_edges=overall("scores below", groups.inner_edges),
        outcomes=tuple(_allowed_outcome(groups, outcome, levels) for outcome in outcomes),
        separated=fitted.separated_levels,
        ridged=np.isin(np.arange(len(levels)), fitted.scores.ridged),
    )


def _allowed_outcome(groups: "_AuditedGroups", outcome: EffectSummaries, levels: Bools) -> AllowedOutcome:
    people = groups.shown((outcome, "observed"))
    estimates = levels & ~groups.small((outcome, "observed")).any(axis=0)
    if _events(outcome) is None:
        return AllowedOutcome(people, estimates, estimates, None)
    # Where an arm's weights are all equal, its risk is one count over another.
    sizes = outcome.fitted.sizes
    weighted = ~np.isclose(sizes.ess, sizes.n, rtol=1e-9).any(axis=0)
    events = groups.shown((outcome, "events")).all(axis=0)
    for trait in ("events", "no event"):
        estimates &= ~groups.small((outcome, trait)).any(axis=0)
    estimates &= weighted | events
    arm_values = estimates & events & (weighted | people.all(axis=0))
    if outcome.response.kind != "survival":
        return AllowedOutcome(people, estimates, arm_values, None)
    return AllowedOutcome(people, estimates, arm_values, _allowed_survival(groups, outcome, levels, weighted))


def _allowed_survival(
    groups: "_AuditedGroups", outcome: EffectSummaries, levels: Bools, weighted: Bools
) -> AllowedSurvival:
    people = groups.shown((outcome, "observed")) & levels
    at_risk, causes = {}, _causes(outcome)
    points: dict[int, dict[float, Bools]] = {cause: {} for cause in causes}
    for time in _round_times(outcome):
        at_risk[time] = groups.shown((outcome, "at risk", time)) & levels
        enough = ~groups.small((outcome, "at risk", time))[:_ALL_ARMS] & (people | weighted)
        for cause in causes:
            points[cause][time] = enough & groups.shown((outcome, "events by", cause, time)) & levels
    return AllowedSurvival(
        groups.shown((outcome, "all events")) & levels,
        groups.shown((outcome, "censored")) & people,
        groups.shown((outcome, "censored early")) & people,
        at_risk,
        tuple(points.values()),
        np.array([groups.shown((outcome, "cause", cause)) & levels for cause in causes]),
    )


def _causes(outcome: EffectSummaries) -> range:
    """The event is 1, and competing events follow."""
    return range(1, max(len(outcome.result.outcome.causes), 1) + 1)


def _round_times(outcome: EffectSummaries) -> list[float]:
    return sorted(set(outcome.survival.at_risk["time"].tolist()))


def _events(outcome: EffectSummaries) -> Bools | None:
    """The events that an estimate rests on."""
    response, result = outcome.response, outcome.result
    if response.kind == "survival":
        whole_follow_up = result.measure.name == "hazard_ratio"
        return response.event & (whole_follow_up | (response.y <= (result.outcome.horizon or 0)))
    if response.kind == "rate":
        return response.y > 0
    if response.kind == "binary" or len(np.unique(response.y[response.observed])) == 2:
        return response.y == response.y[response.observed].max(initial=-np.inf)
    return None


class _AuditedGroups:
    """The groups by name, each with the audit's answer."""

    def __init__(self, fit: FitSummaries, outcomes: Sequence[EffectSummaries], threshold: int) -> None:
        self._fitted, self._design, self._exclusions = fit.fitted, fit.design, fit.exclusions
        self._audit = Audit(threshold)
        self._tables: dict[Hashable, Ints] = {}
        # People excluded before the fit are known by their numbers alone; they follow the others.
        excluded = [np.repeat([1, 0, _NO_ARM], [*e.by_arm[::-1], e.other]) for e in fit.exclusions]
        self._arm = np.concatenate([fit.fitted.whole.z.astype(int), *excluded])
        edges, (bins,) = binned_scores([fit.fitted])
        self.inner_edges = len(edges) - 2

        # From the most needed to the least.
        self._enter("analysed", np.ones(len(fit.fitted.cohort), bool), with_total=True)
        for outcome in outcomes:
            self._enter_outcome(outcome)
        self._enter_baseline()
        self._enter_flow()
        for outcome in outcomes:
            if outcome.response.kind == "survival":
                self._enter_follow_up(outcome)
        for edge in range(self.inner_edges):
            self._enter(("scores below", edge), bins <= edge, levels=1)
        self._shown, self._small = self._audit.verdicts()

    def shown(self, key: Hashable) -> Bools:
        """Arms by levels."""
        return self._by_level(self._shown, key)[:_ALL_ARMS]

    def shown_with_total(self, key: Hashable) -> Bools:
        """In the whole sample: each arm, and then all together."""
        return self._by_level(self._shown, key)[:, 0]

    def small(self, key: Hashable) -> Bools:
        """Arms, and then all together, by levels."""
        return self._by_level(self._small, key)

    def _by_level(self, answers: Bools, key: Hashable) -> Bools:
        """False for the levels that were not entered."""
        table = self._tables[key]
        return np.pad(answers[table], ((0, 0), (0, len(self._design.levels) - table.shape[1])))

    def _enter(
        self,
        key: Hashable,
        trait: Bools,
        *,
        levels: int | None = None,
        wanted: bool = True,
        with_total: bool = False,
    ) -> None:
        """Those with a trait, in the first `levels` levels. It is given before or after trimming."""
        whole = self._fitted.whole
        has_trait = np.zeros(len(self._arm), bool)
        has_trait[slice(len(whole)) if len(trait) == len(whole) else self._fitted.kept] = trait
        columns = []
        for position, inside in enumerate(whole.members[:, :levels].T):
            people = has_trait.copy()
            people[: len(whole)] &= inside
            columns.append(self._enter_arms(people, wanted, with_total and position == 0))
        table = self._tables[key] = np.column_stack(columns)
        self._relate([table[:, [position]] for position in range(len(columns))])
        if len(columns) > 1:
            self._relate([table[:, positions] for positions in self._design.partitions.values()])

    def _enter_arms(self, people: Bools, wanted: bool, with_total: bool) -> Ints:
        numbers = np.empty(len(self._design.arms) + 1, np.intp)
        numbers[_ALL_ARMS] = self._audit.enter(people, wanted=with_total)
        for arm in self._design.arm_order:
            numbers[arm] = self._audit.enter(people & (self._arm == arm), wanted=wanted)
        return numbers

    def _relate(self, tables: Sequence[Ints]) -> None:
        """The columns of each table share nobody."""
        for table in tables:
            for groups in (*table, table[:_ALL_ARMS].ravel()):
                self._audit.relate(groups.tolist())

    def _enter_outcome(self, outcome: EffectSummaries) -> None:
        observed = outcome.response.observed
        self._enter((outcome, "observed"), observed)
        self._enter((outcome, "missing"), ~observed, wanted=False)
        if (events := _events(outcome)) is not None:
            self._enter((outcome, "events"), observed & events)
            self._enter((outcome, "no event"), observed & ~events, wanted=False)

    def _enter_baseline(self) -> None:
        """The mean of a column with two values is a count in disguise, whatever those values are."""
        cohort = self._fitted.cohort
        by_variable: dict[tuple[str, str], list[Ints]] = {}
        for position, column in enumerate(cohort.columns):
            values = cohort.x[:, position] if column.level is None else cohort.members[:, column.level]
            known = has_value(cohort, position)
            high = known & (values == values[known].max(initial=-np.inf))
            two_values = (high | ~known | (values == values[known].min(initial=np.inf))).all()
            self._enter(("column", position), high if two_values else np.ones_like(high), levels=1)
            self._enter(("known", position), known, levels=1, wanted=False)
            if two_values and column.filled:
                self._enter(("low", position), known & ~high, levels=1, wanted=False)
            if column.category is not None:
                family = by_variable.setdefault((column.role, column.variable), [])
                family.append(self._tables["column", position])
        self._relate([np.hstack(tables) for tables in by_variable.values()])

    def _enter_flow(self) -> None:
        trimmed = np.ones(len(self._fitted.whole), bool)
        trimmed[self._fitted.kept] = False
        self._enter("trimmed", trimmed, with_total=True)
        sizes = [len(trimmed), *(each.total for each in self._exclusions)]
        reason = np.repeat(np.arange(-1, len(self._exclusions)), sizes)
        steps: dict[Hashable, Bools] = {("excluded", n): reason == n for n in range(len(self._exclusions))}
        for key, people in {"data": np.ones(len(reason), bool), **steps}.items():
            self._tables[key] = self._enter_arms(people, wanted=True, with_total=True)[:, None]
            self._audit.enter(people & (self._arm == _NO_ARM), wanted=False)
        excluded = [self._tables[key] for key in steps]
        self._relate([np.hstack([self._tables["trimmed"][:, :1], *excluded]), *excluded])

    def _enter_follow_up(self, outcome: EffectSummaries) -> None:
        response, horizon = outcome.response, outcome.result.outcome.horizon or 0
        time, observed = response.y, response.observed
        event, censored = observed & response.event, observed & (response.cause == 0)
        self._enter((outcome, "all events"), event)
        if response.competing:
            self._enter((outcome, "competing"), response.cause > 1)
        of_cause = {cause: observed & (response.cause == cause) for cause in _causes(outcome)}
        for cause, people in of_cause.items():
            self._enter((outcome, "cause", cause), people)
        self._enter((outcome, "censored"), censored)
        self._enter((outcome, "censored early"), censored & (time < horizon))
        # The whole sample's curves come before any level's.
        for levels, moment in product((1, panel_count(self._design)), _round_times(outcome)):
            for cause, people in of_cause.items():
                self._enter((outcome, "events by", cause, moment), people & (time <= moment), levels=levels)
            self._enter((outcome, "at risk", moment), observed & (time >= moment), levels=levels)
            self._enter(
                (outcome, "censored by", moment), censored & (time < moment), levels=levels, wanted=False
            )
