"""Numbers that differ by rounding error alone, from single precision or from arithmetic, count as equal."""

import numpy as np

from sgw.support.arrays import Bools, Floats, Ints
from sgw.support.notes import Note
from sgw.support.wording import People, column_named

_NEAR = 1e-6  # no rounding error is a larger share of a number
_APART = 100  # values tie only if their neighbours are this many times further away


def equal(a: Floats, b: Floats | float) -> Bools:
    """Whether the numbers are equal but for rounding error. Two whole numbers must be exactly equal."""
    a, other = np.broadcast_arrays(a, b)
    same = a == other
    near = np.flatnonzero((np.abs(a - other) <= _NEAR * np.abs(a)) & ~same)
    if len(near):
        x, y = a[near], other[near]
        same[near] = _close(x, y) | _single_of(x, y) | _single_of(y, x)
    return same


def snapped(values: Floats, bound: float, *, single: bool = False) -> Floats:
    """The values, with `bound` in place of those a rounding error from it. `single` is their known type."""
    same = _zeros(values) if bound == 0 else equal(values, bound)
    if single and 1e-37 < abs(bound) < 1e38:
        same |= values == float(np.float32(bound))
    return np.where(same, bound, values)


def tie_groups(rising: Floats) -> Ints:
    """Numbers the distinct values from 0, with one number for those a rounding error from each other."""
    if len(rising) < 2:
        return np.zeros(len(rising), dtype=np.intp)
    rising = snapped(rising, 0)
    starts = np.append(True, ~equal(rising[1:], rising[:-1]))
    first = np.flatnonzero(starts)
    low, high = rising[first], rising[np.append(first[1:], len(rising)) - 1]
    gaps = np.concatenate([[np.inf], low[1:] - high[:-1], [np.inf]])
    # Measurements that are merely dense form a chain, or have neighbours nearly as close.
    tied = equal(low, high) & (np.minimum(gaps[:-1], gaps[1:]) > _APART * (high - low))
    return np.cumsum(starts | ~tied[np.cumsum(starts) - 1]) - 1


def tied(values: Floats) -> Floats:
    """Each value as the lowest of those that are a rounding error from it."""
    found, codes = np.unique(values, return_inverse=True)
    known = int((~np.isnan(found)).sum())
    groups = tie_groups(found[:known])
    found[:known] = found[np.searchsorted(groups, groups)]
    return found[codes]


def rounding_notes(name: object, moved: Bools | None, target: str) -> list[Note]:
    if moved is None or not moved.any():
        return []
    return [
        Note(
            "rounding_error",
            "In {rows:row}, a value behind {column} is a rounding error from {target}, "
            "and counts as equal to it.",
            rows=People(moved.sum()),
            column=column_named(name),
            target=target,
        )
    ]


def _close(a: Floats, b: Floats) -> Bools:
    """The error of arithmetic in double precision. The cap keeps the milliseconds of a timestamp apart."""
    size = np.abs(a)
    tolerance = np.maximum(np.minimum(5e-13 * size, 1e-9), 2 * np.spacing(size) * (size < 1e9))
    return np.abs(a - b) <= tolerance


def _single_of(a: Floats, b: Floats) -> Bools:
    """Whether `a` is `b` in single precision, as stored or as computed, even if it was widened since."""
    usable = (np.abs(a) > 1e-30) & (a % 1 != 0)
    a, b = np.where(usable, a, 1.0), np.where(usable, b, 1.0)
    narrow, other = a.astype(np.float32), b.astype(np.float32)
    # A trip through text keeps 15 digits. A short number, such as 1000000.25, means what it says.
    single = usable & (np.abs(a - narrow) <= 1e-14 * np.abs(a)) & ~_close(a, _to_digits(a, 10))
    short = _to_digits(a, 4)
    computed = _close(_to_digits(a, 7), short) & (short.astype(np.float32) == other)
    return single & ((narrow == other) | computed)


def _to_digits(values: Floats, digits: int) -> Floats:
    scale = 10.0 ** (digits - 1 - np.floor(np.log10(np.abs(values))))
    return np.round(values * scale) / scale


def _zeros(values: Floats) -> Bools:
    """Zero, and what is left of it by 0.1 + 0.2 - 0.3: a few bits, far below the column's other values."""
    size = np.abs(values)
    limit = 1e-12 * min(np.fmax.reduce(size, initial=0.0), 1.0)
    tiny = size <= limit
    if (
        not size[tiny].any()
        or (~tiny & (size < 1e4 * limit)).any()
        or (np.frexp(size[tiny])[0] * 256 % 1).any()
    ):
        return size == 0
    return tiny
