"""Design matrices whose every column is a feature restricted to a group of rows.

Coefficients and residuals may carry a leading axis, so that one pass serves many folds or levels.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from sgw.numerics.sparse_features import SparseFeatures
from sgw.support.arrays import Bools, Floats, Ints

#: Gives the weighted cross-products of the chosen terms, or of all for None.
Gram = Callable[[Ints | None], Floats]
Features = Floats | SparseFeatures

_SEGMENT_ROWS = 4096  # a segment of features stays in the processor's cache
_CHUNK_ENTRIES = 4_000_000
_MOST_BLOCK_ENTRIES = 5_000_000
_FEWEST_SPARSE_ROWS = 50  # to a pattern, on average
_MOSTLY_EMPTY = 0.12
_CALL_COST = 1e6  # what a turn of a Python loop costs, in multiplications


@dataclass(frozen=True, eq=False)
class DesignMatrix(ABC):
    """Term t is `features[:, feature[t]]` in the rows of `groups[:, group[t]]`, and 0 elsewhere."""

    features: Features
    groups: Bools
    group: Ints
    feature: Ints

    @staticmethod
    def of(features: Features, groups: Bools, group: Ints, feature: Ints) -> "DesignMatrix":
        """The design in whichever form makes its cross-products cheaper."""
        used, group = np.unique(group, return_inverse=True)
        if len(used) < groups.shape[1]:
            groups = groups[:, used]
        (rows, width), terms = features.shape, len(group)
        if isinstance(features, SparseFeatures):
            sparse = _Sparse(features, groups, group, feature)
            if len(sparse.changes) * _FEWEST_SPARSE_ROWS <= rows:
                return sparse
            features = features.whole
        blocks = (len(used) * width) ** 2
        by_rows = rows * terms**2 + (rows * terms > _CHUNK_ENTRIES) * 200 * rows * terms
        if blocks <= _MOST_BLOCK_ENTRIES and by_rows > _CALL_COST:
            patterned = _Patterned(features, groups, group, feature)
            segments = len(patterned.changes) + 1 + rows // _SEGMENT_ROWS
            by_pattern = rows * width**2 + segments * (2 * blocks + _CALL_COST) + 50 * (blocks + terms**2)
            if by_pattern < by_rows and segments * width**2 <= 4 * _MOST_BLOCK_ENTRIES:
                return patterned
        return _Dense(features, groups, group, feature)

    @property
    def size(self) -> int:
        return len(self.group)

    def select(self, terms: Ints) -> "DesignMatrix":
        if len(terms) == self.size:
            return self
        return DesignMatrix.of(self.features, self.groups, self.group[terms], self.feature[terms])

    def within(self, rows: slice | Ints, terms: Ints) -> "DesignMatrix":
        return DesignMatrix.of(self.features[rows], self.groups[rows], self.group[terms], self.feature[terms])

    def separate(self) -> list[tuple[slice, Ints]] | None:
        """Each group's rows and terms, if the groups are runs of rows that share none and cover all."""
        if self.groups.shape[1] < 2 or (self.groups.sum(axis=1) != 1).any():
            return None
        owner = self.groups.argmax(axis=1)
        starts = np.flatnonzero(np.diff(owner, prepend=-1))
        if len(set(owner[starts])) < len(starts):
            return None
        return [
            (slice(a, b), np.flatnonzero(self.group == owner[a])) for a, b in pairwise([*starts, len(owner)])
        ]

    def predict(self, theta: Floats) -> Floats:
        eta = np.empty((*theta.shape[:-1], len(self.features)))
        for (rows, matrix), coefficients in zip(self._parts(), self._spread(theta), strict=True):
            eta[..., rows] = coefficients @ matrix.T
        return eta

    def score(self, residual: Floats) -> Floats:
        """The sum over rows of each term times the residual."""
        return self._collect(residual[..., rows] @ matrix for rows, matrix in self._parts())

    def sweep(self, theta: Floats, residual_of: Callable[[slice, Floats], Floats]) -> Floats:
        """`score(residual_of(predict(theta)))` in one pass, a few rows at a time."""
        return self._collect(
            residual_of(rows, coefficients @ matrix.T) @ matrix
            for (rows, matrix), coefficients in zip(self._parts(), self._spread(theta), strict=True)
        )

    def gram(self, weights: Floats) -> Floats:
        return self.grams(weights)(None)

    def squares(self, weights: Floats) -> Floats:
        """The diagonal of `gram`."""
        return self._collect(weights[rows] @ matrix**2 for rows, matrix in self._parts())

    @abstractmethod
    def grams(self, weights: Floats) -> Gram: ...

    @abstractmethod
    def quadratic(self, matrix: Floats) -> Floats:
        """x' matrix x for every row x."""

    @abstractmethod
    def _parts(self) -> Iterator[tuple[slice, Floats]]: ...

    @abstractmethod
    def _spread(self, theta: Floats) -> Iterable[Floats]:
        """The coefficients of each part's own columns."""

    @abstractmethod
    def _collect(self, sums: Iterable[Floats]) -> Floats:
        """From sums over each part's own columns to sums over terms."""


