"""What a closure leaves free, and what it says twice."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from orani_lang.linalg.accuracy import magnitudes
from orani_lang.linalg.null_space import Directions, free_directions, repeated_rows
from orani_lang.linalg.rank import Elimination, TooLarge
from orani_lang.linalg.structure import Partition, partition, without_zeros
from orani_lang.linalg.units import in_natural_units
from orani_lang.runtime.program import Floats, Mask

_TOLERANCE = 1e-6  # data have about seven figures
_MOST_FOR_DENSE_WORK = 1_000  # free components, or spare equations


class Defect(NamedTuple):
    """A closure is mended by fixing some of what is free, and releasing some of what is tied."""

    structure: Partition  # its columns are numbered among the endogenous components
    free: Directions  # over the endogenous components
    repeated: Floats  # each equation's weight in a combination that has no endogenous variable
    tied: Directions  # the exogenous components in such combinations
    is_numerical: bool  # otherwise, all of this comes from the pattern alone


def find_defect(
    whole: csr_array, exogenous: Mask, is_percent: Floats, is_singular: bool = False
) -> Defect:
    """With `is_singular`, the solver has refused the closure, so its weakest part is wanted."""
    whole = in_natural_units(whole, is_percent)
    matrix, others = whole[:, np.flatnonzero(~exogenous)], whole[:, np.flatnonzero(exogenous)]
    structure = partition(without_zeros(matrix))
    spare = max(structure.spare_rows, structure.spare_columns)
    if spare <= _MOST_FOR_DENSE_WORK or sum(matrix.shape) < 20_000:
        try:
            with np.errstate(all="ignore"):
                elimination = Elimination(matrix, _TOLERANCE, is_singular and not spare)
                free = free_directions(elimination, is_percent[~exogenous])
                repeated, tied = repeated_rows(elimination, others)
            return Defect(structure, free, repeated, tied, True)
        except (TooLarge, np.linalg.LinAlgError):
            pass
    is_free, repeated = np.zeros(matrix.shape[1]), np.zeros(matrix.shape[0])
    is_free[structure.under_columns], repeated[structure.over_rows] = 1, 1
    is_tied = np.sign(magnitudes(others).T @ repeated)
    free, tied = (
        Directions(structure.spare_columns, is_free),
        Directions(structure.spare_rows, is_tied),
    )
    return Defect(structure, free, repeated, tied, False)


def common_move(free: Directions, is_percent: Floats) -> Mask | None:
    """The percentage changes that move by one amount, if nearly all that move do so."""
    moving = (free.sample != 0) & (is_percent > 0)
    if free.dimension != 1 or np.count_nonzero(moving) < 2:
        return None
    typical = np.quantile(free.sample[moving], 0.5, method="lower")
    alike: Mask = moving & (np.abs(free.sample - typical) < 1e-3 * abs(typical))
    # A price on a zero flow often stays put, and then the quantity beside it moves.
    return alike if np.count_nonzero(alike) >= 0.7 * np.count_nonzero(moving) else None
