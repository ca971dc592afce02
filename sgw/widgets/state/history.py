"""The way back, and the record of what was tried."""

from collections import deque

from sgw.data.roles import Roles
from sgw.recipe import Recipe
from sgw.reporting import TriedDesign
from sgw.support.errors import listing
from sgw.support.formatting import counted
from sgw.weighting import Weighting
from sgw.widgets.state.settings import Settings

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


class Log:
    """Every design that was shown, once. Undo does not shorten it."""

    def __init__(self) -> None:
        self.designs: dict[Recipe, TriedDesign] = {}
        self.outcome_seen = False

    def add(self, fit: Weighting, previous: Weighting | None) -> None:
        if fit._recipe not in self.designs:
            before = None if previous is None else previous._recipe.roles
            self.designs[fit._recipe] = TriedDesign(describe(fit, before), self.outcome_seen)

    def number(self, recipe: Recipe) -> int:
        return list(self.designs).index(recipe) + 1


def term_text(term: tuple[str, ...]) -> str:
    return f"{term[-1]} in {': '.join(term[:-1])}"


def describe(fit: Weighting, before: Roles | None = None) -> str:
    """A design in a line, naming the covariates that differ from `before`."""
    roles, plan, fitted = fit._recipe.roles, fit._recipe.plan, fit._fitted
    covariates = counted(len(roles.covariates), "covariate")
    if before is not None:
        moves = [
            f"{verb} {listing(names)}"
            for verb, names in (
                ("added", [name for name in roles.covariates if name not in before.covariates]),
                ("removed", [name for name in before.covariates if name not in roles.covariates]),
            )
            if names
        ]
        covariates += f" ({'; '.join(moves)})" if moves else ""
    subgroups = ", ".join(repr(subgroup).removeprefix("sgw.") for subgroup in roles.subgroups)
    defaults = Roles(roles.treatment, ()).arguments()
    particular = {
        name: value
        for name, value in roles.arguments().items()
        if name in ("categorical", "missing", "sample_weight", "cluster") and value != defaults[name]
    }
    in_words = ("method", "estimand", "strata", "max_asmd", "force", *(() if plan.seed else ("seed",)))
    particular |= {name: value for name, value in plan.arguments().items() if name not in in_words}
    details = [f"{name}={value!r}" for name, value in particular.items() if value is not None]
    if forced := plan.option("force"):
        details.append(f"forced {'; '.join(map(term_text, forced))}")
    parts = [fitted.method_text, fitted.estimand_text, fitted.arms_text, covariates]
    return " · ".join([*parts, f"subgroups {subgroups}" if subgroups else "no subgroups", *details])
