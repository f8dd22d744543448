"""Eliminate unknowns in rounds of independent pivots, then factor the dense rest with LAPACK."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from orani_lang.chunks import row_chunks, tally
from orani_lang.linalg.types import Indices, Singular, Vector, row_maxima, with_values

_SMALL = 150  # unknowns; below this, dense algebra beats another round
_SURELY_SPARSE, _SURELY_DENSE = 0.03, 0.4
_SHARE_TRIED = 0.5  # of the rows, the cheapest first, in each round
_INVERT_UP_TO = 300  # unknowns; that takes less time than importing SciPy's LAPACK
_SINGLE_PRECISION_FROM = 1_000  # unknowns in the dense rest


class Care(NamedTuple):
    threshold: float  # a pivot's least size, against the largest entry in its row
    allow_single: bool


QUICK, PRECISE, STRICT = Care(0.02, True), Care(0.02, False), Care(0.5, False)


class _Round(NamedTuple):
    rows: Indices
    columns: Indices
    kept_rows: Indices
    kept_columns: Indices
    inverse_pivots: Vector
    lower: csr_array  # kept rows, pivot columns
    upper: csr_array  # pivot rows over their pivots, kept columns


class Condensed:
    def __init__(self, matrix: csr_array, care: Care) -> None:
        matrix = _cleaned(matrix)
        self._rounds: list[_Round] = []
        self.dense_columns = np.arange(matrix.shape[0])
        random = np.random.default_rng(0)
        while (size := matrix.shape[0]) > _SMALL and matrix.nnz < _SURELY_DENSE * size**2:
            rows, positions = _choose_pivots(matrix, care.threshold, random)
            if matrix.nnz > _SURELY_SPARSE * size**2 and not _pays(matrix, rows, positions):
                break
            step, matrix = _eliminate(matrix, rows, positions)
            self._rounds.append(step)
            self.dense_columns = self.dense_columns[step.kept_columns]
        self.is_single = care.allow_single and size >= _SINGLE_PRECISION_FROM
        self._dense = _Dense(matrix, np.float32 if self.is_single else np.float64)

    def solve(self, rhs: Vector) -> Vector:
        partial = []
        for step in self._rounds:
            partial.append(rhs.take(step.rows) * step.inverse_pivots)
            rhs = rhs.take(step.kept_rows)
            rhs -= step.lower @ partial[-1]
        solution = self._dense.solve(rhs)
        for step in reversed(self._rounds):
            wider = np.empty(len(solution) + len(step.rows))
            wider[step.kept_columns] = solution
            wider[step.columns] = partial.pop() - step.upper @ solution
            solution = wider
        return solution


def _cleaned(matrix: csr_array) -> csr_array:
    """Without repeated entries or zeros. A product does both, and needs no sorting."""
    numbers = np.arange(matrix.shape[0] + 1, dtype=matrix.indices.dtype)
    identity = csr_array((np.ones(matrix.shape[0]), numbers[:-1], numbers), matrix.shape)
    return csr_array(matrix @ identity)


def _choose_pivots(
    matrix: csr_array, threshold: float, random: np.random.Generator
) -> tuple[Indices, Indices]:
    """Rows, and entries in them, that cause little fill and form a diagonal block."""
    size = matrix.shape[0]
    column_counts = tally(matrix.indices, size)
    if not (np.diff(matrix.indptr).all() and column_counts.all()):
        raise Singular
    positions, fill = np.empty(size, np.intp), np.empty(size, np.int64)
    for rows, entries, lengths in row_chunks(matrix.indptr):
        starts, magnitudes = matrix.indptr[rows] - entries.start, np.abs(matrix.data[entries])
        least = threshold * np.maximum.reduceat(magnitudes, starts)
        # One minimum finds both the shortest column in each row and the entry that lies in it.
        keys = column_counts.take(matrix.indices[entries]).astype(np.int64) << 32
        keys |= np.arange(entries.start, entries.stop)
        keys[magnitudes < np.repeat(least, lengths)] = np.iinfo(np.int64).max
        best = np.minimum.reduceat(keys, starts)
        positions[rows], fill[rows] = best & 0xFFFFFFFF, (lengths - 2) * ((best >> 32) - 2)
    sample = np.sort(fill[:: 1 + size // 10_000])
    tried = np.flatnonzero(fill <= max(sample[int(len(sample) * _SHARE_TRIED)], 2))
    rank = random.random(len(tried))
    rank += fill[tried]
    pattern = with_values(matrix, np.empty(matrix.nnz, np.int8))[tried]
    chosen = tried[independent(pattern, matrix.indices[positions[tried]], rank)]
    return chosen, positions[chosen]


def independent(candidates: csr_array, columns: Indices, rank: Vector) -> np.ndarray:
    """Candidates none of whose rows has an entry in another's column; the lower rank wins."""
    count, width = candidates.shape
    best_rank = np.full(width, np.inf)
    np.minimum.at(best_rank, columns, rank)
    claims = np.flatnonzero(best_rank[columns] == rank)
    owner = np.full(width, -1, np.int32)
    owner[columns[claims]] = claims
    undecided = owner[columns] == np.arange(count)
    clashes = []
    for rows, entries, lengths in row_chunks(candidates.indptr):
        one = np.repeat(np.arange(rows.start, rows.stop, dtype=np.int32), lengths)
        other = owner.take(candidates.indices[entries])
        clash = np.flatnonzero((other >= 0) & (other != one))
        clashes.append((one[clash], other[clash]))
    one, other = (np.concatenate(side) for side in zip(*clashes, strict=True))
    chosen = np.zeros(count, bool)
    for _ in range(3):
        open_ = undecided[one] & undecided[other]
        one, other = one[open_], other[open_]
        winners = undecided.copy()
        winners[np.where(rank[one] > rank[other], one, other)] = False
        chosen |= winners
        undecided &= ~winners
        undecided[one[winners[other]]] = False
        undecided[other[winners[one]]] = False
    if not chosen.any():
        chosen[np.argmin(rank)] = True
    return chosen


