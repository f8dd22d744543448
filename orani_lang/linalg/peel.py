"""Set aside the unknowns that plain substitution gives, before and after the simultaneous core.

Those before it follow from the shocks alone. Those after it only report, and feed nothing back.
The split depends on the pattern alone, so it is exact at every pass.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from orani_lang.linalg.types import Indices, Singular, Vector, with_values

# A long thin chain, such as a lag over many periods, is cheaper to leave to condensation.
_MOST_LEVELS = 40


class Piece:
    """Some entries of a matrix, and where each stands among the whole matrix's values."""

    def __init__(self, positions: csr_array) -> None:
        self._positions = positions.data
        self.matrix = with_values(positions, np.empty(positions.nnz))

    def load(self, values: Vector) -> csr_array:
        np.take(values, self._positions, out=self.matrix.data, mode="clip")
        return self.matrix


class Level(NamedTuple):
    """Rows that each give one unknown, once the earlier levels are known."""

    rows: Indices
    columns: Indices
    piece: Piece
    pivots: Indices  # positions among the piece's values

    def substitute(self, solution: Vector, rhs: Vector) -> None:
        """The level's own unknowns must still be zero."""
        matrix = self.piece.matrix
        solution[self.columns] = (rhs[self.rows] - matrix @ solution) / matrix.data[self.pivots]


class Peeled:
    def __init__(self, matrix: csr_array) -> None:
        size = matrix.shape[0]
        positions = with_values(matrix, np.arange(matrix.nnz, dtype=matrix.indices.dtype))
        live_rows, live_columns = np.ones(size, bool), np.ones(size, bool)
        after = _singletons(positions, live_rows, live_columns)
        self.rows = np.flatnonzero(live_rows)
        remaining = positions[self.rows]
        still_live = np.ones(len(self.rows), bool)
        before = _singletons(csr_array(remaining.tocsc().T), live_columns, still_live)
        self.before = [_level(positions, self.rows[rows], columns) for columns, rows in before]
        self.after = [_level(positions, rows, columns) for rows, columns in reversed(after)]
        self.rows, self.columns = self.rows[still_live], np.flatnonzero(live_columns)
        core_rows = remaining[np.flatnonzero(still_live)]
        self.core = Piece(core_rows[:, self.columns])
        self.known = np.flatnonzero(~live_columns)
        self.coupling = Piece(core_rows[:, self.known])

    def load(self, values: Vector) -> None:
        self.core.load(values)
        self.coupling.load(values)
        for level in self.before + self.after:
            if not level.piece.load(values).data[level.pivots].all():
                raise Singular


def _singletons(
    matrix: csr_array, live_rows: np.ndarray, live_columns: np.ndarray
) -> list[tuple[Indices, Indices]]:
    """Repeatedly strike out each column that is in one row only, and that row."""
    width = matrix.shape[1]
    counts = np.bincount(matrix.indices, minlength=width)
    # Once a column has one entry left, the sum of its row numbers is that entry's row.
    row_sums = with_values(matrix, np.ones(matrix.nnz)).T @ np.arange(matrix.shape[0], dtype=float)
    columns = np.flatnonzero((counts == 1) & live_columns)
    levels: list[tuple[Indices, Indices]] = []
    while len(columns) and len(levels) < _MOST_LEVELS:
        rows = row_sums[columns].astype(np.intp)
        was_live = np.count_nonzero(live_rows)
        live_rows[rows], live_columns[columns] = False, False
        if was_live - np.count_nonzero(live_rows) != len(rows):
            raise Singular  # two unknowns rest on one equation
        levels.append((rows, columns))
        struck = matrix[rows]
        np.subtract.at(counts, struck.indices, 1)
        np.subtract.at(
            row_sums, struck.indices, np.repeat(rows.astype(float), np.diff(struck.indptr))
        )
        columns = np.flatnonzero((counts == 1) & live_columns)
    return levels


def _level(positions: csr_array, rows: Indices, columns: Indices) -> Level:
    part = positions[rows]
    pivots = np.flatnonzero(part.indices == np.repeat(columns, np.diff(part.indptr)))
    return Level(rows, columns, Piece(part), pivots)
