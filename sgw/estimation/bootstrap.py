"""The joint covariance from seeded resamples of rows or clusters."""

from dataclasses import dataclass

import numpy as np

from sgw.data.outcomes import Response
from sgw.estimation.estimators import LevelResult, estimator_for
from sgw.estimation.measures import EffectOptions
from sgw.estimation.variance import Uncertainty
from sgw.propensity.basis import basis_of
from sgw.propensity.fitted import Fitted
from sgw.propensity.pipeline import repeat
from sgw.support.arrays import Floats, Ints
from sgw.support.errors import InputError
from sgw.support.notes import Note
from sgw.support.parallel import run_tasks
from sgw.support.progress import OnProgress
from sgw.support.wording import Count

_DRAWS_A_TASK = 20
_MANY_FAILED = 0.05
_FEW_DRAWS = 100


@dataclass(frozen=True, eq=False)
class _Resampler:
    fitted: Fitted
    response: Response
    options: EffectOptions
    horizon: float | None
    unit: Ints  # each row's cluster, or its own number

    def __call__(self, draws: range) -> Floats:
        return np.stack([self._estimates(draw) for draw in draws])

    def _estimates(self, draw: int) -> Floats:
        """Each draw has a seed of its own, so it is the same whichever worker makes it."""
        units = int(self.unit.max()) + 1
        drawn = np.random.default_rng([self.options.seed, draw]).integers(units, size=units)
        rows = np.repeat(np.arange(len(self.unit)), np.bincount(drawn, minlength=units)[self.unit])
        failed = np.full(len(self.fitted.cohort.levels), np.nan)
        if len(np.unique(self.fitted.whole.z[rows])) < 2:
            return failed
        try:
            again = repeat(self.fitted, rows)
            results = estimator_for(again, self.response.take(rows), self.options, self.horizon).results()
        except InputError:
            return failed
        values = [result.contrast.value if isinstance(result, LevelResult) else np.nan for result in results]
        return np.array(values) if again.scores.converged else failed


def bootstrap(
    fitted: Fitted,
    response: Response,
    options: EffectOptions,
    horizon: float | None,
    estimable: list[int],
    n_jobs: int | None,
    on_progress: OnProgress,
) -> Uncertainty:
    whole, count = fitted.whole, options.draws
    unit = (
        np.argsort(basis_of(whole).order)
        if whole.cluster is None
        else np.unique(whole.cluster, return_inverse=True)[1]
    )
    tasks = [range(start, min(start + _DRAWS_A_TASK, count)) for start in range(0, count, _DRAWS_A_TASK)]
    resampler = _Resampler(fitted, response, options, horizon, unit)
    values = np.vstack(
        run_tasks(resampler, tasks, n_jobs=n_jobs, on_progress=on_progress, message="Bootstrapping")
    )

    known = np.isfinite(values)
    successes = known.sum(axis=0)
    values = np.where(known, values, 0)
    deviations = known * (values - values.sum(axis=0) / np.maximum(successes, 1))
    # Scaling each level by its own count of draws keeps the matrix a valid covariance.
    deviations *= (successes >= max(count / 2, 2)) / np.sqrt(np.maximum(successes - 1, 1))
    remarks = {
        position: Note(
            "failed_draws",
            "{failed} of {draws} bootstrap draws gave no estimate",
            footnote="Some bootstrap draws gave no estimate.",
            failed=Count(count - successes[position]),
            draws=Count(count),
        )
        for position in estimable
        if successes[position] < count
    }
    notes = _notes(
        fitted, count, int((~known.any(axis=1)).sum()), any(successes[estimable] < count * (1 - _MANY_FAILED))
    )
    return Uncertainty(deviations.T @ deviations, ["bootstrap"] * len(successes), notes, remarks)


def _notes(fitted: Fitted, count: int, failed: int, many_failed: bool) -> list[Note]:
    text = "Standard errors come from {draws} bootstrap draws of {units}, of which {failed} failed."
    if fitted.first.refit is None:
        text += " The propensity scores stay fixed in every draw."
    elif fitted.plan.option("max_asmd") is not None or fitted.search is not None:
        text += " The propensity model is refitted in every draw, with its terms as given."
    elif not fitted.is_unadjusted:
        text += " The propensity model is refitted in every draw."
    units = "rows" if fitted.whole.cluster is None else "clusters"
    notes = [Note("variance", text, draws=Count(count), units=units, failed=Count(failed))]
    if many_failed:
        text = (
            "In some levels many bootstrap draws gave no estimate, so their intervals may be too narrow. "
            "The table of estimates says where."
        )
        notes.append(Note("failed_draws", text, warning=True))
    if count < _FEW_DRAWS:
        text = "With so few draws the standard errors are rough."
        notes.append(Note("few_draws", text, remedy="Use 1,000 for a result to report."))
    return notes