def _pays(matrix: csr_array, rows: Indices, positions: Indices) -> bool:
    """Whether a round takes less time than it saves in the dense rest.

    The costs are rough nanoseconds, fixed rather than measured so that results are repeatable.
    """
    size = matrix.shape[0]
    column_counts = tally(matrix.indices, size)[matrix.indices[positions]].astype(float)
    products = float(np.diff(matrix.indptr)[rows] @ column_counts)
    saving_each = 0.02 * size**2 + 16 * size  # in the factorisation, and in a typical run's solves
    return bool(30 * matrix.nnz + 3 * products < saving_each * len(rows))


def _eliminate(matrix: csr_array, rows: Indices, positions: Indices) -> tuple[_Round, csr_array]:
    size, columns = matrix.shape[0], matrix.indices[positions].astype(np.intp)
    kept_rows, kept_columns = _others(rows, size), _others(columns, size)
    inverse_pivots = 1 / matrix.data[positions]
    upper = matrix[rows][:, kept_columns]
    upper.data *= np.repeat(inverse_pivots, np.diff(upper.indptr))
    # Each old unknown in terms of the kept ones, so that one product gives the Schur complement.
    kept, index = len(kept_columns), upper.indices.dtype
    stacked = csr_array(
        (
            np.concatenate([np.ones(kept), -upper.data]),
            np.concatenate([np.arange(kept, dtype=index), upper.indices]),
            np.concatenate([np.arange(kept, dtype=index), upper.indptr + kept]),
        ),
        (size, kept),
    )
    order = np.empty(size, np.intp)
    order[np.concatenate([kept_columns, columns])] = np.arange(size)
    rest = matrix[kept_rows]
    step = _Round(rows, columns, kept_rows, kept_columns, inverse_pivots, rest[:, columns], upper)
    return step, rest @ stacked[order]


def _others(chosen: Indices, size: int) -> Indices:
    left = np.ones(size, bool)
    left[chosen] = False
    return np.flatnonzero(left)


class _Dense:
    def __init__(self, matrix: csr_array, dtype: type[np.floating]) -> None:
        self._dtype, size = dtype, matrix.shape[0]
        if size == 0:
            return
        self._row_scale = _reciprocal(row_maxima(matrix))
        values = matrix.data * np.repeat(self._row_scale, np.diff(matrix.indptr))
        column_maxima = np.zeros(size)
        np.maximum.at(column_maxima, matrix.indices, np.abs(values))
        self._column_scale = _reciprocal(column_maxima)
        values *= self._column_scale[matrix.indices]
        if dtype is np.float32:
            values[np.abs(values) < 1e-15] = 0  # their products underflow, which is slow
        self._solve = _factored(with_values(matrix, values.astype(dtype)).toarray())

    def solve(self, rhs: Vector) -> Vector:
        if not len(rhs):
            return rhs
        scaled = rhs * self._row_scale
        unit = np.abs(scaled).max() or 1.0  # keeps a small residual within single precision's range
        solution = self._solve((scaled / unit).astype(self._dtype))
        result: Vector = solution * (self._column_scale * unit)
        return result


def _factored(dense: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    if len(dense) <= _INVERT_UP_TO:
        try:
            return np.linalg.inv(dense).dot
        except np.linalg.LinAlgError:
            raise Singular from None
    from scipy.linalg import lapack

    is_single = dense.dtype == np.float32
    factor = lapack.sgetrf if is_single else lapack.dgetrf
    solve = lapack.sgetrs if is_single else lapack.dgetrs
    # LAPACK reads a C-ordered array as its transpose, which saves a copy.
    lu, swaps, zero_pivot = factor(dense.T, overwrite_a=True)
    if zero_pivot:
        raise Singular
    return lambda rhs: solve(lu, swaps, rhs, trans=1)[0]


def _reciprocal(maxima: Vector) -> Vector:
    if not maxima.all():
        raise Singular
    return 1 / maxima
