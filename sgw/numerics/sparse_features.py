"""Standardised features that stay sparse, because their centring is left to whoever multiplies by them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sgw.support.arrays import Floats, Ints

_FEWEST_COLUMNS = 100  # below this, dense products are as quick
_MOST_FILLED = 0.15
_SAMPLE = 500
_ROWS_IN_CACHE = 8192  # a product of more rows is several times slower for each row
_ENTRIES_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class SparseFeatures:
    """Stands for `stored + offset`. Column 0 is the intercept: it is stored whole, with no offset."""

    stored: Any  # a SciPy array, compressed by rows
    offset: Floats

    @classmethod
    def of(cls, x: Floats, columns: Ints, centre: Floats, unit: Floats) -> "SparseFeatures | None":
        """An intercept and `(x[:, columns] − centre) / unit`, or None if they are few or mostly filled."""
        if len(columns) < _FEWEST_COLUMNS:
            return None
        sample = x[:: len(x) // _SAMPLE + 1][:, columns]
        usual = np.median(sample, axis=0)  # 0 for a rare flag, and 1 for its opposite
        if (sample != usual).mean() > _MOST_FILLED:
            return None
        from scipy import sparse

        step, parts = _ENTRIES_AT_ONCE // len(columns), []
        for start in range(0, len(x), step):
            part = np.ones((len(x[start : start + step]), 1 + len(columns)))
            np.subtract(x[start : start + step][:, columns], usual, out=part[:, 1:])
            filled = part != 0
            at = np.flatnonzero(filled)
            column = (at % part.shape[1]).astype(np.int32)
            starts = np.append(0, filled.sum(axis=1).cumsum()).astype(np.int32)
            values = part.ravel()[at] / np.append(1, unit)[column]
            parts.append(sparse.csr_array((values, column, starts), shape=part.shape))
        return cls(sparse.csr_array(sparse.vstack(parts)), np.append(0, (usual - centre) / unit))

    @property
    def shape(self) -> tuple[int, int]:
        return self.stored.shape

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: slice | Ints) -> "SparseFeatures":
        return SparseFeatures(self.stored[rows], self.offset)

    def rescaled(self, columns: Ints, unit: Floats) -> "SparseFeatures":
        """Some columns, each divided by its unit."""
        stored = self.stored[:, columns]
        stored.data /= unit[stored.indices]
        return SparseFeatures(stored, self.offset[columns] / unit)

    def dense(self) -> Floats:
        values = self.stored.toarray()
        values += self.offset
        return values

    @cached_property
    def whole(self) -> Floats:
        """`dense`, kept for those who need it often."""
        return self.dense()

    @cached_property
    def _pieces(self) -> dict[tuple[int, int], "SparseFeatures"]:
        return {}

    def pieces(self, runs: list[slice]) -> list["SparseFeatures"]:
        """Runs of rows. Those of the last call are kept, since a cohort's designs mostly share them."""
        pieces = {(run.start, run.stop): self._pieces.get((run.start, run.stop)) or self[run] for run in runs}
        self._pieces.clear()
        self._pieces.update(pieces)
        return list(pieces.values())

    @cached_property
    def _chunks(self) -> list[tuple[slice, "SparseFeatures"]]:
        runs = (slice(start, start + _ROWS_IN_CACHE) for start in range(0, len(self), _ROWS_IN_CACHE))
        return [(rows, self[rows]) for rows in runs]

    @cached_property
    def _by_column(self) -> Any:
        return self.stored.T.tocsr()

    def cross_products(self, weights: Floats, columns: Ints) -> Floats:
        """The weighted cross-products of some columns with all."""
        if len(self) > _ROWS_IN_CACHE:
            parts = (part.cross_products(weights[rows], columns) for rows, part in self._chunks)
            return np.asarray(sum(parts))
        sums, offset = self._by_column @ weights, self.offset[columns]
        if len(columns) == 1 and columns[0] == 0:
            return (sums + sums[0] * self.offset)[None]
        left = self._by_column[columns]
        left.data *= weights[left.indices]
        products = (left @ self.stored).toarray()
        products += np.column_stack([offset, sums[columns] + sums[0] * offset]) @ [sums, self.offset]
        return products

    def squared(self) -> "SparseFeatures":
        stored = self.stored.copy()
        stored.data *= stored.data + 2 * self.offset[stored.indices]
        return SparseFeatures(stored, self.offset**2)
