"""Rescale a matrix so that its entries can be compared, whatever units the data are in."""

import numpy as np
from scipy.sparse import csr_array

from orani_lang.linalg.accuracy import magnitudes
from orani_lang.linalg.types import Vector, row_maxima, with_values


def in_natural_units(matrix: csr_array, comparable: Vector) -> csr_array:
    """Each row's largest entry becomes 1. The columns where `comparable` is 1 keep their unit.

    Each other column takes the largest unit in which it outweighs them in none of its rows.
    """
    absolute, units, counts = magnitudes(matrix), comparable.copy(), np.diff(matrix.indptr)
    rows = np.repeat(np.arange(matrix.shape[0], dtype=np.int32), counts)
    waiting = np.flatnonzero((units[matrix.indices] == 0) & (absolute.data > 0))
    while len(waiting):
        ratios = (absolute @ units)[rows[waiting]] / absolute.data[waiting]
        columns = matrix.indices[waiting[ratios > 0]]
        if not len(columns):
            break
        units[columns] = np.inf
        np.minimum.at(units, columns, ratios[ratios > 0])
        waiting = waiting[units[matrix.indices[waiting]] == 0]
    units[units == 0] = 1
    scaled = with_values(matrix, matrix.data * units[matrix.indices])
    scaled.data /= np.repeat(np.maximum(row_maxima(scaled), 1e-290), counts)
    return scaled
