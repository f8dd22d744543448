"""Add up, along the path, what each term of an equation contributes to a component's result.

At each step the equation `a*x + sum(b*y) = 0` gives `x = -sum(b/a * y)`. Each term is compounded
just as x is, so the terms add up to the result of x whatever the method makes of the steps.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from orani_lang.runtime.assembly import UNUSED, Assembler, System
from orani_lang.runtime.program import Floats, Integers
from orani_lang.simulation.path import Path


class Reading(NamedTuple):
    """One row of the system, read as an expression for one of its components."""

    number: int
    row: int


class Totals(NamedTuple):
    numbers: Integers  # the other components of the row that move
    amounts: Floats
    late: float = 0.0  # from entries that the row did not have at the initial data
    gap: float = 0.0  # from Newton corrections, and from a complementarity that reaches a bound
    is_sound: bool = True  # false if the component's own coefficient vanished or changed sign


def columns_of(path: Path, numbers: Integers) -> Assembler:
    """Assembles just these components' columns, whether or not they move."""
    setup = path.experiment.setup
    columns = np.full(setup.variables.size, UNUSED, np.int32)
    columns[numbers] = np.arange(len(numbers))
    return Assembler(setup.workspace, setup.variables, setup.equations, columns)


class _Entries(NamedTuple):
    """Those of one matrix that lie in the rows being read, once for each reading."""

    pattern: Integers
    positions: Integers
    readings: Integers
    columns: Integers  # among all that move


def _entries(matrix: csr_array, rows: Integers, first_column: int) -> _Entries:
    chosen = csr_array((np.arange(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)[rows]
    readings = np.repeat(np.arange(len(rows)), np.diff(chosen.indptr))
    return _Entries(matrix.indices, chosen.data, readings, chosen.indices + first_column)


class Contributions:
    """A rider of the path. It carries a total for each entry of each reading's row, and then
    three for each reading: `late`, `gap`, and a count of unsound steps."""

    def __init__(self, readings: Iterable[Reading]) -> None:
        self._places = {reading: place for place, reading in enumerate(readings)}

    def __contains__(self, reading: Reading) -> bool:
        return reading in self._places

    def board(self, path: Path) -> int:
        numbers, self._rows = np.array(list(self._places), np.int64).reshape(-1, 2).T
        self._path = path
        column_of = np.full(path.experiment.setup.variables.size, UNUSED)
        column_of[path.moving] = np.arange(len(path.moving))
        self._columns = column_of[numbers]
        # An exogenous component with no shock has no column in the path's own matrices.
        self._fixed = np.flatnonzero(self._columns == UNUSED)
        fixed, self._fixed_columns = np.unique(numbers[self._fixed], return_inverse=True)
        self._fixed_assembler, self._fixed_count = columns_of(path, fixed), len(fixed)
        system = path.system()
        self._keys = np.unique(self._find_entries(system))
        self._find_slots(system)
        self._signs = np.sign(self._pivots(self._values(system)))
        self._size = len(self._keys) + 3 * len(self._rows)
        return self._size

    def _find_entries(self, system: System) -> Integers:
        """Gives a key for each entry: its reading and its column, as one number."""
        self._parts = [
            _entries(system.endogenous, self._rows, 0),
            _entries(system.shocked, self._rows, system.endogenous.shape[1]),
        ]
        self._readings = np.concatenate([part.readings for part in self._parts])
        self._others = np.concatenate([part.columns for part in self._parts])
        self._is_own = self._others == self._columns[self._readings]
        keys: Integers = self._readings * len(self._path.moving) + self._others
        return keys

    def _find_slots(self, system: System) -> None:
        keys = self._find_entries(system)
        late = len(self._keys) + self._readings
        self._slots = np.where(np.isin(keys, self._keys), np.searchsorted(self._keys, keys), late)

    def _values(self, system: System) -> Floats:
        pairs = zip(system, self._parts, strict=True)
        return np.concatenate([matrix.data[part.positions] for matrix, part in pairs])

    def _pivots(self, values: Floats) -> Floats:
        pivots = np.zeros(len(self._rows))
        np.add.at(pivots, self._readings[self._is_own], values[self._is_own])
        if self._fixed_count:
            matrix = self._fixed_assembler.assemble(self._fixed_count).endogenous
            pivots[self._fixed] = matrix[self._rows[self._fixed], self._fixed_columns]
        return pivots

    def step(self, system: System, changes: Floats, index: Floats, drift: Floats | None) -> Floats:
        if any(m.indices is not part.pattern for m, part in zip(system, self._parts, strict=True)):
            self._find_slots(system)
        values = self._values(system)
        pivots = self._pivots(values)
        growth = np.append(index, 1.0)[self._columns]
        scales = np.where(pivots != 0, growth / pivots, 0.0)
        values *= -scales[self._readings] * changes[self._others] * ~self._is_own
        added = np.zeros(self._size)
        added += np.bincount(self._slots, values, self._size)
        _, gaps, faults = added[len(self._keys) :].reshape(3, -1)
        gaps[...] = 0.0 if drift is None else scales * drift[self._rows]
        faults[...] = pivots * self._signs <= 0
        return added

    def totals(self, reading: Reading, carried: Floats) -> Totals:
        at, width = self._places[reading], len(self._path.moving)
        slots = slice(*np.searchsorted(self._keys, [at * width, (at + 1) * width]))
        numbers = self._path.moving[self._keys[slots] - at * width]
        others = numbers != reading.number
        late, gap, faults = carried[len(self._keys) :].reshape(3, -1)[:, at]
        return Totals(numbers[others], carried[slots][others], late, gap, not faults)