class _Dense(DesignMatrix):
    """Builds the columns, a chunk of rows at a time. Best for few terms, or when few rows share a pattern."""

    features: Floats

    def _build(self, rows: slice, terms: Ints | slice = slice(None)) -> Floats:
        return (self.features[rows].T[self.feature[terms]] * self.groups[rows].T[self.group[terms]]).T

    @cached_property
    def _chunks(self) -> list[slice]:
        step = max(_CHUNK_ENTRIES // max(self.size, 1), 1)
        return [slice(start, start + step) for start in range(0, len(self.features), step)]

    @cached_property
    def _whole(self) -> Floats:
        return self._build(slice(None))

    def _parts(self, terms: Ints | slice = slice(None)) -> Iterator[tuple[slice, Floats]]:
        for rows in self._chunks:
            yield rows, self._whole.T[terms].T if len(self._chunks) == 1 else self._build(rows, terms)

    def _spread(self, theta: Floats) -> Iterable[Floats]:
        return [theta] * len(self._chunks)

    def _collect(self, sums: Iterable[Floats]) -> Floats:
        return np.asarray(sum(sums))

    def grams(self, weights: Floats) -> Gram:
        root = np.sqrt(weights)[:, None]

        def gram(terms: Ints | None) -> Floats:
            parts = self._parts(slice(None) if terms is None else terms)
            return self._collect((scaled := matrix * root[rows]).T @ scaled for rows, matrix in parts)

        return gram

    def quadratic(self, matrix: Floats) -> Floats:
        return np.concatenate([np.einsum("ij,ij->i", part @ matrix, part) for _, part in self._parts()])


class _Patterned(DesignMatrix):
    """Never builds the columns: adjacent rows in the same groups share one small cross-product."""

    @cached_property
    def changes(self) -> Ints:
        return np.flatnonzero((self.groups[1:] != self.groups[:-1]).any(axis=1)) + 1

    @cached_property
    def segments(self) -> list[slice]:
        return [
            slice(at, min(at + _SEGMENT_ROWS, end))
            for start, end in pairwise([0, *self.changes.tolist(), len(self.groups)])
            for at in range(start, end, _SEGMENT_ROWS)
        ]

    @cached_property
    def _patterns(self) -> Floats:
        return self.groups[[segment.start for segment in self.segments]].astype(float)

    def _parts(self) -> Iterator[tuple[slice, Floats]]:
        return self._plain_parts()

    def _plain_parts(self) -> Iterator[tuple[slice, Floats]]:
        for rows in self.segments:
            part = self.features[rows]
            yield rows, part.dense() if isinstance(part, SparseFeatures) else part

    def _spread(self, theta: Floats) -> Iterable[Floats]:
        table = np.zeros((self.groups.shape[1], self.features.shape[1], *theta.shape[:-1]))
        np.add.at(table, (self.group, self.feature), theta.T)
        return np.moveaxis(np.tensordot(self._patterns, table, 1), 1, -1)

    def _collect(self, sums: Iterable[Floats]) -> Floats:
        table = np.tensordot(self._patterns.T, np.stack(list(sums)), 1)
        return table[self.group, ..., self.feature].T

    @cached_property
    def _pairs(self) -> tuple[Ints, Any]:
        """A number for each pair of groups, in either order, and which segments are in both of each pair."""
        first, second = np.triu_indices(self.groups.shape[1])
        numbers = np.empty((self.groups.shape[1],) * 2, dtype=np.intp)
        numbers[first, second] = numbers[second, first] = np.arange(len(first))
        both = (self._patterns[:, first] * self._patterns[:, second]).T
        if both.mean() > _MOSTLY_EMPTY or both.size * self.features.shape[1] ** 2 < 50 * _CALL_COST:
            return numbers, both
        from scipy.sparse import csr_array

        return numbers, csr_array(both)

    def grams(self, weights: Floats) -> Gram:
        root, width, (numbers, both) = np.sqrt(weights)[:, None], self.features.shape[1], self._pairs
        each = np.empty((len(self.segments), width, width))
        for product, (rows, matrix) in zip(each, self._parts(), strict=True):
            np.matmul((scaled := matrix * root[rows]).T, scaled, out=product)
        blocks = (both @ each.reshape(len(each), -1)).ravel()

        def gram(terms: Ints | None) -> Floats:
            chosen = slice(None) if terms is None else terms
            group, feature = self.group[chosen], self.feature[chosen]
            at = (numbers[:, group] * width**2 + feature)[group]
            at += feature[:, None] * width
            return blocks.take(at)

        return gram

    def quadratic(self, matrix: Floats) -> Floats:
        values = np.empty(len(self.features))
        for (rows, part), pattern in zip(self._plain_parts(), self._patterns, strict=True):
            terms = np.flatnonzero(pattern[self.group])
            lift = np.eye(part.shape[1])[self.feature[terms]]
            values[rows] = np.einsum("ij,ij->i", part @ (lift.T @ matrix[np.ix_(terms, terms)] @ lift), part)
        return values


class _Sparse(_Patterned):
    """For hundreds of rare flags: a pass costs what is stored, and only the terms asked for are crossed."""

    features: SparseFeatures

    @cached_property
    def _pieces(self) -> list[SparseFeatures]:
        return self.features.pieces(self.segments)

    def _parts(self) -> Iterator[tuple[slice, Floats]]:
        return zip(self.segments, (piece.stored for piece in self._pieces), strict=True)

    def _spread(self, theta: Floats) -> Iterable[Floats]:
        coefficients = np.asarray(super()._spread(theta))
        coefficients[..., 0] += coefficients @ self.features.offset
        return coefficients

    def _collect(self, sums: Iterable[Floats]) -> Floats:
        return super()._collect(each + each[..., :1] * self.features.offset for each in sums)

    def squares(self, weights: Floats) -> Floats:
        return _Sparse(self.features.squared(), self.groups, self.group, self.feature).score(weights)

    def grams(self, weights: Floats) -> Gram:
        known, matrix = np.zeros(0, dtype=np.intp), np.zeros((0, 0))

        def gram(terms: Ints | None) -> Floats:
            nonlocal known, matrix
            if terms is None:
                return self._crossed(weights, np.arange(self.size), np.arange(self.size))
            if len(new := np.setdiff1d(terms, known)):  # the lasso asks again as terms come into play
                old, known = len(known), np.concatenate([known, new])
                rows = self._crossed(weights, new, known)
                matrix = np.block([[matrix, rows[:, :old].T], [rows]])
            order = np.argsort(known)
            at = order[np.searchsorted(known, terms, sorter=order)]
            return matrix[np.ix_(at, at)]

        return gram

    def _crossed(self, weights: Floats, first: Ints, second: Ints) -> Floats:
        """The block of the cross-products that has `first` for its rows and `second` for its columns."""
        everywhere = self._patterns.min(axis=0)[self.group] > 0
        main, other_main = everywhere[first], everywhere[second]
        if not main.any():
            return self._by_pattern(weights, first, second)
        # Main effects need no patterns, and one large sparse product is much quicker than many small ones.
        crossed = np.empty((len(first), len(second)))
        columns, at = np.unique(self.feature[first[main]], return_inverse=True)
        products = self.features.cross_products(weights, columns)
        crossed[np.ix_(main, other_main)] = products[np.ix_(at, self.feature[second[other_main]])]
        crossed[~main] = self._by_pattern(weights, first[~main], second)
        if np.array_equal(first, second):
            crossed[np.ix_(main, ~main)] = crossed[np.ix_(~main, main)].T
        else:
            crossed[np.ix_(main, ~other_main)] = self._by_pattern(weights, second[~other_main], first[main]).T
        return crossed

    def _by_pattern(self, weights: Floats, first: Ints, second: Ints) -> Floats:
        order = np.argsort(self.group[second], kind="stable")
        edges = np.searchsorted(self.group[second[order]], np.arange(self.groups.shape[1] + 1))
        features = [self.feature[second[order[a:b]]] for a, b in pairwise(edges)]
        blocks = [np.zeros((len(first), len(own))) for own in features]
        for rows, piece, pattern in zip(self.segments, self._pieces, self._patterns, strict=True):
            if not len(present := np.flatnonzero(pattern[self.group[first]])):
                continue
            columns, at = np.unique(self.feature[first[present]], return_inverse=True)
            products = piece.cross_products(weights[rows], columns)
            for group in np.flatnonzero(pattern):
                blocks[group][present] += products.take(features[group], axis=1)[at]
        crossed = np.empty((len(first), len(second)))
        for block, (a, b) in zip(blocks, pairwise(edges), strict=True):
            crossed[:, order[a:b]] = block
        return crossed
