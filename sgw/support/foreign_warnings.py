"""Catch the warnings of another library in this thread alone.

`warnings.catch_warnings` swaps state that all threads share, so two overlapping uses can leave every later
warning silenced. The filter and the hook here do nothing outside a recording, wherever they end up.
"""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

_CAUGHT: ContextVar[list[Warning] | None] = ContextVar("caught", default=None)
_LOCK = threading.Lock()
_recordings = 0


class _MatchesWhileRecording(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _CAUGHT.get() is not None


class _Recorded(Warning, metaclass=_MatchesWhileRecording):
    """As the category of a filter: every warning of a thread that records, and no other."""


class _Hook:
    def __init__(self, usual: Callable[..., None]) -> None:
        self.usual = usual

    def __call__(self, message: Any, *rest: Any, **keywords: Any) -> None:
        if (caught := _CAUGHT.get()) is None:
            self.usual(message, *rest, **keywords)
        else:
            caught.append(message)


@contextmanager
def recorded_warnings() -> Iterator[list[Warning]]:
    """Collects this thread's warnings in place of showing them, whatever the user's filters say."""
    global _recordings
    caught: list[Warning] = []
    with _LOCK:
        _recordings += 1
        warnings.simplefilter("always", _Recorded)
        if not isinstance(warnings.showwarning, _Hook):
            warnings.showwarning = _Hook(warnings.showwarning)
    token = _CAUGHT.set(caught)
    try:
        yield caught
    finally:
        _CAUGHT.reset(token)
        with _LOCK:
            _recordings -= 1
            if not _recordings:
                _uninstall()


def _uninstall() -> None:
    filters: Any = warnings.filters
    with suppress(ValueError):
        filters.remove(("always", None, _Recorded, None, 0))
    if isinstance(warnings.showwarning, _Hook):
        warnings.showwarning = warnings.showwarning.usual
