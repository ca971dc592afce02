"""The middle rows of a long file, held by column."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sgw.data.spelling import MISSING_MARKS, tidy
from sgw.files.blocks import IrregularError, RowBlock
from sgw.files.numerals import loose_numbers
from sgw.files.parsing import plain_numbers


class Bulk:
    """Each column is held as `parsed` numbers while all its cells are plain ones, else as `spelled` text."""

    def __init__(
        self,
        blocks: Callable[[], Iterator[RowBlock]],
        separator: str,
        mark: str | None,
        width: int,
        most: int,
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
        cells: dict[int, list[bytes]] = {at: [] for at in textual}
        self.rows = self.lines = 0
        for block in self._blocks():
            rows = slice(self.rows, self.rows + len(block.ends))
            self.rows, self.lines = rows.stop, self.lines + block.lines
            if self.rows > self._most:
                raise IrregularError
            if not len(block.ends):
                continue
            if columns := list(values):
                found = plain_numbers(block.only(columns), self._separator, self._mark)
                for at, numbers in zip(columns, found, strict=True):
                    if numbers is None:
                        del values[at]
                    else:
                        values[at][rows] = numbers
            for at in textual:
                places, distinct = block.distinct(at)
                codes[at][rows] = places + len(cells[at])
                cells[at] += distinct
        self.parsed |= {at: column[: self.rows] for at, column in values.items()}
        for at in textual:
            places, spellings = pd.factorize(np.array(cells.pop(at), dtype=object))
            texts = np.array([_text(cell) for cell in spellings], dtype=object)
            self.spelled[at] = places.astype(np.int32).take(codes.pop(at)[: self.rows]), texts


def _text(cell: bytes) -> str:
    return tidy((cell[1:-1].replace(b'""', b'"') if cell.startswith(b'"') else cell).decode())
