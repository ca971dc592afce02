"""The way back, and the record of what was tried."""

from collections import deque

from sgw.recipe import Recipe
from sgw.reporting import TriedDesign
from sgw.widgets.state.descriptions import describe
from sgw.widgets.state.settings import Settings
from sgw.widgets.state.snapshot import Snapshot

_MOST_UNDOS = 200


class History:
    def __init__(self) -> None:
        self.past: deque[Settings] = deque(maxlen=_MOST_UNDOS)
        self.future: list[Settings] = []

    def begin(self, left: Settings) -> None:
        """The first design of a table has nothing before it."""

    def record(self, left: Settings) -> None:
        self.past.append(left)
        self.future.clear()

    def step_back(self, left: Settings) -> None:
        self.past.pop()
        self.future.append(left)

    def step_forward(self, left: Settings) -> None:
        self.future.pop()
        self.past.append(left)


class TriedDesigns:
    """Every design that was shown, once. Undo does not shorten it."""

    def __init__(self) -> None:
        self.designs: dict[Recipe, TriedDesign] = {}
        self.outcome_seen = False

    def add(self, shown: Snapshot, previous: Snapshot) -> None:
        if shown.recipe not in self.designs:
            before = None if previous.fit is None else previous.recipe.roles
            self.designs[shown.recipe] = TriedDesign(describe(shown, before), self.outcome_seen)

    def number(self, recipe: Recipe) -> int:
        return list(self.designs).index(recipe) + 1
