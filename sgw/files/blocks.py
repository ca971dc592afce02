"""Blocks of whole rows of UTF-8, checked for all that pandas' parser would let pass."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sgw.files.decoding import line_feeds

BLOCK_BYTES = 4_000_000
_QUOTE, _LINE_FEED = b'"\n'


class IrregularError(Exception):
    """The rows must be read cell by cell."""


@dataclass(frozen=True)
class RowBlock:
    """Rows with the same number of fields. `starts` and `ends` bound each field, without its quotes."""

    content: bytes
    starts: NDArray[np.int32]
    ends: NDArray[np.int32]
    #: The number of lines of the file that it covers.
    lines: int

    @property
    def bytes(self) -> NDArray[np.uint8]:
        return np.frombuffer(self.content, np.uint8)


def row_end(content: bytes, start: int, near: int) -> int:
    """Just past the first line feed from `near` on that is outside quotes, for rows that begin at `start`."""
    quotes = 0
    for _ in range(1_000):
        end = content.find(b"\n", max(start, near)) + 1
        if not end:
            return len(content)
        if content.find(b'"', start, end) >= 0:
            quotes += int(np.count_nonzero(np.frombuffer(content, np.uint8, end - start, start) == _QUOTE))
        if quotes % 2 == 0:
            return end
        start = end
    raise IrregularError


def spans(content: bytes, start: int, stop: int) -> Iterator[tuple[int, int]]:
    """Stretches of whole rows, up to the row that reaches `stop`."""
    while start < stop:
        end = row_end(content, start, min(start + BLOCK_BYTES, stop - 1))
        yield start, end
        start = end


def count_rows(content: bytes, separator: str) -> int:
    """The rows that surely are not blank, counted without splitting them into fields."""
    count, quotes = 0, 0
    for start in range(0, len(content), BLOCK_BYTES):
        part = np.frombuffer(content, np.uint8, min(BLOCK_BYTES, len(content) - start), start)
        ends = np.flatnonzero(part == _LINE_FEED)
        if quotes % 2 or content.find(b'"', start, start + len(part)) >= 0:
            places = np.flatnonzero(part == _QUOTE)
            ends = ends[(np.searchsorted(places, ends) + quotes) % 2 == 0]
            quotes += len(places)
        if len(ends):
            filled = (part > _QUOTE) & (part != ord(separator))
            count += int(np.logical_or.reduceat(filled, np.r_[0, ends])[:-1].sum())
    return count


def checked_block(
    content: bytes, separator: str, width: int, header: bytes, line: int, skip_rows: tuple[int, ...]
) -> RowBlock:
    """The rows from this line on, less the empty ones, those to skip and repeats of the header."""
    content = line_feeds(content)
    data = np.frombuffer(content, np.uint8)
    ends, lines = _field_ends(content, separator)
    last = np.flatnonzero(data[ends] == _LINE_FEED)
    fields, sizes = np.diff(last, prepend=-1), np.diff(ends[last], prepend=-1)
    if not content.endswith(b"\n") or sizes.max() > csv.field_size_limit():
        raise IrregularError
    starts = ends[last] + 1 - sizes
    unwanted = sizes == fields
    for row in np.flatnonzero((sizes == len(header)) & (data[starts] == header[0])):
        unwanted[row] |= content.startswith(header, starts[row])
    if skip_rows:
        unwanted |= np.isin(line + np.searchsorted(np.flatnonzero(data == _LINE_FEED), starts), skip_rows)
    if (fields[~unwanted] != width).any():
        raise IrregularError
    if unwanted.any():
        data = data[np.repeat(~unwanted, sizes)]
        content = data.tobytes()
        ends, _ = _field_ends(content, separator)
    starts = np.zeros_like(ends)
    np.add(ends[:-1], 1, out=starts[1:])
    # Several spaces in a row are one separator.
    if separator == " " and (starts == ends).any():
        raise IrregularError
    if b'"' in content:
        quoted = data.take(starts) == _QUOTE
        starts, ends = starts + quoted, ends - quoted
    return RowBlock(content, starts.reshape(-1, width), ends.reshape(-1, width), lines)


def _field_ends(content: bytes, separator: str) -> tuple[NDArray[np.int32], int]:
    """Where the separators and line feeds outside quotes are, and the number of lines."""
    if len(content) >= 2**31:
        raise IrregularError
    data = np.frombuffer(content, np.uint8)
    is_end = data == _LINE_FEED
    lines = int(np.count_nonzero(is_end))
    is_end |= data == ord(separator)
    if b'"' in content:
        is_quote = data == _QUOTE
        quotes, borders = np.flatnonzero(is_quote), is_end | is_quote
        # A quote opens a field, closes it, or is doubled. Before the first byte comes the last, a line feed.
        if len(quotes) % 2 or not borders[-1] or is_quote[-1]:
            raise IrregularError
        if not (borders[quotes[::2] - 1].all() and borders[quotes[1::2] + 1].all()):
            raise IrregularError
        is_end &= ~np.logical_xor.accumulate(is_quote)
    return np.flatnonzero(is_end).astype(np.int32), lines
