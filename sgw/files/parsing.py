"""Columns of plain numbers, read by pandas' parser and checked against the rules for single cells."""

import io
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sgw.data.spelling import MISSING_MARKS
from sgw.files.blocks import IrregularError, RowBlock

# pandas' quick conversion gives the nearest float for up to 15 digits and a power of ten up to 22.
_EXACT_DIGITS = 15
_LARGEST, _SMALLEST = 1e15, 1e-7
# From 3.1 on it always does, and warns of this argument.
_ALWAYS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_EXACTLY: dict[str, Any] = {} if _ALWAYS_EXACT else {"float_precision": "round_trip"}


def plain_numbers(block: RowBlock, separator: str, mark: str | None) -> list[NDArray[np.float64] | None]:
    """For each column, the floats that Python would give, or None unless all its numbers are plain.

    Plain numbers have the decimal `mark`, or none if it is None. They have no padding, leading zero or
    thousands separator, and are too small to be long codes.
    """
    long = block.ends - block.starts > _EXACT_DIGITS
    # Exact conversion is slow, and pays only where many numbers need it.
    exactly = bool(np.count_nonzero(long) > long.size / 4)
    altered = _altered_columns(block, separator, mark)

    def checked(at: int, found: NDArray[Any]) -> NDArray[np.float64] | None:
        if at in altered or found.dtype.kind not in "if":
            return None
        numbers = found.astype(float)
        sizes = np.abs(numbers)
        if (sizes >= _LARGEST).any():
            return None
        if not exactly and len(rows := np.flatnonzero(long[:, at] | ((sizes < _SMALLEST) & (sizes > 0)))):
            numbers[rows] = [float(cell.strip(b'"').replace(b",", b".")) for cell in block.cells(rows, at)]
        return numbers

    frame = _parse(block, separator, mark, exactly)
    return [checked(at, column.to_numpy()) for at, (_, column) in enumerate(frame.items())]


def _altered_columns(block: RowBlock, separator: str, mark: str | None) -> set[int]:
    """Those with what pandas would drop from a number: a leading zero, a space, or a mark in doubt."""
    data, after = block.data[:-1], block.data[1:]
    odd = (data == ord("0")) & (after - np.uint8(ord("0")) < 10)
    # A line feed or a quote is among the bytes up to the quote.
    odd[1:] &= (data[:-1] == ord(separator)) | (data[:-1] <= ord('"'))
    odd |= data <= ord(" ")
    if mark is None:
        odd |= data == ord(".")
    odd[block.ends[:, -1][:-1]] = False
    if separator in " \t":
        odd[block.ends[:, :-1]] = False
    cells = np.searchsorted(block.ends.ravel(), np.flatnonzero(odd))
    return set(np.unique(cells % block.ends.shape[1]).tolist())


def _parse(block: RowBlock, separator: str, mark: str | None, exactly: bool) -> pd.DataFrame:
    try:
        frame = pd.read_csv(
            io.BytesIO(block.content),
            engine="c",
            sep=separator,
            names=range(block.ends.shape[1]),
            na_values=list(MISSING_MARKS),
            keep_default_na=False,
            skip_blank_lines=False,
            decimal=mark or ".",
            low_memory=False,
            **(_EXACTLY if exactly else {}),
        )
    except (ValueError, OverflowError) as error:
        raise IrregularError from error
    if frame.shape != block.ends.shape:
        raise IrregularError
    return frame
