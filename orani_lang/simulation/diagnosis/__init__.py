"""Say what is wrong with a closure, in the model's own names.

The analysis is imported only when there is a fault, so that a good run does not wait for it.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse import csr_array

from orani_lang.diagnostics import Place, SimulationError
from orani_lang.runtime.program import Mask

if TYPE_CHECKING:
    from orani_lang.simulation.experiment import Experiment, Setup


def check_count(setup: Setup, exogenous: Mask) -> None:
    if np.count_nonzero(~exogenous) != setup.equations.size:
        from orani_lang.simulation.diagnosis.tally import wrong_count

        raise wrong_count(setup, exogenous)


def explain_singular(experiment: Experiment, matrix: csr_array, is_first: bool) -> SimulationError:
    """`matrix` has the endogenous columns, at the first pass or at a later one."""
    from orani_lang.simulation.diagnosis.singular import singular_closure, singular_on_path

    setup, exogenous = experiment.setup, experiment.exogenous
    if is_first:
        return singular_closure(setup, exogenous)
    explain = partial(singular_on_path, setup, matrix.copy(), exogenous)
    return _ExplainedLater("the equations become singular", experiment.closure_place, explain)


class _ExplainedLater(SimulationError):
    """An adaptive method may recover with a shorter step, and then nobody reads the hint."""

    def __init__(self, message: str, place: Place, explain: Callable[[], str]) -> None:
        super().__init__(message, place)
        self._explain = cache(explain)

    @property
    def hint(self) -> str:
        return self._explain()

    @hint.setter
    def hint(self, hint: str) -> None:
        self._explain = cache(lambda: hint)

    def __reduce__(self) -> tuple[Any, ...]:
        return SimulationError, (self.message, self.place, self.hint)
