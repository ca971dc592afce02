"""Blocks of whole rows of UTF-8, checked for all that pandas' parser would let pass."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sgw.files.decoding import line_feeds

BLOCK_BYTES = 4_000_000
_MOST_WORDS = 8
# Row n keeps the first n bytes of a cell.
_FIRST_BYTES = (255 * np.tri(8 * _MOST_WORDS + 1, 8 * _MOST_WORDS, -1, np.uint8)).view("<u8")
KEY_MIXER = np.uint64(0x9E3779B97F4A7C15)
_QUOTE, _LINE_FEED = b'"\n'


class IrregularError(Exception):
    """The rows must be read cell by cell."""


@dataclass(frozen=True)
class RowBlock:
    """Rows with the same number of fields."""

    content: bytes
    #: Where each field starts, and where its separator or line feed is.
    starts: NDArray[np.intp]
    ends: NDArray[np.intp]
    #: The number of lines of the file that it covers.
    lines: int

    @property
    def data(self) -> NDArray[np.uint8]:
        return np.frombuffer(self.content, np.uint8)

    def only(self, columns: list[int]) -> "RowBlock":
        """These columns, which are in rising order."""
        width = self.ends.shape[1]
        if len(columns) == width:
            return self
        kept = np.isin(np.arange(width), columns)
        # Neighbouring columns are cut out together.
        runs = np.flatnonzero(np.diff(kept, prepend=not kept[0]))
        sizes = np.diff(self.starts.take(runs, axis=1).ravel(), append=len(self.content))
        data = self.data[np.repeat(np.tile(kept[runs], len(self.ends)), sizes)]
        sizes = self.ends.take(columns, axis=1) - self.starts.take(columns, axis=1)
        ends = np.cumsum(sizes + 1).reshape(sizes.shape) - 1
        data[ends[:, -1]] = _LINE_FEED
        return RowBlock(data.tobytes(), ends - sizes, ends, self.lines)

    def cells(self, rows: NDArray[np.intp], at: int) -> list[bytes]:
        """As written, with any quotes."""
        bounds = zip(self.starts[rows, at].tolist(), self.ends[rows, at].tolist(), strict=True)
        return [self.content[start:end] for start, end in bounds]

    def distinct(self, at: int) -> tuple[NDArray[np.intp], list[bytes]]:
        """Each cell's place among the column's distinct cells, and those in the order of the file."""
        starts, rows = self.starts[:, at].copy(), np.arange(len(self.starts))
        sizes = self.ends[:, at] - starts
        count = max(1, -(-int(sizes.max()) // 8))
        if count <= _MOST_WORDS:
            # Eight bytes at a time are one integer, so that no string is made for a repeated cell.
            windows: Any = np.ndarray(len(self.content), f"V{8 * count}", self._padded, strides=(1,))
            words = windows[starts].view("<u8").reshape(-1, count)
            words &= _FIRST_BYTES[:, :count].take(sizes, axis=0)
            key = words[:, 0]
            for word in words.T[1:]:
                key = key * KEY_MIXER + word
            places, keys = pd.factorize(key, size_hint=256)
            examples = np.empty(len(keys), np.intp)
            examples[places] = rows
            found = words.take(examples, axis=0)
            # Two cells may share a key.
            if count == 1 or np.array_equal(found.take(places, axis=0), words):
                return places, found.view(f"S{8 * count}").ravel().tolist()
        places, cells = pd.factorize(np.array(self.cells(rows, at), dtype=object))
        return places, cells.tolist()

    @cached_property
    def _padded(self) -> bytes:
        return self.content + bytes(8 * _MOST_WORDS)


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


def count_lines(content: bytes) -> int:
    data = np.frombuffer(content, np.uint8)
    parts = (data[start : start + BLOCK_BYTES] for start in range(0, len(data), BLOCK_BYTES))
    return sum(int(np.count_nonzero(part == _LINE_FEED)) for part in parts)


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
    last = np.arange(width - 1, len(ends), width)
    if len(ends) != lines * width or (data[ends[last]] != _LINE_FEED).any():
        last = np.flatnonzero(data.take(ends) == _LINE_FEED)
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
    starts = np.empty_like(ends)
    starts[:1] = 0
    np.add(ends[:-1], 1, out=starts[1:])
    # Several spaces in a row are one separator.
    if separator == " " and (starts == ends).any():
        raise IrregularError
    return RowBlock(content, starts.reshape(-1, width), ends.reshape(-1, width), lines)


def _field_ends(content: bytes, separator: str) -> tuple[NDArray[np.intp], int]:
    """Where the separators and line feeds outside quotes are, and the number of lines."""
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
    return np.flatnonzero(is_end), lines
