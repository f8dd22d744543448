"""What a matrix's pattern alone says of its rank: the Dulmage-Mendelsohn partition."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from orani_lang.linalg.types import Indices


class Partition(NamedTuple):
    """Some rows have too few columns between them, and some columns too few rows."""

    over_rows: Indices
    over_columns: Indices
    under_rows: Indices
    under_columns: Indices

    @property
    def spare_rows(self) -> int:
        return len(self.over_rows) - len(self.over_columns)

    @property
    def spare_columns(self) -> int:
        return len(self.under_columns) - len(self.under_rows)


def without_zeros(matrix: csr_array) -> csr_array:
    cleaned = matrix.copy()
    cleaned.sum_duplicates()
    cleaned.eliminate_zeros()
    return cleaned


def partition(matrix: csr_array) -> Partition:
    """Every stored entry counts, whatever its value."""
    rows, columns = _matching(matrix)
    column_of, row_of = np.full(matrix.shape[0], -1), np.full(matrix.shape[1], -1)
    column_of[rows], row_of[columns] = columns, rows
    over_rows, over_columns = _reached(matrix, column_of, row_of)
    under_columns, under_rows = _reached(csr_array(matrix.T), row_of, column_of)
    return Partition(over_rows, over_columns, under_rows, under_columns)


def _matching(matrix: csr_array) -> tuple[Indices, Indices]:
    """As a flow from a source, through rows and then columns, to a sink."""
    height, width = matrix.shape
    source, sink = height + width, height + width + 1
    heads = np.concatenate([matrix.indices + height, np.full(width, sink), np.arange(height)])
    ends = np.concatenate([matrix.indptr, matrix.nnz + 1 + np.arange(width), [len(heads)] * 2])
    edges = (np.ones(len(heads), np.int32), heads.astype(np.int32), ends.astype(np.int32))
    network = csr_array(edges, (sink + 1, sink + 1))
    network.sum_duplicates()
    flow = maximum_flow(network, source, sink).flow[:height].tocoo()
    return flow.row[flow.data > 0], flow.col[flow.data > 0] - height


def _reached(matrix: csr_array, column_of: Indices, row_of: Indices) -> tuple[Indices, Indices]:
    """The rows and columns on alternating paths from the rows that have no partner."""
    height = matrix.shape[0]
    heads = np.concatenate([row_of[matrix.indices], np.flatnonzero(column_of < 0)])
    heads[heads < 0] = height
    edges = (np.ones(len(heads)), heads, np.append(matrix.indptr, len(heads)))
    graph = csr_array(edges, (height + 1, height + 1))
    rows = np.sort(breadth_first_order(graph, height, return_predecessors=False)[1:])
    return rows, np.sort(column_of[rows][column_of[rows] >= 0])
