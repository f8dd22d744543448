"""Solve a sequence of nearby sparse systems, and never return an answer that fails its check."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from orani_lang.linalg import accuracy
from orani_lang.linalg.condense import PRECISE, QUICK, STRICT, Care, Condensed
from orani_lang.linalg.krylov import History, gmres
from orani_lang.linalg.peel import Peeled
from orani_lang.linalg.types import Factors, Indices, Singular, Vector, row_maxima, with_values
from orani_lang.linalg.units import natural_units

ACCEPTED_RESIDUAL = 1e-9
# Sound models magnify errors in their data 3 to 400 times. With no numeraire the figure is about
# ten over the data's imbalance, and data have seven figures at best.
DOUBTFUL_FROM, _SINGULAR_FROM = 3e3, 1e6
_ALWAYS_REFACTOR_BELOW = 200
_STALE_AFTER = 22  # iterations
_MOST_ITERATIONS = 30


class Reduction(NamedTuple):
    """The unknowns that are left after each stage."""

    simultaneous: Indices
    dense: Indices


class Solver:
    """A matrix that keeps its index arrays is known to have the same pattern as the last."""

    def __init__(
        self, condense: bool = True, goal: float = 1e-10, comparable: Vector | None = None
    ) -> None:
        """`comparable` is 1 for the unknowns that share a unit, as percentage changes do."""
        self._condense, self._goal, self._comparable = condense, goal, comparable
        self._pattern: Indices | None = None
        self._core: _Core | None = None
        self.units: Vector = np.zeros(0)  # each unknown's, as `natural_units` gives them
        self.worst_residual = 0.0
        self.amplification = 0.0  # as the latest factorisation estimated it

    def solve(self, matrix: csr_array, right_sides: list[Vector]) -> list[Vector]:
        if matrix.shape[0] == 0:
            return right_sides
        with np.errstate(all="ignore"):
            solve = self._prepare(matrix)
            return [self._checked(matrix, solve(rhs), rhs) for rhs in right_sides]

    def _checked(self, matrix: csr_array, solution: Vector, rhs: Vector) -> Vector:
        typical = max(_typical(solution, self.units), self._core.typical if self._core else 0.0)
        residual = accuracy.worst_residual(matrix, solution, rhs, typical * self.units)
        if residual > ACCEPTED_RESIDUAL and (not self._core or self._core.is_direct):
            residual = accuracy.worst_residual(matrix, solution, rhs, accuracy.typical(solution))
        if not residual <= ACCEPTED_RESIDUAL:
            raise Singular
        self.worst_residual = max(self.worst_residual, residual)
        return solution

    @property
    def reduction(self) -> Reduction:
        assert self._core
        columns = self._peeled.columns
        return Reduction(columns, columns[self._core.dense_columns])

    def _prepare(self, matrix: csr_array) -> Callable[[Vector], Vector]:
        if matrix.indices is not self._pattern:
            comparable = np.zeros(matrix.shape[0]) if self._comparable is None else self._comparable
            self.units = natural_units(matrix, comparable)
            if self._condense:
                self._peeled = Peeled(matrix)
                self._core = _Core(self.units[self._peeled.columns], self._goal)
            self._pattern = matrix.indices
        if not self._condense:
            direct = _Direct(matrix, self.units)
            self.amplification = direct.amplification
            return partial(_refined, matrix, direct)
        assert self._core
        self._peeled.load(matrix.data)
        self._core.move_to(self._peeled.core.matrix)
        self.amplification = self._core.amplification
        return partial(self._solve_peeled, matrix)

    def _solve_peeled(self, matrix: csr_array, rhs: Vector) -> Vector:
        assert self._core
        peeled, solution = self._peeled, np.zeros(len(rhs))
        for level in peeled.before:
            level.substitute(solution, rhs)
        left = rhs - matrix @ solution if solution.any() else rhs
        solution[peeled.columns] = self._core.solve(left[peeled.rows])
        for level in peeled.after:
            level.substitute(solution, rhs)
        return solution


def _typical(solution: Vector, units: Vector) -> float:
    """Only comparable unknowns count, so that no sum of money can excuse a percentage's error."""
    return accuracy.typical(solution[units == 1])


