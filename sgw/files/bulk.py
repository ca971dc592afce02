"""The middle rows of a long file, read by pandas' parser and checked by column."""

import io
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sgw.data.spelling import MISSING_MARKS, tidy
from sgw.files.blocks import RowBlock, IrregularError
from sgw.files.numerals import loose_numbers

# pandas' quick conversion gives the nearest float for up to 15 digits and a power of ten up to 22.
_EXACT_DIGITS = 15
_LARGEST, _SMALLEST = 1e15, 1e-7
# pandas sorts categories, so they are quick only while few.
FEW_VALUES = 100


class Bulk:
    """Each column is held as `parsed` numbers while all its cells are plain ones, else as `spelled` text.

    Plain numbers have the decimal `mark`, or none if it is None, and no padding or leading zero.
    """

    def __init__(
        self, blocks: Callable[[], Iterator[RowBlock]], separator: str, mark: str | None, width: int, most: int
    ) -> None:
        self._blocks, self._separator, self._mark, self._most = blocks, separator, mark, most
        self.fields = width
        self.rows = self.lines = 0
        self.parsed: dict[int, NDArray[np.float64]] = {}
        #: Each cell's place among the column's distinct texts, and those.
        self.spelled: dict[int, tuple[NDArray[np.int32], NDArray[np.object_]]] = {}

    def read(self, numeric: list[int]) -> None:
        self._pass(numeric, [at for at in range(self.fields) if at not in numeric])
        self.spell_out([at for at in numeric if at not in self.parsed])

    def spell_out(self, columns: list[int]) -> None:
        """Read columns again, as text."""
        for at in columns:
            self.parsed.pop(at, None)
        if columns:
            self._pass([], columns)

    def holds(self, at: int, word: str) -> bool:
        return at in self.spelled and word in self.spelled[at][1]

    def is_filled(self, at: int) -> bool:
        return at in self.parsed or (at in self.spelled and bool((self.spelled[at][1] != "").any()))

    def numbers(self, at: int) -> NDArray[np.float64]:
        if at in self.spelled:
            codes, texts = self.spelled[at]
            return loose_numbers(texts)[codes]
        return self.parsed.get(at, np.empty(0))

    def may_have_row(self, cells: Iterable[str]) -> bool:
        """False if no row has these cells."""
        rows = np.arange(self.rows)
        for at, cell in zip(range(self.fields), cells, strict=False):
            if at in self.spelled:
                codes, texts = self.spelled[at]
                rows = rows[(texts == cell)[codes[rows]]]
            elif cell in MISSING_MARKS:
                rows = rows[np.isnan(self.parsed[at][rows])]
            else:
                rows = rows[np.isclose(self.parsed[at][rows], loose_numbers([cell])[0])]
            if not len(rows):
                return False
        return True

    def _pass(self, numeric: list[int], textual: list[int]) -> None:
        values = {at: np.empty(self._most) for at in numeric}
        codes = {at: np.empty(self._most, np.int32) for at in textual}
        texts: dict[int, list[str]] = {at: [] for at in textual}
        types = dict.fromkeys(textual, "category")
        self.rows = self.lines = 0
        for block in self._blocks():
            rows = slice(self.rows, self.rows + len(block.ends))
            self.rows, self.lines = rows.stop, self.lines + block.lines
            if self.rows > self._most:
                raise IrregularError
            if not len(block.ends):
                continue
            for at in self._not_plain(block) & set(values):
                del values[at]
            long = np.flatnonzero(block.ends - block.starts > _EXACT_DIGITS)
            long_rows, long_columns = np.divmod(long, self.fields)
            # Exact conversion is slow, and pays only where many numbers need it.
            exactly = bool(np.isin(long_columns, list(values)).sum() > len(block.ends) * len(values) / 4)
            frame = self._parse(block, list(values), types, exactly)
            for at in list(values):
                doubtful = None if exactly else long_rows[long_columns == at]
                numbers = self._numbers(block, at, frame[at].to_numpy(), doubtful)
                if numbers is None:
                    del values[at]
                else:
                    values[at][rows] = numbers
            for at in textual:
                column: Any = frame[at].array
                places, found = (
                    pd.factorize(np.asarray(column))
                    if types[at] == "object"
                    else (column.codes, column.categories)
                )
                codes[at][rows] = places
                codes[at][rows] += len(texts[at])
                texts[at] += found.tolist()
                if len(found) > FEW_VALUES:
                    types[at] = "object"
        self.parsed |= {at: numbers[: self.rows] for at, numbers in values.items()}
        for at in textual:
            places, distinct = pd.factorize(np.array(texts.pop(at), dtype=object))
            tidied = np.array([tidy(text) for text in distinct], dtype=object)
            self.spelled[at] = places.astype(np.int32).take(codes.pop(at)[: self.rows]), tidied

    def _not_plain(self, block: RowBlock) -> set[int]:
        """The columns with what pandas would drop from a number: padding, a leading zero, a doubtful mark."""
        data, starts = block.bytes, block.starts
        zeros = np.flatnonzero(data.take(starts) == ord("0"))
        padded = zeros[data.take(starts.take(zeros) + 1) - np.uint8(ord("0")) < 10]
        odd = data <= ord(" ")
        if self._mark is None:
            odd |= data == ord(".")
        odd[block.ends[:, -1]] = False
        if self._separator in " \t":
            odd[block.ends] = False
        places = np.flatnonzero(odd).astype(np.int32)
        cells = np.searchsorted(starts.ravel(), places, side="right") - 1
        cells = cells[places < block.ends.take(cells)]
        return set(np.flatnonzero(np.bincount(np.r_[padded, cells] % self.fields)).tolist())

    def _parse(
        self, block: RowBlock, numeric: list[int], textual: dict[int, str], exactly: bool
    ) -> pd.DataFrame:
        if not numeric and not textual:
            return pd.DataFrame()
        try:
            frame = pd.read_csv(
                io.BytesIO(block.content),
                engine="c",
                sep=self._separator,
                header=None,
                usecols=sorted([*numeric, *textual]),
                dtype=textual,
                na_values={at: list(MISSING_MARKS) for at in numeric},  # type: ignore[misc]
                keep_default_na=False,
                skip_blank_lines=False,
                decimal=self._mark or ".",
                float_precision="round_trip" if exactly else None,
                low_memory=False,
            )
        except (ValueError, OverflowError) as error:
            raise IrregularError from error
        if len(frame) != len(block.ends):
            raise IrregularError
        return frame

    def _numbers(
        self, block: RowBlock, at: int, found: NDArray[Any], long: NDArray[np.int64] | None
    ) -> NDArray[np.float64] | None:
        """The floats that Python would give, or None if a cell is text or may be a long code."""
        if found.dtype.kind not in "if":
            return None
        numbers = found.astype(float)
        sizes = np.abs(numbers)
        if (sizes >= _LARGEST).any():
            return None
        if long is not None:
            rows = np.concatenate([long, np.flatnonzero((sizes < _SMALLEST) & (sizes > 0))])
            bounds = zip(block.starts[rows, at].tolist(), block.ends[rows, at].tolist(), strict=True)
            numbers[rows] = [float(block.content[start:end].replace(b",", b".")) for start, end in bounds]
        return numbers
