"""From settings to a fit and its effects, through a bounded cache."""

from dataclasses import dataclass

from sgw.effects import Effects
from sgw.study import Study
from sgw.support.memo import Memo
from sgw.support.progress import OnProgress
from sgw.tables import balance_table, sizes_table
from sgw.weighting import Weighting
from sgw.widgets.state.dataset import Dataset
from sgw.widgets.state.settings import OutcomeSettings, Settings

_MOST_DESIGNS = 32
# A design holds arrays about as large as the table, so fewer are kept of a large one.
_CACHED_CELLS = 100_000_000


@dataclass(frozen=True, eq=False)
class Result:
    """`fit` is None while the settings do not yet make a study."""

    settings: Settings
    fit: Weighting | None = None
    effects: Effects | None = None


def arms_known(table: Dataset, settings: Settings) -> bool:
    """Whether the treatment is chosen and it is clear who was treated."""
    roles = settings.roles
    if roles.treatment not in table.profiles:
        return bool(roles.treatment)  # a wrong name is for the study to refuse
    profile = table.profiles[roles.treatment]
    named = (roles.treated is not None) + (roles.control is not None)
    return profile.speaks_for_itself or named >= (1 if len(profile.levels) <= 2 else 2)


class Results:
    def __init__(self, table: Dataset) -> None:
        self._table = table
        size = max(2, min(_MOST_DESIGNS, _CACHED_CELLS // max(table.frame.size, 1)))
        self._studies, self._fits, self._effects = Memo(size), Memo(size), Memo(size)

    def keep(self, study: Study, fit: Weighting | None, effects: Effects | None) -> None:
        """What the user has computed already is not computed again."""
        self._studies.get(study._roles, lambda: study)
        if fit is not None:
            self._fits.get(fit._recipe, lambda: fit)
        if effects is not None:
            self._effects.get((effects.fit._recipe, question_of(effects)), lambda: effects)

    def compute(self, settings: Settings, progress: OnProgress) -> Result:
        roles, plan = settings.roles, settings.plan
        adjusts = roles.covariates or roles.subgroups or plan.method_name in ("unadjusted", "scores")
        if not (arms_known(self._table, settings) and adjusts):
            return Result(settings)

        def fitted() -> Weighting:
            study = self._studies.get(roles, lambda: Study._of(self._table.frame, roles))
            return study._fit(plan, progress)

        fit = self._fits.get(settings.recipe, fitted)
        # The views need these next. Computed here, they keep the message loop free.
        balance_table(fit._fitted)
        sizes_table(fit._fitted)
        question = settings.question
        if question is None:
            return Result(settings, fit)
        effects = self._effects.get(
            (fit._recipe, question), lambda: fit.effects(**vars(question), progress=progress)
        )
        return Result(settings, fit, effects)


def question_of(effects: Effects) -> OutcomeSettings:
    return OutcomeSettings(**effects._arguments)
