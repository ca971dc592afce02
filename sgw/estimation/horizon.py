"""The horizon of a survival outcome that was given none, and what a user should be told about it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from sgw.estimation.follow_up import FollowUp
from sgw.numerics.survival import rounded_down
from sgw.propensity.cells import levels_named
from sgw.results import Measure
from sgw.support.errors import InputError
from sgw.support.notes import Note
from sgw.support.wording import Listing, Remedy


@dataclass(frozen=True)
class DefaultHorizon:
    time: float
    #: The level with the shortest follow-up.
    level: Listing
    #: What the horizon would be with no subgroups.
    overall: float

    @classmethod
    def of(cls, follow_up: FollowUp) -> "DefaultHorizon":
        """The longest time that both arms of every level with two rows in each still support."""
        times = follow_up.supported_times()
        if not times:
            raise InputError(
                f"Too few rows of {follow_up.response.label!r} have any follow-up to compare the arms. "
                "Check the times."
            )
        shortest = min(times, key=lambda position: times[position])
        level = levels_named(follow_up.fitted.cohort, [shortest])
        return cls(rounded_down(times[shortest]), level, rounded_down(times.get(0, times[shortest])))

    @classmethod
    def shared(cls, follow_ups: Iterable[FollowUp]) -> "DefaultHorizon":
        """The one that every fit supports."""
        horizons = [cls.of(follow_up) for follow_up in follow_ups]
        shortest = min(horizons, key=lambda horizon: horizon.time)
        return replace(shortest, overall=min(horizon.overall for horizon in horizons))

    def note(self, measure: Measure) -> Note:
        plain = horizon_note(self.time, measure, by_default=True)
        if self.time >= self.overall or measure.name == "hazard_ratio":
            return plain
        # A report that hides the level keeps the inner note, and so still states the horizon.
        return Note(
            "limited_horizon",
            "{horizon} It is limited by {level}; the whole sample would support {overall:.10g}. Every "
            "estimate depends on the horizon, so other subgroups could change even the overall effect.",
            warning=True,
            remedy=Remedy(
                "Choose the time that your question is about, with horizon= in sgw.Survival.",
                explorer="Enter the time that your question is about as Horizon.",
                arguments=("horizon",),
            ),
            tells_size=True,
            horizon=plain,
            level=self.level,
            overall=self.overall,
        )


def horizon_note(time: float | None, measure: Measure, *, by_default: bool = False) -> Note:
    template = "The horizon is {horizon:.10g}"
    template += ", the longest that the follow-up of every level supports." if by_default else "."
    if measure.name == "hazard_ratio":
        template += (
            " The hazard ratio uses the whole follow-up; the arms' values are survival at the horizon."
        )
    return Note("horizon", template, horizon=time)
