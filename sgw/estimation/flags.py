"""Why a level's estimate should be read with care."""

import numpy as np

from sgw.estimation.estimators import Estimator, LevelResult
from sgw.estimation.measures import EffectOptions
from sgw.estimation.variance import FEW_CLUSTERS
from sgw.numerics.balance import ASMD_LIMIT, Sizes
from sgw.propensity.cells import asmd, calculator_of
from sgw.support.arrays import Floats
from sgw.support.formatting import counted

TINY_SAMPLE = 20


def flags(
    estimator: Estimator, results: dict[int, LevelResult], options: EffectOptions, sizes: Sizes
) -> dict[int, list[str]]:
    fitted = estimator.fitted
    complete = estimator.response.observed.all()
    found = fitted.asmd if complete else asmd(fitted.cohort, estimator.weights)
    flagged = {}
    for position, result in results.items():
        least = float(sizes.ess[:, position].min())
        remarks = [
            _imbalance(estimator, position, found[position]) if options.augment != "ancova" else "",
            f"tiny effective sample ({int(least + 1e-9)} in an arm)" * (least < TINY_SAMPLE - 1e-9),
            "holds rows with a propensity score of 0 or 1" * bool(fitted.extreme[result.rows].any()),
            "the weighted sample differs from the population of the ATE" * bool(fitted.off_target[position]),
            _no_events(estimator, result),
            _few_clusters(estimator, result),
            result.contrast.remark,
        ]
        flagged[position] = [remark for remark in remarks if remark]
    return flagged


def _imbalance(estimator: Estimator, position: int, found: Floats) -> str:
    cohort = estimator.fitted.cohort
    # A column that is constant in each arm, at two values, has no SMD and the worst balance there is.
    control, treated = calculator_of(cohort).before.mean[:, position]
    found = np.where(
        np.isnan(found) & cohort.cells[position] & (np.abs(treated - control) > 0), np.inf, found
    )
    if not (above := int((found > ASMD_LIMIT + 1e-9).sum())):
        return ""
    worst = int(np.nanargmax(np.round(found, 9)))
    size = f"{found[worst]:.2f}" if np.isfinite(found[worst]) else "no overlap"
    return (
        f"imbalanced ({counted(above, 'ASMD')} above {ASMD_LIMIT}, worst "
        f"{cohort.columns[worst].label(cohort.roles)}, {size})"
    )


def _no_events(estimator: Estimator, result: LevelResult) -> str:
    response, rows = estimator.response, result.rows
    if response.kind == "continuous" or estimator.measure.ratio:
        return ""
    if response.kind == "binary":
        events = response.y[rows] == 1
    else:
        events = response.event[rows] & (response.y[rows] <= (estimator.horizon or 0))
    for name, arm in (("treated", estimator.z[rows]), ("control", ~estimator.z[rows])):
        if not events[arm].any():
            return f"no events in the {name} arm, so the interval is too narrow"
        if response.kind == "binary" and events[arm].all():
            return f"everyone in the {name} arm has the event, so the interval is too narrow"
    return ""


def clusters_by_arm(estimator: Estimator, result: LevelResult) -> int | None:
    """How many clusters the arm with fewer has."""
    if (cluster := estimator.fitted.cohort.cluster) is None:
        return None
    z = estimator.z[result.rows]
    return min(len(np.unique(cluster[result.rows][arm])) for arm in (z, ~z))


def _few_clusters(estimator: Estimator, result: LevelResult) -> str:
    count = clusters_by_arm(estimator, result)
    if count is None or count >= FEW_CLUSTERS:
        return ""
    return f"only {counted(count, 'cluster')} in an arm" + ", so the interval may be too narrow" * (count > 1)
