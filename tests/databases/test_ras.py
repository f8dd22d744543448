import numpy as np
import pytest

from orani_lang.databases.ras import balance_matrix
from orani_lang.diagnostics import DataError


def test_a_uniform_matrix_becomes_the_product_of_its_margins():
    result = balance_matrix(np.ones((2, 3)), [6, 4], [5, 3, 2])
    np.testing.assert_allclose(result, [[3, 1.8, 1.2], [2, 1.2, 0.8]], rtol=1e-14)


@pytest.mark.parametrize("seed", range(40))
def test_known_multipliers_are_recovered_with_negative_and_zero_cells(seed):
    random = np.random.default_rng(seed)
    shape = random.integers(1, 12, size=2)
    start = random.lognormal(0, 3, shape) * random.choice([1, 0, -1], shape, p=[0.7, 0.2, 0.1])
    factor = np.outer(random.lognormal(0, 1, shape[0]), random.lognormal(0, 1, shape[1]))
    wanted = np.where(start > 0, start * factor, start / factor)
    result = balance_matrix(start, wanted.sum(axis=1), wanted.sum(axis=0))
    np.testing.assert_allclose(result, wanted, rtol=1e-6)
    np.testing.assert_allclose(result.sum(axis=0), wanted.sum(axis=0), rtol=1e-10)


def test_a_zero_target_empties_its_row():
    result = balance_matrix([[1, 2], [3, 4]], [0, 10], [4, 6])
    np.testing.assert_allclose(result, [[0, 0], [4, 6]], rtol=1e-14)


@pytest.mark.parametrize(
    ("matrix", "rows", "columns", "message"),
    [
        ([[1, 1], [1, 1]], [1, 1], [1, 2], "add to 2 but the column totals to 3"),
        ([[0, 0], [1, 1]], [1, 1], [1, 1], "row a must add to 1, but has no positive flow"),
        ([[1, 1], [1, 1]], [3, -1], [1, 1], "row b must add to -1, but has no negative flow"),
        ([[1, 0], [0, 1]], [1, 2], [2, 1], "no scaling"),
        ([[1, 1], [0, 1]], [1, 3], [2, 2], "no scaling"),
        ([[1, np.nan], [1, 1]], [1, 1], [1, 1], "finite"),
        ([[1, 1]], [1, 1], [1, 1], "shape"),
    ],
)
def test_impossible_totals_are_refused(matrix, rows, columns, message):
    with pytest.raises(DataError, match=message):
        balance_matrix(matrix, rows, columns, row_names=["a", "b"])
