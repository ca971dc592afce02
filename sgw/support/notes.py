"""Caveats travel with a result as notes; the public objects raise the serious ones as warnings."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from types import FrameType

from sgw.support.errors import SgwWarning

_MUTED = ContextVar("muted", default=False)


@dataclass(frozen=True)
class Note:
    text: str
    warning: bool = False


def counted(number: int, noun: str) -> str:
    """'1 row', '1,200 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def rows_by_arm(treated: int, control: int) -> str:
    return f"{counted(treated + control, 'row')} ({treated:,} treated, {control:,} control)"


def texts(notes: Iterable[Note]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(note.text for note in notes))


@contextmanager
def muted() -> Iterator[None]:
    """Keep notes from being raised as warnings. Unlike a warnings filter, it touches no other thread."""
    token = _MUTED.set(True)
    try:
        yield
    finally:
        _MUTED.reset(token)


def announce(notes: Iterable[Note]) -> None:
    """Raise the warnings among the notes, pointing at the user's own line."""
    if _MUTED.get():
        return
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("sgw."):
        frame, depth = frame.f_back, depth + 1
    for text in texts(note for note in notes if note.warning):
        warnings.warn(text, SgwWarning, stacklevel=depth)
