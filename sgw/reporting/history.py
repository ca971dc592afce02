"""The designs that were tried on the way to the one reported."""

from collections.abc import Iterable
from dataclasses import dataclass

from sgw.recipe import Recipe
from sgw.recipe.trail import Attempt


@dataclass(frozen=True)
class TriedDesign:
    """`description` says what was fitted, and holds no count of people.

    `after_outcome` is true for a design first fitted when an outcome had already been shown, and
    `reported` for the one that the report is about.
    """

    description: str
    after_outcome: bool = False
    reported: bool = False


def tried_designs(attempts: Iterable[Attempt], reported: Recipe) -> tuple[TriedDesign, ...]:
    return tuple(
        TriedDesign(each.description, each.after_outcome, each.recipe == reported) for each in attempts
    )
