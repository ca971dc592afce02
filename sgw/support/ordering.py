"""The order in which people expect ranges that are written as text."""

import math
import re
from collections.abc import Sequence

_NUMBER = re.compile(r"(?:(?<![\w%)])(?<!\d )[-−])?\d+(?:,\d{3}(?!\d))*(?:[.,]\d+)?")
_BELOW = re.compile(
    r"^\W*(?:[<≤]|(?:under|below|less than|up to)\b)|\b(?:or|and) (?:less|under|below|younger)\b"
)
_ABOVE = re.compile(r"^\W*(?:>(?!=)|(?:over|above|more than)\b)")
_RANGE = re.compile(r"[<>≤≥+]|\d\s*(?:[-–—,]|to)\s*[<−-]?\d")


def natural_order(names: Sequence[str]) -> list[int]:
    """Positions that put `20-50, >50, ≤20` in the order of their numbers, with other text after them.

    Only an order that came from sorting the text is changed: any other was someone's choice.
    """
    if len(names) < 2:
        return list(range(len(names)))
    parts = [name.split(" & ") for name in names]
    if len({len(part) for part in parts}) > 1:
        return _of_one_variable(names)
    ranks, changed = [], False
    for texts in zip(*parts, strict=True):
        distinct = list(dict.fromkeys(texts))
        order = _of_one_variable(distinct)
        changed |= order != sorted(order)
        rank = {distinct[position]: at for at, position in enumerate(order)}
        ranks.append([rank[text] for text in texts])
    positions = range(len(names))
    return sorted(positions, key=lambda at: [rank[at] for rank in ranks]) if changed else list(positions)


def _of_one_variable(names: Sequence[str]) -> list[int]:
    starts = [_start(name.casefold()) for name in names]
    numbered = [name for name, start in zip(names, starts, strict=True) if start[0] < math.inf]
    is_ranges = 2 * len(numbered) > len(names) and any(_RANGE.search(name) for name in numbered)
    if not is_ranges or numbered != sorted(numbered):
        return list(range(len(names)))
    return sorted(range(len(names)), key=starts.__getitem__)


def _start(text: str) -> tuple[float, int]:
    """A range's first number, and whether the range lies below it, begins with it, or lies above it."""
    if (found := _NUMBER.search(text)) is None:
        return math.inf, 0
    digits = re.sub(r",(?=\d{3}(?!\d))", "", found[0]).replace("−", "-")
    if text.startswith(("(", "[")):  # R's cut: the comma parts the two ends
        digits = found[0].replace("−", "-").partition(",")[0]
    side = -1 if _BELOW.search(text) else 1 if _ABOVE.search(text) or text.startswith("(") else 0
    return float(digits.replace(",", ".")), side
