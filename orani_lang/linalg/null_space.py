"""The directions in which a singular matrix is free, told apart from rounding."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr
from scipy.sparse import csr_array

from orani_lang.linalg.accuracy import magnitudes
from orani_lang.linalg.rank import Elimination
from orani_lang.linalg.types import Indices, Vector

_SIGNIFICANT = 1e-4  # of the terms that make up an entry
_LARGEST_BASIS = 3e7  # entries


class Directions(NamedTuple):
    """A subspace. Without a basis, all that is known is which entries it involves."""

    dimension: int
    sample: Vector  # one direction in it, with zero for each entry that is not involved
    basis: Vector | None = None  # as columns, each row over the size of its terms

    def independent(self, entries: Indices) -> Indices:
        """As many of the entries as can be set freely together."""
        if self.basis is None:
            return entries[: self.dimension]
        triangle, order = qr(self.basis[entries].T, mode="r", pivoting=True)
        count = np.count_nonzero(np.abs(triangle.diagonal()) > _SIGNIFICANT)
        return np.sort(entries[order[:count]])

    def holding(self, entries: Indices) -> "Directions":
        """What is left when these independent entries are held at zero."""
        sample = self.sample.copy()
        sample[entries] = 0
        if self.basis is None:
            return Directions(self.dimension - len(entries), sample)
        basis = self.basis @ qr(self.basis[entries].T)[0][:, len(entries) :]
        sample[np.linalg.norm(basis, axis=1) < _SIGNIFICANT] = 0
        return Directions(basis.shape[1], sample, basis)


class _Null(NamedTuple):
    dimension: int
    vectors: Vector  # a basis, or a few samples if that would be too large
    doubts: Vector  # how far relative errors of 1 in the matrix would move a few of them

    def directions(self) -> Directions:
        sample = self.vectors @ _mix(self.vectors.shape[1])[:, 0]
        sizes = np.linalg.norm(self.vectors, axis=1)
        scale = np.maximum(np.maximum(sizes, np.abs(self.doubts).mean(axis=1)), 1e-290)
        sample[sizes <= _SIGNIFICANT * scale] = 0
        is_basis = self.vectors.shape[1] == self.dimension
        return Directions(
            self.dimension, sample, self.vectors / scale[:, None] if is_basis else None
        )


def free_directions(elimination: Elimination, comparable: Vector) -> Directions:
    """The solutions of A x = 0. `comparable` is 1 for the columns that share a unit, else 0."""
    free = elimination.free_columns
    return _null(elimination.matrix, free, elimination.solve, comparable).directions()


def repeated_rows(elimination: Elimination, others: csr_array) -> tuple[Vector, Directions]:
    """A solution of y A = 0, and the values of y B for other columns B. Rows share a unit."""
    transposed, every_row = csr_array(elimination.matrix.T), np.ones(others.shape[0])
    null = _null(transposed, elimination.spare_rows, elimination.solve_transposed, every_row)
    sample = null.directions().sample
    vectors = null.vectors * (sample != 0)[:, None]
    terms = magnitudes(others).T @ np.linalg.norm(vectors, axis=1)
    terms += _floor(terms)
    doubts = np.abs(others.T @ (null.doubts * (sample != 0)[:, None])) + terms[:, None]
    return sample, _Null(null.dimension, others.T @ vectors, doubts).directions()


def _floor(sizes: Vector) -> float:
    """An entry that should be zero holds only rounding, so each counts as at least this large."""
    moving = sizes[sizes > 1e-10 * sizes.max(initial=0)]
    return 1e-2 * float(np.quantile(moving, 0.9)) if len(moving) else 0.0


def _mix(count: int) -> Vector:
    return np.random.default_rng(0).uniform(0.5, 1.5, (count, 3))


def _null(
    matrix: csr_array, free: Indices, solve: Callable[[Vector], Vector], comparable: Vector
) -> _Null:
    random, (height, width) = np.random.default_rng(0), matrix.shape
    if not len(free):
        return _Null(0, np.zeros((width, 0)), np.zeros((width, 1)))
    values = np.eye(len(free)) if len(free) * width <= _LARGEST_BASIS else _mix(len(free))
    vectors = solve(-(matrix[:, free] @ values))
    vectors[free] = values
    sizes = np.linalg.norm(vectors, axis=1)
    sizes += _floor(sizes * comparable) * comparable
    errors = (magnitudes(matrix) @ sizes)[:, None] * random.standard_normal((height, 3))
    return _Null(len(free), vectors, solve(errors))
