import numpy as np
import pytest
from scipy.sparse import csr_array, diags_array, random_array
from scipy.sparse.csgraph import structural_rank

from orani_lang.linalg.null_space import free_directions, repeated_rows
from orani_lang.linalg.rank import Elimination
from orani_lang.linalg.structure import partition
from orani_lang.linalg.units import in_natural_units


def deficient(height, width, rank, seed):
    """A product of two sparse factors of full rank."""
    random = np.random.default_rng(seed)

    def factor(length):
        noise = random_array((length, rank), density=2 / rank, rng=random)
        return csr_array(0.3 * noise + csr_array(np.eye(length, rank)))

    return csr_array(factor(height) @ factor(width).T)


@pytest.mark.parametrize(
    ("height", "width", "rank"), [(8, 8, 8), (300, 300, 297), (340, 300, 290), (250, 330, 250)]
)
def test_the_rank_is_that_of_a_dense_svd(height, width, rank):
    matrix = deficient(height, width, rank, seed=height)
    assert np.linalg.matrix_rank(matrix.toarray()) == rank
    elimination = Elimination(matrix, 1e-6)
    assert len(elimination.spare_rows) == height - rank
    assert len(elimination.free_columns) == width - rank
    rhs = matrix @ np.ones((width, 1))
    np.testing.assert_allclose(matrix @ elimination.solve(rhs), rhs, atol=1e-9)
    rhs = matrix.T @ np.ones((height, 1))
    np.testing.assert_allclose(matrix.T @ elimination.solve_transposed(rhs), rhs, atol=1e-9)


def test_errors_in_the_eighth_figure_do_not_hide_a_dependence():
    matrix = deficient(300, 300, 299, seed=1)
    matrix.data *= 1 + 1e-8 * np.random.default_rng(0).standard_normal(matrix.nnz)
    assert len(Elimination(matrix, 1e-6).free_columns) == 1


def test_units_do_not_change_the_rank():
    random = np.random.default_rng(2)
    comparable = (np.arange(300) % 5 > 0).astype(float)
    rows = diags_array(10.0 ** random.integers(-12, 12, 300))
    columns = diags_array(np.where(comparable, 1.0, 1e12))
    matrix = in_natural_units(csr_array(rows @ deficient(300, 300, 298, 3) @ columns), comparable)
    assert len(Elimination(matrix, 1e-6).free_columns) == 2


def test_null_vectors_involve_only_what_they_should():
    # x0 = x1 is said twice, and x2 is determined.
    matrix = csr_array([[1.0, -1, 0], [3, -3, 0], [0.1, -0.1, 1]])
    elimination = Elimination(matrix, 1e-6)
    free = free_directions(elimination, np.ones(3))
    np.testing.assert_allclose(free.sample / free.sample[0], [1, 1, 0], rtol=1e-12)
    # The first other column obeys the same ratio, so it is not tied.
    repeated, tied = repeated_rows(elimination, csr_array([[1.0, 1, 0], [3, 0, 0], [0, 0, 1]]))
    np.testing.assert_allclose(repeated / repeated[1], [-3, 1, 0], rtol=1e-12)
    assert np.flatnonzero(tied.sample).tolist() == [1]


@pytest.mark.parametrize("seed", range(4))
def test_the_partition_is_what_can_go_without_lowering_the_structural_rank(seed):
    matrix = csr_array(random_array((24, 22), density=0.08, rng=seed))
    found, rank = partition(matrix), structural_rank(matrix)

    def dispensable(lines):
        every = np.arange(lines.shape[0])
        return [n for n in every if structural_rank(lines[every[every != n]]) == rank]

    assert found.over_rows.tolist() == dispensable(matrix)
    assert found.under_columns.tolist() == dispensable(csr_array(matrix.T))
    assert (found.spare_rows, found.spare_columns) == (24 - rank, 22 - rank)