class _Core:
    """The simultaneous part. Its factors serve later passes as a preconditioner."""

    def __init__(self, units: Vector, goal: float) -> None:
        self._units, self._size, self._goal = units, len(units), goal
        self._care = QUICK
        self._factors: Condensed | None = None
        self._history = History(self._size)
        self.typical = 0.0  # the size of the latest solution
        self._weights: Vector | None = None
        self._is_stale = False
        self.amplification = 0.0

    @property
    def dense_columns(self) -> Indices:
        return self._factors.dense_columns if self._factors else np.arange(0)

    @property
    def is_direct(self) -> bool:
        """Whether its answers are as good as double precision can give."""
        return self._is_fresh and self._care == STRICT

    def move_to(self, matrix: csr_array) -> None:
        self._matrix, self._absolute = matrix, accuracy.magnitudes(matrix)
        self._is_fresh = False
        if self._size and (
            not self._factors or self._is_stale or self._size < _ALWAYS_REFACTOR_BELOW
        ):
            self._factor(self._care)

    def _factor(self, care: Care) -> None:
        self._factors = None  # frees the old factors' memory first
        self._factors = self._sound_factors(care)
        if self._factors is None and care.allow_single:
            self._factors = self._sound_factors(care := PRECISE)
        if self._factors is None:
            raise Singular
        self._care, self._is_fresh, self._is_stale = care, True, False

    def _sound_factors(self, care: Care) -> Condensed | None:
        try:
            factors = Condensed(self._matrix, care)
        except Singular:
            return None
        limit = DOUBTFUL_FROM if factors.is_single else _SINGULAR_FROM
        self.amplification = accuracy.amplification(self._absolute, factors, self._units)
        return factors if self.amplification < limit else None

    def solve(self, rhs: Vector) -> Vector:
        if not rhs.any():
            return np.zeros(self._size)
        while (solution := self._iterate(rhs)) is None:
            self._factor(STRICT if self._is_fresh else self._care)
        if self._size >= _ALWAYS_REFACTOR_BELOW:
            self._history.add(solution)
        return solution

    def _iterate(self, rhs: Vector) -> Vector | None:
        assert self._factors
        solution = None
        if self._weights is not None and not self._is_fresh:
            solution = self._history.guess(self._matrix, rhs, self._weights)
        if solution is None:
            solution = self._factors.solve(rhs)
        iterations, last_error = 0, np.inf
        while True:
            self.typical = _typical(solution, self._units)
            least = self.typical * self._units
            self._weights = weights = accuracy.row_weights(self._absolute, solution, rhs, least)
            residual = rhs - self._matrix @ solution
            error = np.abs(residual * weights).max()
            stalled = not error < last_error / 2 or iterations >= _MOST_ITERATIONS
            if error <= self._goal or (stalled and error <= ACCEPTED_RESIDUAL / 10):
                self._is_stale |= iterations > _STALE_AFTER
                return solution
            if stalled:
                # An equation whose unknowns are all zero, and have no unit, is left with nothing
                # but rounding. Only a direct solution may be excused that.
                return _refined(self._matrix, self._factors, rhs) if self.is_direct else None
            most = _MOST_ITERATIONS - iterations
            step, used = gmres(self._matrix, self._factors, residual, weights, self._goal, most)
            solution, iterations, last_error = solution + step, iterations + used, error


def _refined(matrix: csr_array, factors: Factors, rhs: Vector) -> Vector:
    solution = factors.solve(rhs)
    for _ in range(2):
        solution += factors.solve(rhs - matrix @ solution)
    return solution


class _Direct:
    """SuperLU on the whole system, as a check on condensation."""

    def __init__(self, matrix: csr_array, units: Vector) -> None:
        from scipy.sparse.linalg import splu

        maxima = row_maxima(matrix)
        if not maxima.all():
            raise Singular
        self._scale = 1 / maxima
        scaled = with_values(matrix, matrix.data * np.repeat(self._scale, np.diff(matrix.indptr)))
        columns = scaled.tocsc()
        columns.sum_duplicates()
        columns.eliminate_zeros()
        try:
            self._lu: Factors = splu(columns)
        except RuntimeError:
            raise Singular from None
        self.amplification = accuracy.amplification(accuracy.magnitudes(matrix), self, units)
        if not self.amplification < _SINGULAR_FROM:
            raise Singular

    def solve(self, rhs: Vector) -> Vector:
        return self._lu.solve(rhs * self._scale)
