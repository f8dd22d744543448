"""Set aside the unknowns that plain substitution gives, before and after the simultaneous core.

Those before it follow from the shocks alone. Those after it only report, and feed nothing back.
The split depends on the pattern alone, so it is exact at every pass.
"""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt
from scipy.sparse import csr_array

from orani_lang.chunks import gather
from orani_lang.linalg.types import Indices, Singular, Vector, with_values

# A long thin chain, such as a lag over many periods, is cheaper to leave to condensation.
_MOST_LEVELS = 40

Flags = npt.NDArray[np.bool_]
Levels = list[tuple[Indices, Indices]]  # rows, and the column that each gives


class Piece:
    """Some entries of a matrix, and where each stands among the whole matrix's values."""

    def __init__(self, positions: csr_array) -> None:
        self._positions = positions.data
        self.matrix = with_values(positions, np.empty(positions.nnz))

    def load(self, values: Vector) -> csr_array:
        gather(values, self._positions, self.matrix.data)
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
        size, index = matrix.shape[0], matrix.indices.dtype
        ones = with_values(matrix, np.ones(matrix.nnz, index))
        positions = with_values(matrix, np.arange(matrix.nnz, dtype=index))
        live_rows, live_columns = np.ones(size, bool), np.ones(size, bool)
        after = _last_unknowns(ones, live_rows, live_columns)
        before = _first_unknowns(ones, live_rows, live_columns)
        del ones
        self.before = [_level(positions, rows, columns) for rows, columns in before]
        self.after = [_level(positions, rows, columns) for rows, columns in reversed(after)]
        self.rows, self.columns = np.flatnonzero(live_rows), np.flatnonzero(live_columns)
        self.core = Piece(positions[self.rows][:, self.columns])

    def load(self, values: Vector) -> None:
        self.core.load(values)
        for level in self.before + self.after:
            if not level.piece.load(values).data[level.pivots].all():
                raise Singular


def _last_unknowns(ones: csr_array, live_rows: Flags, live_columns: Flags) -> Levels:
    """Repeatedly strike out each column that is in one row only, and that row."""
    index = ones.dtype
    counts = ones.T @ np.ones(ones.shape[0], index)
    # Once a column has one entry left, the sum of its row numbers is that entry's row.
    # That holds even if the sum overflowed on the way.
    row_sums = ones.T @ np.arange(ones.shape[0], dtype=index)
    levels: Levels = []
    while len(levels) < _MOST_LEVELS and len(columns := np.flatnonzero(counts == 1)):
        rows = row_sums[columns]
        _strike(live_columns, columns, live_rows, rows)
        levels.append((rows.astype(np.intp), columns))
        struck = ones[rows]
        np.subtract.at(counts, struck.indices, struck.data)
        np.subtract.at(row_sums, struck.indices, np.repeat(rows, np.diff(struck.indptr)))
    return levels


def _first_unknowns(ones: csr_array, live_rows: Flags, live_columns: Flags) -> Levels:
    """Repeatedly strike out each row that has one column only, and that column."""
    levels: Levels = []
    while len(levels) < _MOST_LEVELS:
        rows = np.flatnonzero((ones @ live_columns.astype(ones.dtype) == 1) & live_rows)
        if not len(rows):
            break
        touched = ones[rows].indices
        columns = touched[live_columns[touched]].astype(np.intp)
        _strike(live_rows, rows, live_columns, columns)
        levels.append((rows, columns))
    return levels


def _strike(live: Flags, struck: Indices, live_partners: Flags, partners: Indices) -> None:
    were_live = np.count_nonzero(live_partners)
    live[struck], live_partners[partners] = False, False
    if were_live - np.count_nonzero(live_partners) != len(partners):
        raise Singular  # two of them rest on the same partner


def _level(positions: csr_array, rows: Indices, columns: Indices) -> Level:
    part = positions[rows]
    pivots = np.flatnonzero(part.indices == np.repeat(columns, np.diff(part.indptr)))
    return Level(rows, columns, Piece(part), pivots)
