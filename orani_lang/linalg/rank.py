"""Find the rank of a sparse matrix of any shape, and the rows and columns that are spare.

An entry may be small because of its units or because its terms cancelled, and only the second
kind means singularity. So each entry carries a minute random error as its imaginary part, and the
arithmetic of elimination shows how far errors in the data could have moved it.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, lu_factor, lu_solve, qr
from scipy.sparse import csr_array, eye_array

from orani_lang.linalg.condense import independent
from orani_lang.linalg.types import Indices, Vector, row_maxima, with_values

_PROBE = 1e-30
_THRESHOLD = 0.05  # a pivot's least size, against the largest entry in its row
_COLUMN_THRESHOLD = 0.02
_TRUSTED = 1e-3  # a pivot's least size, against the terms that made it
_SMALLEST_UNIT = 1e-3  # a column far smaller than this is held by next to nothing
_ROUNDING = 1e-11
_SMALL, _DENSE_ENOUGH, _LARGEST_DENSE = 60, 0.08, 9_000


class TooLarge(Exception):
    """The part that elimination leaves would take too long to analyse."""


class _Round(NamedTuple):
    rows: Indices
    columns: Indices
    kept_rows: Indices
    kept_columns: Indices
    inverse_pivots: Vector  # as a column
    lower: csr_array  # kept rows, pivot columns
    upper: csr_array  # pivot rows over their pivots, kept columns
    shape: tuple[int, int]


class Elimination:
    """Factors of a largest nonsingular part. Right-hand sides are the columns of an array.

    A direction counts as singular if relative errors of `tolerance` in the entries could make it
    so. With `is_singular`, the weakest direction counts even if it is stronger than that.
    """

    def __init__(self, matrix: csr_array, tolerance: float, is_singular: bool = False) -> None:
        self.matrix = matrix
        random = np.random.default_rng(0)
        errors = 1 + 1j * _PROBE * random.standard_normal(matrix.nnz)
        work = with_values(matrix, matrix.data * errors) @ eye_array(matrix.shape[1], format="csr")
        rows, columns = np.arange(matrix.shape[0]), np.arange(matrix.shape[1])
        is_spare, is_free = np.ones(len(rows), bool), np.ones(len(columns), bool)
        self._rounds: list[_Round] = []
        while not self._rounds or _is_worth_a_round(work, self._rounds[-1]):
            step, work = _eliminate(work, random)
            self._rounds.append(step)
            is_spare[rows[step.rows]], is_free[columns[step.columns]] = False, False
            rows, columns = rows[step.kept_rows], columns[step.kept_columns]
        least = int(is_singular and np.count_nonzero(is_free) == len(columns))
        self._dense = _Dense(work, tolerance, least)
        is_spare[rows[self._dense.rows]], is_free[columns[self._dense.columns]] = False, False
        self.spare_rows, self.free_columns = np.flatnonzero(is_spare), np.flatnonzero(is_free)

    def solve(self, rhs: Vector) -> Vector:
        """Ignores the spare rows, and leaves the free columns at zero."""
        partial = []
        for step in self._rounds:
            partial.append(rhs[step.rows] * step.inverse_pivots)
            rhs = rhs[step.kept_rows] - step.lower @ partial[-1]
        solution = self._dense.solve(rhs, transposed=False)
        for step in reversed(self._rounds):
            wider = np.zeros((step.shape[1], rhs.shape[1]))
            wider[step.kept_columns] = solution
            wider[step.columns] = partial.pop() - step.upper @ solution
            solution = wider
        return solution

    def solve_transposed(self, rhs: Vector) -> Vector:
        partial = []
        for step in self._rounds:
            partial.append(rhs[step.columns])
            rhs = rhs[step.kept_columns] - step.upper.T @ partial[-1]
        solution = self._dense.solve(rhs, transposed=True)
        for step in reversed(self._rounds):
            wider = np.zeros((step.shape[0], rhs.shape[1]))
            wider[step.kept_rows] = solution
            wider[step.rows] = (partial.pop() - step.lower.T @ solution) * step.inverse_pivots
            solution = wider
        return solution


def _is_worth_a_round(work: csr_array, last: _Round) -> bool:
    height, width = work.shape
    is_sparse = (
        work.nnz < _DENSE_ENOUGH * height * width or width > 2 * height or height > 2 * width
    )
    return max(height, width) > _SMALL and is_sparse and work.shape != last.shape


def _eliminate(work: csr_array, random: np.random.Generator) -> tuple[_Round, csr_array]:
    """One round of independent pivots. Rows and columns that hold only rounding drop out."""
    height, width = work.shape
    sizes, doubts = np.abs(work.data.real), np.abs(work.data.imag) / _PROBE
    is_real = sizes > _ROUNDING * doubts
    live_rows = row_maxima(with_values(work, is_real.view(np.int8))) > 0
    live_columns = np.zeros(width, bool)
    live_columns[work.indices[is_real]] = True
    rows, positions = _choose_pivots(work, sizes, _TRUSTED * doubts, random)
    columns = work.indices[positions]
    live_rows[rows], live_columns[columns] = False, False
    kept_rows, kept_columns = np.flatnonzero(live_rows), np.flatnonzero(live_columns)
    inverse_pivots = 1 / work.data[positions]
    upper, rest = work[rows][:, kept_columns], work[kept_rows]
    upper.data *= np.repeat(inverse_pivots, np.diff(upper.indptr))
    lower = rest[:, columns]
    step = _Round(
        rows,
        columns,
        kept_rows,
        kept_columns,
        inverse_pivots.real[:, None].copy(),
        with_values(lower, lower.data.real.copy()),
        with_values(upper, upper.data.real.copy()),
        (height, width),
    )
    return step, csr_array(rest[:, kept_columns] - lower @ upper)


def _choose_pivots(
    work: csr_array, sizes: Vector, doubts: Vector, random: np.random.Generator
) -> tuple[Indices, Indices]:
    row_counts = np.diff(work.indptr)
    counts = np.bincount(work.indices, minlength=work.shape[1]).take(work.indices)
    largest = row_maxima(with_values(work, np.maximum(sizes, doubts)))
    tallest = np.zeros(work.shape[1])
    np.maximum.at(tallest, work.indices, sizes)
    # A small pivot in a row would blow up the free directions, and one in a column the repeats.
    suits_row = sizes >= np.repeat(_THRESHOLD * largest, row_counts)
    suits_column = sizes >= _COLUMN_THRESHOLD * tallest.take(work.indices)
    keys = np.where(
        suits_row & suits_column & (sizes > doubts), (counts << 32) | np.arange(work.nnz), 1 << 62
    )
    rows = np.flatnonzero(row_counts)
    best = np.minimum.reduceat(keys, work.indptr[rows]) if len(rows) else rows
    rows, best = rows[best < 1 << 62], best[best < 1 << 62]
    if not len(rows):
        return rows, rows
    fill = (row_counts[rows] - 2) * ((best >> 32) - 2)
    cheap = fill <= max(np.quantile(fill, 0.35), 2)
    rows, positions = rows[cheap], best[cheap] & 0xFFFFFFFF
    rank = fill[cheap] + random.random(len(rows))
    chosen = independent(work[rows], work.indices[positions], rank)
    return rows[chosen], positions[chosen]


class _Dense:
    def __init__(self, work: csr_array, tolerance: float, least: int) -> None:
        self._shape = height, width = work.shape
        self.rows = self.columns = np.arange(0)
        if not work.nnz:
            return
        if max(height, width) > _LARGEST_DENSE:
            raise TooLarge
        # Scaling by the terms, not by their sum, leaves a row that has cancelled as small as it is.
        terms = with_values(work, np.abs(work.data.real) + np.abs(work.data.imag) / _PROBE)
        self._row_scale = 1 / np.maximum(row_maxima(terms), 1e-290)[:, None]
        terms = csr_array(terms.multiply(self._row_scale).T)
        self._column_scale = 1 / np.maximum(row_maxima(terms), _SMALLEST_UNIT)[:, None]
        dense = with_values(work, work.data.real.copy()).toarray()
        dense *= self._row_scale
        dense *= self._column_scale.T
        spare, free = _dependent(dense, tolerance, least)
        self.rows = np.setdiff1d(np.arange(height), spare)
        self.columns = np.setdiff1d(np.arange(width), free)
        if len(self.rows):
            self._lu = lu_factor(dense[np.ix_(self.rows, self.columns)], True, False)

    def solve(self, rhs: Vector, transposed: bool) -> Vector:
        solution = np.zeros((self._shape[not transposed], rhs.shape[1]))
        if len(self.rows):
            sides = [(self.rows, self._row_scale), (self.columns, self._column_scale)]
            (given, before), (found, after) = reversed(sides) if transposed else sides
            scaled = (rhs * before)[given]
            solution[found] = lu_solve(self._lu, scaled, 1 if transposed else 0, check_finite=False)
            solution *= after
        return solution


def _dependent(dense: Vector, tolerance: float, least: int) -> tuple[Indices, Indices]:
    """Rows and columns whose removal leaves the rest nonsingular, by inverse iteration.

    The matrix is padded to a square, and the padding is always among those removed.
    """
    random, size = np.random.default_rng(0), max(dense.shape)
    square = random.random((size, size))
    square *= 1e-14  # so that no pivot is exactly zero
    square[: dense.shape[0], : dense.shape[1]] += dense
    lu, swaps, _ = lapack.dgetrf(square)
    doubtful = int(np.count_nonzero(np.abs(lu.diagonal()) < 100 * tolerance))
    right: np.ndarray = random.standard_normal((size, min(size, doubtful + 4)))
    for _ in range(2):
        left = qr(lapack.dgetrs(lu, swaps, right, trans=1)[0], mode="economic")[0]
        right = qr(lapack.dgetrs(lu, swaps, left)[0], mode="economic")[0]
    to_left, values, to_right = np.linalg.svd(left.T @ (square @ right))
    count = max(int(np.count_nonzero(values < tolerance)), least)
    if not count:
        return np.arange(0), np.arange(0)
    spare, free = (
        qr(basis[:, -count:].T, mode="r", pivoting=True)[1][:count]
        for basis in (left @ to_left, right @ to_right.T)
    )
    return spare, free
