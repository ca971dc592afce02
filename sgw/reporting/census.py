"""Every group of people whose size a report states or implies, and which of those sizes it may show.

A tally has a row for each level, and a column each for the treated, the controls and both together.
"""

from collections.abc import Hashable, Sequence
from itertools import product

import numpy as np

from sgw.data.selection import Exclusion
from sgw.estimation.estimates import Estimates
from sgw.figures.distributions import binned_scores
from sgw.figures.effects import risk_times
from sgw.propensity.fitted import Fitted
from sgw.reporting.audit import Audit
from sgw.support.arrays import Bools, Ints

ARMS = ("treated", "control")
BOTH = 2

#: With more levels than this, a report draws scores and survival curves for the whole sample alone.
MOST_PANELS = 40


def panel_count(fitted: Fitted) -> int:
    count = len(fitted.cohort.levels)
    return count if count <= MOST_PANELS else 1


class Census:
    """With no `threshold`, every size is shown and none is small."""

    def __init__(
        self,
        fitted: Fitted,
        exclusions: Sequence[Exclusion],
        outcomes: Sequence[Estimates],
        threshold: int | None,
    ) -> None:
        self.fitted, self.threshold = fitted, threshold
        if threshold is None:
            return
        self._audit = Audit(threshold)
        self._tallies: dict[Hashable, Ints] = {}
        self._people = len(fitted.whole) + sum(exclusion.total for exclusion in exclusions)
        # From the most needed to the least.
        self._tally("analysed", np.ones(len(fitted.cohort), bool))
        for estimates in outcomes:
            self._outcome(estimates)
        self._baseline()
        self._left_out(exclusions)
        for estimates in outcomes:
            if estimates.response.kind == "survival":
                self._follow_up(estimates)
        self._scores()
        self._shown, self._small = self._audit.verdicts()

    def shown(self, *key: Hashable) -> Bools:
        return self._verdict(key, shown=True)

    def small(self, *key: Hashable) -> Bools:
        return self._verdict(key, shown=False)

    def _verdict(self, key: tuple[Hashable, ...], shown: bool) -> Bools:
        if self.threshold is None:
            return np.full((len(self.fitted.cohort.levels), 3), shown)
        return (self._shown if shown else self._small)[self._tallies[key[0] if len(key) == 1 else key]]

    def _tally(self, key: Hashable, trait: Bools, levels: int | None = None, *, wanted: bool = True) -> None:
        """Those with a trait among the analysed rows, in the first `levels` levels."""
        spread = np.zeros(len(self.fitted.whole), bool)
        spread[self.fitted.kept] = trait
        self._tally_whole(key, spread, levels, wanted=wanted)

    def _tally_whole(
        self, key: Hashable, trait: Bools, levels: int | None = None, *, wanted: bool = True
    ) -> None:
        whole = self.fitted.whole
        members = whole.members[:, :levels]
        numbers = np.empty((members.shape[1], 3), np.intp)
        for place, inside in enumerate(members.T):
            for side, arm in ((BOTH, True), (0, whole.z), (1, ~whole.z)):
                stated = side != BOTH or key == "analysed" or (key, place) == ("trimmed", 0)
                people = np.zeros(self._people, bool)
                people[: len(whole)] = trait & inside & arm
                numbers[place, side] = self._audit.enter(people, wanted=wanted and stated)
        self._tallies[key] = numbers
        self._relate([numbers[[place]] for place in range(len(numbers))])
        if len(numbers) > 1:
            self._relate([numbers[places] for places in whole.partitions.values()])

    def _relate(self, tables: Sequence[Ints]) -> None:
        """The rows of each table share nobody."""
        for table in tables:
            for groups in (*table.T, table[:, :BOTH].ravel()):
                self._audit.relate(groups.tolist())

    def _outcome(self, estimates: Estimates) -> None:
        response = estimates.response
        observed = response.observed
        self._tally((estimates, "observed"), observed)
        self._tally((estimates, "missing"), ~observed, wanted=False)
        if (events := events_of(estimates)) is not None:
            self._tally((estimates, "events"), observed & events)
            self._tally((estimates, "no event"), observed & ~events, wanted=False)

    def _baseline(self) -> None:
        """The mean of a column with two values is a count in disguise, whatever those values are."""
        cohort = self.fitted.cohort
        by_variable: dict[tuple[str, str], list[Ints]] = {}
        for place, column in enumerate(cohort.columns):
            values = cohort.x[:, place] if column.level is None else cohort.members[:, column.level]
            high = values == values.max()
            counted = (high | (values == values.min())).all()
            self._tally(("column", place), high if counted else np.ones_like(high), 1)
            if column.category is not None:
                by_variable.setdefault((column.role, column.variable), []).append(
                    self._tallies["column", place]
                )
        self._relate([np.vstack(tallies) for tallies in by_variable.values()])

    def _left_out(self, exclusions: Sequence[Exclusion]) -> None:
        whole = self.fitted.whole
        trimmed = np.ones(len(whole), bool)
        trimmed[self.fitted.kept] = False
        self._tally_whole("trimmed", trimmed)
        # Those left out before the fit are known by their numbers alone; they follow the others.
        side = np.full(self._people, -1)
        reason = np.full(self._people, -1)
        side[: len(whole)], start = ~whole.z, len(whole)
        for number, each in enumerate(exclusions):
            reason[start : start + each.total] = number
            side[start : start + each.total] = np.repeat([0, 1, -1], [each.treated, each.control, each.other])
            start += each.total
        steps: dict[Hashable, Bools] = {
            ("excluded", number): reason == number for number in range(len(exclusions))
        }
        for key, people in {"table": np.ones(self._people, bool), **steps}.items():
            both, treated, control = (self._audit.enter(people & arm) for arm in (True, side == 0, side == 1))
            self._tallies[key] = np.array([[treated, control, both]])
            self._audit.enter(people & (side == -1), wanted=False)
        self._relate([np.vstack([self._tallies["trimmed"][:1], *(self._tallies[key] for key in steps)])])
        self._relate([self._tallies[key] for key in steps])

    def _follow_up(self, estimates: Estimates) -> None:
        response = estimates.response
        time, observed = response.y, response.observed
        died, censored = observed & response.event, observed & ~response.event
        self._tally((estimates, "all events"), died)
        self._tally((estimates, "censored"), censored)
        self._tally((estimates, "censored early"), censored & (time < (estimates.horizon or 0)))
        # The whole sample's curves come before any level's.
        for levels, moment in product((1, panel_count(self.fitted)), risk_times(estimates)):
            self._tally((estimates, "events by", moment), died & (time <= moment), levels)
            self._tally((estimates, "at risk", moment), observed & (time >= moment), levels)
            self._tally((estimates, "censored by", moment), censored & (time < moment), levels, wanted=False)

    def _scores(self) -> None:
        edges, codes = binned_scores(self.fitted)
        for edge in range(1, len(edges) - 1):
            self._tally(("scores below", edge), codes < edge, 1)


def events_of(estimates: Estimates) -> Bools | None:
    """The events that an estimate rests on."""
    response = estimates.response
    if response.kind == "survival":
        whole_follow_up = estimates.measure.name == "hazard_ratio"
        return response.event & (whole_follow_up | (response.y <= (estimates.horizon or 0)))
    high = response.y == response.y[response.observed].max(initial=-np.inf)
    if response.kind == "binary" or len(np.unique(response.y[response.observed])) == 2:
        return high
    return None
