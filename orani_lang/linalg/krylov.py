"""Solve with a matrix that has moved since it was factored."""

import numpy as np
from scipy.sparse import csr_array

from orani_lang.linalg.types import Factors, Vector

_REMEMBERED = 24
_SAMPLED_ROWS = 1_500


def gmres(
    matrix: csr_array, factors: Factors, residual: Vector, weights: Vector, goal: float, most: int
) -> tuple[Vector, int]:
    """A correction that brings the weighted residual's norm to the goal, and the iterations used.

    SciPy's GMRES assumes an exactly linear preconditioner, which single precision is not.
    """
    basis, directions = np.empty((most + 1, len(residual))), np.empty((most, len(residual)))
    hessenberg, target = np.zeros((most + 1, most)), np.zeros(most + 1)
    np.multiply(residual, weights, out=basis[0])
    target[0] = _norm(basis[0])
    basis[0] /= target[0]
    for used in range(1, most + 1):
        directions[used - 1] = factors.solve(basis[used - 1] / weights)
        image = matrix @ directions[used - 1]
        image *= weights
        column = hessenberg[: used + 1, used - 1]
        column[:-1] = basis[:used] @ image
        image -= column[:-1] @ basis[:used]
        column[-1] = _norm(image)
        if not np.isfinite(column).all():
            return np.zeros_like(residual), most
        projected, wanted = hessenberg[: used + 1, :used], target[: used + 1]
        mix = np.linalg.lstsq(projected, wanted)[0]
        if _norm(projected @ mix - wanted) <= goal or column[-1] == 0:
            break
        np.divide(image, column[-1], out=basis[used])
    return mix @ directions[:used], used


def _norm(vector: Vector) -> float:
    return float(np.sqrt(vector @ vector))


class History:
    """Recent solutions. Along a smooth path, a mix of them is very near the next one."""

    def __init__(self, size: int) -> None:
        self._solutions = np.empty((_REMEMBERED, size))
        self._count = 0
        self._sample = np.sort(np.random.default_rng(0).permutation(size)[:_SAMPLED_ROWS])

    def add(self, solution: Vector) -> None:
        if solution.any():
            np.divide(solution, _norm(solution), out=self._solutions[self._count % _REMEMBERED])
            self._count += 1

    def guess(self, matrix: csr_array, rhs: Vector, weights: Vector) -> Vector | None:
        """The mix that best fits a sample of the rows, and of those with a right-hand side."""
        known = self._solutions[: min(self._count, _REMEMBERED)]
        driven = np.flatnonzero(rhs)
        if not len(known) or not len(driven):
            return None
        rows = np.concatenate([self._sample, driven[:: 1 + 4 * len(driven) // _SAMPLED_ROWS]])
        sampled = matrix[rows]
        images = np.stack([sampled @ solution for solution in known], axis=1) * weights[rows, None]
        guess: Vector = np.linalg.lstsq(images, rhs[rows] * weights[rows], rcond=1e-13)[0] @ known
        return guess
