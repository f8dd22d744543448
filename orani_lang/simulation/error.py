"""One measure of the error in a state, for every method."""

from typing import NamedTuple

import numpy as np

from orani_lang.runtime.program import Floats
from orani_lang.simulation.path import Path


class Error(NamedTuple):
    size: float
    worst: str  # the variable or coefficient that has it


class ErrorMeasure:
    """Each error counts against its array's largest value, or against 1 if that is smaller."""

    def __init__(self, path: Path) -> None:
        self._path = path
        variables = path.experiment.setup.variables
        blocks = [(name, len(part)) for name, part in variables.grouped(path.endogenous).items()]
        shocked = len(path.moving) - len(path.endogenous)
        blocks += [("", shocked), *((b.name, b.size) for b in path.data_layout.values())]
        self._names = [name for name, size in blocks if size]
        self._starts = np.cumsum([0, *(size for _, size in blocks if size)])[:-1]
        self._is_data = np.array([name in path.data_layout for name in self._names], bool)
        self._counts = np.array([bool(name) for name in self._names])

    def __call__(self, difference: Floats, state: Floats) -> Error:
        if not self._names:
            return Error(0.0, "")
        errors, sizes = self._largest(difference), self._largest(state)
        # A balance in money that should be zero holds the rounding of the flows that make it up.
        units = np.zeros(self._path.data.stop)
        units[: len(self._path.solver.units)] = self._path.solver.units
        floors = 1e-2 * np.maximum.reduceat(units, self._starts)
        floors[self._is_data] = 1e-6 * sizes[self._is_data].max(initial=0)
        sizes = np.maximum(sizes, np.maximum(floors, 1.0))
        relative = np.nan_to_num(errors / sizes, nan=np.inf) * self._counts
        return Error(float(relative.max()), self._names[int(np.argmax(relative))])

    def _largest(self, state: Floats) -> Floats:
        """In each array. A variable's subtotals count with it."""
        path = self._path
        sizes = np.abs(state[: path.data.stop])
        for subtotal in path.subtotals(state):
            np.maximum(sizes[path.results], np.abs(subtotal), out=sizes[path.results])
        return np.maximum.reduceat(sizes, self._starts)
