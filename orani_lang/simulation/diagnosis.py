"""Say what is wrong with a closure, in the model's own names."""

import numpy as np
from scipy.sparse import csr_array

from orani_lang.diagnostics import CommandError, Place, SimulationError, some_of
from orani_lang.runtime.layout import Layout
from orani_lang.runtime.program import Integers, Mask


def check_count(exogenous: Mask, variables: Layout, equations: Layout, place: Place) -> None:
    given, needed = int(np.count_nonzero(exogenous)), variables.size - equations.size
    if given != needed:
        raise CommandError(
            f"the closure has {abs(given - needed):,} too {'many' if given > needed else 'few'} "
            "exogenous components",
            place,
            f"The model has {variables.size:,} variable components and {equations.size:,} "
            f"equations, so {needed:,} must be exogenous. This closure has {given:,}.",
        )


def explain_singular(
    matrix: csr_array, endogenous: Integers, variables: Layout, equations: Layout, place: Place
) -> SimulationError:
    """`endogenous` gives the component that each column of the matrix stands for."""
    absolute = abs(matrix.copy())
    lines = []
    if len(idle := np.flatnonzero(absolute.sum(axis=0) == 0)):
        names = [variables.component_name(number) for number in endogenous[idle[:20]]]
        lines.append(f"No equation determines {some_of(names)}.")
    if len(empty := np.flatnonzero(absolute.sum(axis=1) == 0)):
        names = [equations.component_name(number) for number in empty[:20]]
        lines.append(f"There is no endogenous variable in {some_of(names)}.")
    usual = "The usual causes are no numeraire, an equation that others imply, or a zero flow."
    message = "the closure is singular: the equations do not determine the endogenous variables"
    return SimulationError(message, place, "\n".join(lines) or usual)
