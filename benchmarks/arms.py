"""What a third arm costs."""

import statistics
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import sgw
from benchmarks.data import Table, cohort35, rhc
from benchmarks.timing import Finding, duration

_REPEATS = 5


def _with_three_arms(table: Table) -> Table:
    """The same people, with the larger arm split by the first covariate and by chance."""
    z, x = table.frame["z"].to_numpy(int), table.frame[table.covariates[0]].to_numpy(float)
    moves = np.random.default_rng(0).logistic(size=len(z)) < 0.5 * (x - x.mean()) / x.std()
    return replace(table, frame=table.frame.assign(z=np.where((z == np.bincount(z).argmax()) & moves, 2, z)))


def _cpu_seconds(table: Table, arms: int, method: str) -> float:
    start = time.process_time()
    study = sgw.Study(table.frame, "z", table.covariates, table.subgroups, arms=list(range(arms)))
    fit = study.fit(method, progress=False)
    fit.balance()
    assert len(fit.effects("y", progress=False).table) > 1
    return time.process_time() - start


def three_arms() -> Iterator[Finding]:
    for table in (cohort35(), rhc()):
        split = _with_three_arms(table)
        for method in ("post_lasso", "logistic"):
            # In turn, so that other work on the machine slows both alike.
            runs = [(_cpu_seconds(table, 2, method), _cpu_seconds(split, 3, method)) for _ in range(_REPEATS)]
            two, three = map(statistics.median, zip(*runs, strict=True))
            yield Finding(
                f"three arms, `{method}` with balance and effects, {table.name}",
                duration(three),
                f"two arms: {duration(two)} ({three / two:.1f}×)",
                "4× at most",
                three <= 4 * two,
            )
