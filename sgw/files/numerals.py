"""Numbers written with either decimal mark, and with or without thousands separators."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_SIGNS = {ord("−"): "-", ord("–"): "-", ord("’"): "'", 0xA0: " ", 0x202F: " ", 0x2009: " "}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1A)}
_PLAIN = _SIGNS | _FULL_WIDTH
OTHER_MARK = {".": ",", ",": "."}


def _pattern(mark: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{OTHER_MARK[mark]} '])\d{{3}}(?:(?P=gap)\d{{3}})*"
    digits = rf"(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[-+]?(?:(?:{digits})(?:e[-+]?\d+)?|inf|infinity)", re.ASCII | re.IGNORECASE)


_PATTERNS = {mark: _pattern(mark) for mark in ".,"}


def plain(text: str) -> str:
    """With typographic signs and digits as their ASCII equals."""
    return text if text.isascii() else text.translate(_PLAIN)


def all_numbers(texts: Iterable[str], mark: str) -> bool:
    """Whether plain texts are all numbers with this decimal mark."""
    return all(map(_PATTERNS[mark].fullmatch, texts))


def is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return any(all_numbers([plain(cell)], mark) for mark in ".,")
    return isinstance(cell, int | float)


def loose_numbers(cells: Any) -> NDArray[np.float64]:
    """The values before the file's decimal mark is known, with NaN for other cells."""
    texts = pd.Series(cells, dtype=object).astype(str).str.replace(",", ".")
    return pd.to_numeric(texts, errors="coerce").to_numpy(float)


def to_number(text: str, mark: str) -> float:
    """The value of a plain text that `all_numbers` accepted."""
    return float(text.replace(OTHER_MARK[mark], "").replace(" ", "").replace("'", "").replace(mark, "."))
