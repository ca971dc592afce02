"""Native libraries on one thread, so that a result has the same digits wherever it is computed."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any


@lru_cache(maxsize=1)
def _thread_pools(modules_loaded: int) -> Any:
    """The native thread pools. Finding them takes milliseconds, so look again only after an import."""
    import scipy.linalg  # noqa: F401  (it brings its own BLAS, which must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """The last digits of a product depend on how many threads share it, and small products gain nothing.

    BLAS has one setting a process. A pool that another Python thread is holding is left to that thread,
    which alone knows the number to restore.
    """
    pools = _thread_pools(len(sys.modules))
    wide = [pool.filepath for pool in pools.lib_controllers if pool.num_threads != 1]
    with pools.select(filepath=wide).limit(limits=1):
        yield
