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
        declared = path.workspace.program.variables
        self._is_change = np.array(
            [n in declared and declared[n].change for n in self._names], bool
        )
        self._is_data = np.array([name in path.data_layout for name in self._names], bool)
        self._counts = np.array([bool(name) for name in self._names])

    def __call__(self, difference: Floats, state: Floats) -> Error:
        if not self._names:
            return Error(0.0, "")
        stop = self._path.data.stop
        errors, sizes = (
            np.maximum.reduceat(np.abs(v[:stop]), self._starts) for v in (difference, state)
        )
        # A balance in money that should be zero holds the rounding of the flows that make it up.
        floor = max(
            1e-4 * sizes[self._is_change].max(initial=0), 1e-6 * sizes[self._is_data].max(initial=0)
        )
        sizes = np.maximum(sizes, np.where(self._is_change | self._is_data, max(1.0, floor), 1.0))
        relative = np.nan_to_num(errors / sizes, nan=np.inf) * self._counts
        return Error(float(relative.max()), self._names[int(np.argmax(relative))])
