"""Independent tasks through joblib, with the same numbers wherever they run."""

import warnings
from collections.abc import Callable, Generator, Sequence
from numbers import Integral
from typing import TypeVar

from sgw.support.errors import InputError
from sgw.support.threads import one_thread

Task = TypeVar("Task")
Result = TypeVar("Result")


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    *,
    n_jobs: int | None = None,
    on_progress: Callable[[float, str], None],
    message: str,
) -> list[Result]:
    """`function(task)` for every task, in the order of the tasks.

    `n_jobs=None` follows an enclosing `joblib.parallel_config`, and is this process without one.
    An exception from `report` or from a task cancels the rest. `function` travels to a worker with
    every batch of tasks, so a task should take much longer than pickling it does.
    """
    if n_jobs is not None and (isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise InputError(f"n_jobs must be a number of workers, or -1 for every core, not {n_jobs!r}.")
    on_progress(0.0, message)
    results: list[Result] = []
    with one_thread():  # for workers that are threads of this process
        arriving = _start(function, tasks, n_jobs)
        try:
            for result in arriving:
                results.append(result)
                on_progress(len(results) / len(tasks), message)
        finally:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="joblib")  # it warns of tasks left undone
                arriving.close()
    return results


def _start(
    function: Callable[[Task], Result], tasks: Sequence[Task], n_jobs: int | None
) -> Generator[Result, None, None]:
    if n_jobs == 1:  # joblib would still send these to a Dask cluster
        return (_run_on_one_thread((function, task)) for task in tasks)
    from joblib import Parallel, delayed

    # joblib would park a large argument on one Dask worker, where it is lost with that worker.
    # It leaves tuples alone, so the scheduler keeps all it needs to run the task again.
    calls = (delayed(_run_on_one_thread)((function, task)) for task in tasks)
    return Parallel(n_jobs=n_jobs, return_as="generator")(calls)


def _run_on_one_thread(call: tuple[Callable[[Task], Result], Task]) -> Result:
    function, task = call
    with one_thread():
        return function(task)
