"""What the parts of the linear solver share."""

from typing import Any, Protocol

import numpy as np
import numpy.typing as npt
from scipy.sparse import csr_array

Vector = npt.NDArray[np.float64]
Indices = npt.NDArray[np.integer[Any]]


class Singular(Exception):
    """The matrix has no reliable inverse."""


class Factors(Protocol):
    def solve(self, rhs: Vector) -> Vector: ...


def with_values(pattern: csr_array, values: npt.NDArray[Any]) -> csr_array:
    """Another matrix on the same index arrays."""
    matrix = csr_array(pattern.shape, dtype=values.dtype)
    matrix.data, matrix.indices, matrix.indptr = values, pattern.indices, pattern.indptr
    return matrix


def row_maxima(matrix: csr_array) -> Vector:
    """The largest magnitude in each row; zero for an empty one."""
    maxima = np.zeros(matrix.shape[0])
    filled = np.flatnonzero(np.diff(matrix.indptr))
    maxima[filled] = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[filled])
    return maxima
