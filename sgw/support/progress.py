"""Progress of long computations: a bar for people, a callback for programs."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from sgw.support.errors import InputError

OnProgress = Callable[[float, str], None]
Progress = OnProgress | bool | None

PATIENCE_SECONDS = 2.0


def silent(fraction: float, message: str) -> None:
    """Show no progress."""


def stage(on_progress: OnProgress, start: float, end: float) -> OnProgress:
    """The callback for a step that covers only part of the whole."""
    return lambda fraction, message: on_progress(start + (end - start) * fraction, message)


class _Bar:
    """Appears only once the work has proved slow, so that quick calls leave no trace."""

    def __init__(self, delay: float) -> None:
        self._due = time.monotonic() + delay
        self._bar: Any = None

    def __call__(self, fraction: float, message: str) -> None:
        if self._bar is None:
            if time.monotonic() < self._due:
                return
            from tqdm.auto import tqdm

            self._bar = tqdm(total=100, leave=False, bar_format="{desc}{percentage:3.0f}% {bar} {elapsed}")
        self._bar.set_description(message, refresh=False)
        self._bar.update(max(100 * fraction - self._bar.n, 0))

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


@contextmanager
def reporter(progress: Progress) -> Iterator[OnProgress]:
    """Turn a `progress` argument into a function to call. An exception raised in it cancels the work."""
    if callable(progress):
        yield progress
    elif progress is False:
        yield silent
    elif progress is None or progress is True:
        bar = _Bar(0.0 if progress else PATIENCE_SECONDS)
        try:
            yield bar
        finally:
            bar.close()
    else:
        raise InputError(
            f"progress must be None, True, False or a function (fraction, message), not {progress!r}."
        )
