import numpy as np
import pytest
from scipy import sparse

from orani_lang.linalg.solver import Solver
from orani_lang.linalg.types import Singular


def economy(size, seed, per_row=3):
    """A shuffled system with a recursive head and tail around a simultaneous core."""
    random = np.random.default_rng(seed)
    rows = np.repeat(np.arange(size), per_row)
    tenth = size // 10
    reach = np.where((rows < tenth) | (rows >= size - 2 * tenth), rows, size - 2 * tenth)
    columns = (random.random(len(rows)) * reach).astype(int)
    links = sparse.csr_array(
        (random.uniform(-1, 1, len(rows)) / (per_row + 1), (rows, columns)), (size, size)
    )
    matrix = sparse.csr_array(sparse.eye_array(size) + links)
    return matrix[random.permutation(size)][:, random.permutation(size)], random


@pytest.mark.parametrize("condense", [True, False])
@pytest.mark.parametrize("size", [1, 7, 160, 2_000])
def test_recovers_a_known_solution(size, condense):
    matrix, random = economy(size, size)
    expected = random.normal(size=size)
    found, zero = Solver(condense).solve(matrix, [matrix @ expected, np.zeros(size)])
    assert found == pytest.approx(expected, abs=1e-8)
    assert not zero.any()


def test_a_core_large_enough_for_single_precision_is_still_solved_to_double():
    matrix, random = economy(3_000, 1, per_row=25)
    expected = random.normal(size=3_000)
    solver = Solver()
    assert solver.solve(matrix, [matrix @ expected])[0] == pytest.approx(expected, abs=1e-8)
    assert (
        1_000 < len(solver.reduction.dense) < len(solver.reduction.simultaneous) <= 2_400
    )  # less the tail


@pytest.mark.parametrize("drift", [0.01, 0.6])
def test_follows_a_matrix_that_moves(drift):
    matrix, random = economy(2_000, 2)
    solver, start = Solver(), matrix.data.copy()
    direction = np.where(np.abs(start) < 0.7, random.normal(size=matrix.nnz), 0)
    for step in range(6):
        matrix.data[:] = start * (1 + np.tanh(drift * step * direction) / 3)
        expected = np.cos(np.arange(2_000) * (1 + step / 1e4))
        assert solver.solve(matrix, [matrix @ expected])[0] == pytest.approx(expected, abs=1e-8)
    assert solver.worst_residual < 1e-9


@pytest.mark.parametrize("condense", [True, False])
def test_units_do_not_matter(condense):
    matrix, random = economy(1_500, 3)
    rows = 10.0 ** random.integers(-12, 12, 1_500)
    columns = np.where(random.random(1_500) < 0.05, 1e-9, 1.0)
    scaled = sparse.csr_array(sparse.diags_array(rows) @ matrix @ sparse.diags_array(columns))
    expected = random.normal(size=1_500)
    (found,) = Solver(condense).solve(scaled, [scaled @ (expected / columns)])
    assert found * columns == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("condense", [True, False])
@pytest.mark.parametrize("noise", [0, 1e-8])
@pytest.mark.parametrize("size", [20, 2_000])
def test_a_singular_system_is_refused_even_though_it_has_solutions(size, noise, condense):
    """Rows of shares add up to 1, so the level of every price is free, as with no numeraire."""
    random = np.random.default_rng(4)
    rows = np.repeat(np.arange(size), 3)
    shares = random.dirichlet([1, 1, 1], size).ravel() * (1 + noise * random.normal(size=3 * size))
    links = sparse.csr_array((shares, (rows, (rows + np.tile([1, 3, 7], size)) % size)))
    matrix = sparse.csr_array(sparse.eye_array(size) - links)
    with pytest.raises(Singular):
        Solver(condense).solve(matrix, [matrix @ random.normal(size=size)])


@pytest.mark.parametrize(
    "dense",
    [[[1, 1], [0, 0]], [[1, 0], [1, 0]], [[1, 1, 1], [0, 0, 1], [0, 0, 2]], [[1, 2], [2, 4]]],
)
@pytest.mark.parametrize("condense", [True, False])
def test_small_singular_systems(dense, condense):
    with pytest.raises(Singular):
        Solver(condense).solve(sparse.csr_array(np.array(dense, float)), [np.zeros(len(dense))])
