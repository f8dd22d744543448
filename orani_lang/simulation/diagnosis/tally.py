"""Explain a closure with the wrong number of exogenous components."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from orani_lang.diagnostics import CommandError, SimulationError, counted, some_of
from orani_lang.runtime.program import Mask
from orani_lang.simulation.closure import closure_place
from orani_lang.simulation.diagnosis.defect import find_defect
from orani_lang.simulation.diagnosis.linearised import percent_flags, whole_matrix
from orani_lang.simulation.diagnosis.mending import Mend, Mender, swaps_of
from orani_lang.simulation.diagnosis.pairing import Pairing
from orani_lang.simulation.diagnosis.wording import described, dimension

if TYPE_CHECKING:
    from orani_lang.simulation.experiment import Setup

_MOST_DIMENSIONS = 8


@dataclass
class _Leftover:
    """In one dimension, once each equation has taken its variable."""

    surplus: int = 0  # of endogenous components over equations
    without_equation: list[str] = field(default_factory=list)
    without_variable: list[str] = field(default_factory=list)


def wrong_count(setup: Setup, exogenous: Mask) -> CommandError:
    variables, equations = setup.variables, setup.equations
    given, needed = int(np.count_nonzero(exogenous)), variables.size - equations.size
    message = (
        f"the closure has {abs(given - needed):,} too {'many' if given > needed else 'few'} "
        "exogenous components"
    )
    sizes = f"The model has {counted(variables.size, 'variable component')} and "
    sizes += counted(equations.size, "equation")
    if needed < 0:
        message = "the model has more equations than variables, so no closure is valid"
        lines = [f"{sizes}."]
    else:
        lines = [f"{sizes}, so {needed:,} must be exogenous. This closure has {given:,}."]
    pairing = Pairing(setup)
    lines += _tally(setup, pairing, exogenous, needed - given)
    if needed >= 0 and (cure := _cure(setup, pairing, exogenous)):
        lines.append(f"It is valid if you {cure}.")
    return CommandError(message, closure_place(setup.commands), "\n".join(lines))


def _before_swaps(setup: Setup, exogenous: Mask) -> Mask:
    """A swap cannot change the count, so it would only add noise."""
    listed = exogenous.copy()
    for swap in swaps_of(setup):
        listed[swap.numbers] ^= True
    return listed


def _tally(setup: Setup, pairing: Pairing, exogenous: Mask, gap: int) -> list[str]:
    variables, workspace = setup.variables, setup.workspace
    exogenous = _before_swaps(setup, exogenous)
    leftovers: dict[str, _Leftover] = defaultdict(_Leftover)
    unexplained = variables.grouped(np.flatnonzero(~exogenous & ~pairing.is_paired))
    for name in sorted(unexplained, key=pairing.exogeneity, reverse=True):
        leftover = leftovers[dimension(variables[name].sets)]
        leftover.surplus += len(unexplained[name])
        leftover.without_equation += described(unexplained[name], variables, workspace)
    for name, numbers in variables.grouped(np.flatnonzero(exogenous & pairing.is_paired)).items():
        leftover = leftovers[dimension(variables[name].sets)]
        leftover.surplus -= len(numbers)
        leftover.without_variable += described(numbers, variables, workspace)
    for equation in pairing.unpaired:
        block = setup.equations[equation.name]
        leftovers[dimension(block.sets)].surplus -= block.size
        leftovers[dimension(block.sets)].without_variable.append(f"equation {block.name}")
    uneven = [key for key, leftover in leftovers.items() if leftover.surplus]
    uneven.sort(key=lambda key: (leftovers[key].surplus != gap, -abs(leftovers[key].surplus)))
    decisive = [key for key in uneven if leftovers[key].surplus == gap]
    shown = (decisive or uneven)[:_MOST_DIMENSIONS]
    lines = ["Pairing endogenous variables with equations, dimension by dimension, leaves:"]
    for key in shown:
        leftover = leftovers[key]
        if leftover.surplus > 0:
            what = f"{counted(leftover.surplus, 'variable')} over; without an equation: "
            what += some_of(leftover.without_equation, 4)
        else:
            what = f"{counted(-leftover.surplus, 'equation')} over; exogenous, or unpaired: "
            what += some_of(leftover.without_variable, 4)
        lines.append(f"  {key:{max(map(len, shown))}}  {what}")
    if len(uneven) > len(shown) and len(decisive) == 1:
        lines.append("  The other dimensions cancel each other.")
    elif len(uneven) > len(shown):
        lines.append(f"  and {counted(len(uneven) - len(shown), 'more dimension')}")
    return lines


def _cure(setup: Setup, pairing: Pairing, exogenous: Mask) -> str:
    try:
        whole = whole_matrix(setup, exogenous)
    except SimulationError:
        return ""  # the count is the first thing to put right
    mender = Mender(setup, pairing, whole)
    listed = _before_swaps(setup, exogenous)
    # The tally's own answer is the quickest, and the likeliest to be what was meant.
    is_odd = (listed == pairing.is_paired) & (listed == exogenous)
    odd = Mend(np.flatnonzero(is_odd & listed), np.flatnonzero(is_odd & ~listed))
    guesses = [] if min(map(len, odd)) else [odd]
    # Next likeliest: a variable that was lately added to the model with an equation of its own.
    surplus = np.count_nonzero(exogenous) + setup.equations.size - setup.variables.size
    spare = [
        part for part in setup.variables.grouped(odd.released).values() if len(part) == surplus
    ]
    guesses += [Mend(part, np.arange(0)) for part in spare[-1:]]
    mend = next((guess for guess in guesses if mender.accepts(guess.applied(exogenous))), None)
    mend = mend or mender.verified(exogenous, find_defect(whole, exogenous, percent_flags(setup)))
    return mender.statements(mend) if mend else ""
