"""What a propensity method is asked, and what it answers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sgw.data.cohort import Cohort
from sgw.numerics.equations import Equations
from sgw.numerics.estimands import CERTAIN
from sgw.numerics.losses import expit
from sgw.support.arrays import Floats
from sgw.support.notes import Note
from sgw.support.progress import OnProgress


@dataclass(frozen=True, eq=False)
class Request:
    cohort: Cohort
    estimand: str
    options: Mapping[str, Any]
    seed: int
    on_progress: OnProgress
    frame: pd.DataFrame


class Term(NamedTuple):
    """An interaction: a place in `Cohort.levels` by a place in `Cohort.columns`."""

    level: int
    column: int
    source: str


@dataclass(frozen=True, eq=False)
class Scores:
    eta: Floats
    converged: bool = True
    notes: tuple[Note, ...] = ()
    terms: tuple[Term, ...] = ()
    #: None where no smooth equations give the scores, so that no model-based variance exists.
    equations: Equations | None = None
    #: Whether the weights were fitted to balance. Their scores may then reach 0 or 1 with no harm done.
    by_balance: bool = False
    #: The levels whose balance equations were relaxed.
    ridged: tuple[int, ...] = ()
    #: Fits the same model to a bootstrap sample. None keeps the scores fixed there.
    refit: "Callable[[Cohort], Scores] | None" = None
    search: pd.DataFrame | None = None

    @property
    def propensity(self) -> Floats:
        return np.where(self.eta <= -CERTAIN, 0.0, expit(self.eta))
