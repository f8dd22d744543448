"""Give an endogenous component the equation that determines it.

In a simultaneous system no equation truly belongs to one variable, so this is a reading of the
model. Pairs that the closure forces come first, and then those that the model's text suggests.
What is left, typically outputs and the prices that clear markets, is matched by relative gain.
"""

from collections.abc import Container
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from orani_lang.linalg.peel import Peeled
from orani_lang.linalg.solver import Solver
from orani_lang.linalg.types import Singular
from orani_lang.runtime.program import Integers
from orani_lang.simulation.explain.conventions import Claim, own_components
from orani_lang.simulation.path import Path

_NONE = -1
# A second choice with less gain than this says little about the component.
_LEAST_GAIN = 0.25


class Pairing:
    def __init__(self, path: Path, matrix: csr_array, claims: list[Claim]) -> None:
        """`matrix` is the path's endogenous one, with no repeated entries and no stored zeros."""
        setup, size = path.experiment.setup, matrix.shape[0]
        self._matrix, self._solver = matrix, Solver(setup.settings.condense)
        self._column_of = np.full(setup.variables.size, _NONE)
        self._column_of[path.endogenous] = np.arange(size)
        self._rows, self._is_taken = np.full(size, _NONE), np.zeros(size, bool)
        self._ranked: dict[int, list[int]] = {}
        peeled = Peeled(matrix)
        for level in peeled.before + peeled.after:
            self._pair(level.rows, level.columns)
        self._is_forced = self._rows != _NONE
        for claim in claims:
            if (numbers := own_components(claim.equation, claim.variable, setup)) is not None:
                rows = setup.equations[claim.equation.name].start + np.arange(len(numbers))
                self._claim(rows, self._column_of[numbers])

    def is_forced(self, number: int) -> bool:
        return bool(self._is_forced[self._column_of[number]])

    def row_for(self, number: int, spent: Container[int] = ()) -> int | None:
        """The component's own row or, if it has none or that is spent, the best of the others."""
        column = int(self._column_of[number])
        if (own := int(self._rows[column])) != _NONE and own not in spent:
            return own
        if column not in self._ranked:
            self._ranked[column] = self._by_relative_gain(column)
        return next((row for row in self._ranked[column] if row not in spent), None)

    def _pair(self, rows: Integers, columns: Integers) -> None:
        self._rows[columns], self._is_taken[rows] = rows, True

    def _claim(self, rows: Integers, columns: Integers) -> None:
        # A component that stands in many rows of a block is the subject of none of them.
        _, inverse, counts = np.unique(columns, return_inverse=True, return_counts=True)
        is_open = (columns != _NONE) & (counts[inverse] == 1)
        rows, columns = rows[is_open], columns[is_open]
        if len(rows):
            is_free = (self._rows[columns] == _NONE) & ~self._is_taken[rows]
            is_free &= self._matrix[rows, columns] != 0
            self._pair(rows[is_free], columns[is_free])

    @cached_property
    def _transposed(self) -> csr_array:
        return self._matrix.T.tocsr()

    def _by_relative_gain(self, column: int) -> list[int]:
        """The rows that hold a component, with those first whose shift it follows most closely.

        The gain A[row, column] * inverse(A)[column, row] is the share of a shift in the row that
        the component takes up in equilibrium. It is free of units, and the gains add up to 1.
        """
        unit = np.zeros(self._matrix.shape[0])
        unit[column] = 1.0
        with suppress(Singular):
            (responses,) = self._solver.solve(self._transposed, [unit])
            entries = self._transposed[[column]]
            # Rounded, so that ties go to the earlier row on every computer.
            gains = np.round(entries.data * responses[entries.indices], 6)
            order = np.argsort(-gains, kind="stable")
            count = max(1, np.count_nonzero(gains > _LEAST_GAIN))
            return [int(row) for row in entries.indices[order[:count]]]
        return []
