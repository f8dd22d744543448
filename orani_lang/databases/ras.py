"""Generalised RAS: the least change to some flows, negative ones included, that meets totals.

Each constraint has one multiplier. A positive cell is multiplied by the multipliers of the
constraints it enters, and a negative cell is divided by them, so signs and zeros are kept.
The multipliers minimise a convex function. Newton's method finds them in a few steps, where
scaling rows and columns in turn can take many thousands.
"""

from collections.abc import Sequence

import numpy as np
import numpy.typing as npt
from scipy import sparse

from orani_lang.diagnostics import DataError, Place, some_of

Reals = npt.NDArray[np.float64]

# Gaps are measured against the gross size of each constraint.
_GOAL = 4e-16
_ACCEPTED = 1e-12
_MOST_STEPS = 200
_LARGEST_LOG_STEP = 5.0


def balance_matrix(
    matrix: npt.ArrayLike,
    row_targets: npt.ArrayLike,
    column_targets: npt.ArrayLike,
    row_names: Sequence[str] | None = None,
    column_names: Sequence[str] | None = None,
    place: Place = None,
) -> Reals:
    """The nearest matrix with these row and column sums. Names and place serve the errors."""
    cells = np.asarray(matrix, dtype=float)
    rows, columns = np.asarray(row_targets, dtype=float), np.asarray(column_targets, dtype=float)
    if cells.shape != (rows.size, columns.size):
        raise DataError(
            f"a matrix of shape {cells.shape} cannot have {rows.size} row totals "
            f"and {columns.size} column totals",
            place,
        )
    if abs(rows.sum() - columns.sum()) > _ACCEPTED * (abs(rows).sum() + abs(columns).sum()):
        raise DataError(
            f"the row totals add to {rows.sum():,.12g} but the column totals to "
            f"{columns.sum():,.12g}, so no matrix can meet both",
            place,
        )
    row_of, column_of = np.indices(cells.shape).reshape(2, -1)
    sums = sparse.csr_array(
        (
            np.ones(2 * cells.size),
            (np.concatenate([row_of, rows.size + column_of]), np.tile(np.arange(cells.size), 2)),
        ),
        shape=(rows.size + columns.size, cells.size),
    )
    names = [f"row {name}" for name in row_names or range(1, rows.size + 1)]
    names += [f"column {name}" for name in column_names or range(1, columns.size + 1)]
    targets = np.concatenate([rows, columns])
    return balance_cells(cells.ravel(), sums, targets, names, place).reshape(cells.shape)


def balance_cells(
    cells: Reals, sums: sparse.csr_array, targets: Reals, names: Sequence[str], place: Place = None
) -> Reals:
    """The nearest vector for which `sums @ result == targets`. `names` has one entry a sum."""
    if not (np.isfinite(cells).all() and np.isfinite(targets).all()):
        raise DataError("the flows and totals to balance must all be finite numbers", place)
    current = _drop_forced_zeros(cells, sums, targets, names, place)
    live = np.flatnonzero(current)
    result = np.zeros_like(current)
    result[live], gaps = _newton(current[live], sparse.csr_array(sums[:, live]), targets)
    missed = [names[i] for i in np.argsort(-gaps) if not gaps[i] <= _ACCEPTED]
    if missed:
        raise DataError(
            f"no scaling of the flows meets the totals of {some_of(missed)}",
            place,
            "Balancing keeps zeros and signs, and the non-zero flows cannot carry these totals.",
        )
    return result


def _drop_forced_zeros(
    cells: Reals, sums: sparse.csr_array, targets: Reals, names: Sequence[str], place: Place
) -> Reals:
    """Clear the cells of one-signed sums whose target is zero, which scaling only approaches."""
    cells = cells.copy()
    entered = abs(sums)
    while True:
        net, gross = sums @ np.sign(cells), entered @ abs(np.sign(cells))
        can_rise, can_fall = gross + net > 0, gross - net > 0
        hopeless = np.flatnonzero(((targets > 0) & ~can_rise) | ((targets < 0) & ~can_fall))
        if hopeless.size:
            first = hopeless[0]
            sign = "positive" if targets[first] > 0 else "negative"
            raise DataError(
                f"{names[first]} must add to {targets[first]:,.10g}, "
                f"but has no {sign} flow that can be scaled",
                place,
            )
        emptied = (targets == 0) & (can_rise != can_fall)
        if not emptied.any():
            return cells
        cells[entered.T @ emptied.astype(float) > 0] = 0.0


def _newton(cells: Reals, sums: sparse.csr_array, targets: Reals) -> tuple[Reals, Reals]:
    """The cells with the smallest relative gaps found, and those gaps."""
    entered, signs = abs(sums), np.sign(cells)

    def relative_gaps(trial: Reals) -> Reals:
        gross = entered @ abs(trial) + abs(targets)
        return np.asarray(abs(targets - sums @ trial) / np.where(gross > 0, gross, 1.0))

    best, best_gaps = cells, relative_gaps(cells)
    for _ in range(_MOST_STEPS):
        if best_gaps.max(initial=0.0) <= _GOAL:
            break
        curvature = (sums @ sparse.diags_array(abs(cells)) @ sums.T).toarray()
        diagonal = curvature.diagonal()
        size = np.where(diagonal > 0, diagonal, 1.0)
        # Row and column totals always repeat one another. The ridge deals with that, and being
        # in proportion to each sum, it leaves their rounding error with the largest sums.
        scaled = curvature / np.outer(np.sqrt(size), np.sqrt(size)) + 1e-11 * np.eye(len(size))
        gaps = targets - sums @ cells
        step = np.linalg.solve(scaled, gaps / np.sqrt(size)) / np.sqrt(size)
        growth = signs * (sums.T @ step)
        length = min(1.0, _LARGEST_LOG_STEP / max(abs(growth).max(initial=0.0), 1e-300))
        slope = abs(cells) @ growth**2
        while length * abs(growth).max(initial=0.0) > 0.1:
            bend = abs(cells) @ (np.expm1(length * growth) - length * growth)
            if bend <= 0.9 * length * slope:
                break
            length /= 2
        cells = cells * np.exp(length * growth)
        if not 0 < abs(cells).min(initial=1.0) <= abs(cells).max(initial=1.0) < 1e150:
            break
        gaps = relative_gaps(cells)
        if gaps.max() < best_gaps.max():
            best, best_gaps = cells, gaps
        elif best_gaps.max() <= _ACCEPTED:
            break
    return best, best_gaps
