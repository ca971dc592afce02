"""A grid of cells, as a sheet or a text file holds them, and what kinds of cell it has."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sgw.data.spelling import MISSING_MARKS, tidy
from sgw.files.numerals import is_number

SAMPLE_ROWS = 200


class HiddenRows(Protocol):
    """Rows in the middle of a table that are not held as cells. All have the header's count of fields."""

    rows: int

    def holds(self, at: int, word: str) -> bool: ...

    def is_filled(self, at: int) -> bool: ...

    def numbers(self, at: int) -> NDArray[np.float64]: ...


@dataclass(frozen=True)
class Grid:
    """Cells ("" where empty), each row's number in the file and, for delimited text, its count of fields."""

    cells: NDArray[np.object_]
    rows: NDArray[np.int64]
    fields: NDArray[np.int64] | None = None
    hidden: HiddenRows | None = None

    def take(self, which: Any) -> "Grid":
        fields = None if self.fields is None else self.fields[which]
        return Grid(self.cells[which], self.rows[which], fields, self.hidden)


def stacked(grids: list[Grid]) -> Grid:
    """Grids of delimited text, one below the other, each as wide as the widest."""
    width = max(grid.cells.shape[1] for grid in grids)
    cells = [np.pad(g.cells, ((0, 0), (0, width - g.cells.shape[1])), constant_values="") for g in grids]
    fields = [grid.fields for grid in grids if grid.fields is not None]
    return Grid(np.vstack(cells), np.concatenate([grid.rows for grid in grids]), np.concatenate(fields))


def tidy_cells(rows: list[list[Any]]) -> NDArray[np.object_]:
    """Rows of one length as an array, in which equal cells share their memory."""
    cells = np.array(rows, dtype=object)
    for column in cells.T:
        codes, values = pd.factorize(column, use_na_sentinel=False)
        column[:] = np.array([tidy(v) if isinstance(v, str) else v for v in values], dtype=object)[codes]
    return cells


def cell_text(cell: Any) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def numerals(cells: NDArray[np.object_]) -> NDArray[np.bool_]:
    return np.vectorize(is_number, otypes=[bool])(cells)


def words(cells: NDArray[np.object_]) -> NDArray[np.bool_]:
    text = np.vectorize(lambda cell: isinstance(cell, str) and cell not in MISSING_MARKS, otypes=[bool])
    return text(cells) & ~numerals(cells)


def numeric_columns(cells: NDArray[np.object_]) -> NDArray[np.bool_]:
    sample = cells[:SAMPLE_ROWS]
    return numerals(sample).sum(axis=0) > 4 * words(sample).sum(axis=0)
