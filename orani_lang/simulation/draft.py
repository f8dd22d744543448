"""Draft a closure: pair equations with variables, then let the numbers put the guess right."""

from pathlib import PurePath

import numpy as np
from scipy.sparse import csr_array

from orani_lang.diagnostics import CommandError, counted
from orani_lang.runtime.program import Mask
from orani_lang.simulation.diagnosis.defect import find_defect
from orani_lang.simulation.diagnosis.linearised import percent_flags, whole_matrix
from orani_lang.simulation.diagnosis.mending import Mender
from orani_lang.simulation.diagnosis.pairing import Pairing, is_price
from orani_lang.simulation.diagnosis.singular import Findings
from orani_lang.simulation.diagnosis.wording import dimension, selections
from orani_lang.simulation.experiment import Setup
from orani_lang.simulation.sizes import check_fits_memory

_MOST_ROUNDS = 4


def draft_closure(setup: Setup) -> Mask:
    """The exogenous components of a closure that the solver accepts on the initial data."""
    model = setup.workspace.program.source.path
    if not setup.workspace.program.equations:
        raise CommandError("this model has no equations, so it needs no closure", model)
    check_fits_memory(setup.workspace, setup.variables, setup.equations)
    whole, pairing = whole_matrix(setup), Pairing(setup)
    attempts = [_mended(setup, pairing, whole)]
    if pairing.unpaired:
        pairing.pair_by_dimension()
        attempts.append(_mended(setup, pairing, whole))
    if valid := [exogenous for exogenous, is_valid in attempts if is_valid]:
        return min(valid, key=lambda exogenous: _oddness(setup, exogenous))
    lines = Findings(setup, whole, attempts[0][0]).lines(is_curable=False)
    raise CommandError("no valid closure was found", model, "\n".join(lines))


def _mended(setup: Setup, pairing: Pairing, whole: csr_array) -> tuple[Mask, bool]:
    """The unpaired variables, changed as the numbers require, and whether that worked."""
    mender, exogenous = Mender(setup, pairing, whole), ~pairing.is_paired
    for done in range(_MOST_ROUNDS):
        if mender.accepts(exogenous):
            return exogenous, True
        is_square = np.count_nonzero(~exogenous) == setup.equations.size
        defect = find_defect(whole, exogenous, percent_flags(setup), is_singular=is_square)
        if (mend := mender.proposed(exogenous, defect, set())) is None:
            return exogenous, False
        exogenous = mend.applied(exogenous)
        # One price left behind by its fellows is an accidental numeraire. Choose one properly.
        for name, numbers in setup.variables.grouped(mend.released).items() if not done else ():
            left = exogenous[setup.variables[name].where]
            if len(numbers) > 1 and np.count_nonzero(left) == 1:
                left[:] = False
    return exogenous, mender.accepts(exogenous)


def _oddness(setup: Setup, exogenous: Mask) -> int:
    """A natural closure takes few words, and fixes few prices."""
    variables, workspace = setup.variables, setup.workspace
    return sum(
        len(list(selections(numbers, variables[name], workspace)))
        * (1 + is_price(workspace.program.variables[name]))
        - 1
        for name, numbers in variables.grouped(np.flatnonzero(exogenous)).items()
    )


def closure_text(setup: Setup, exogenous: Mask) -> str:
    workspace, variables = setup.workspace, setup.variables
    entries = [
        (
            f"exogenous {text};",
            dimension(variables[name].sets),
            workspace.program.variables[name].label,
        )
        for name, numbers in variables.grouped(np.flatnonzero(exogenous)).items()
        for text in selections(numbers, variables[name], workspace)
    ]
    first, second = (min(40, max((len(e[n]) for e in entries), default=0)) for n in (0, 1))
    model = " ".join(PurePath(workspace.program.source.path).name.split())
    count = counted(int(exogenous.sum()), "exogenous component")
    lines = [
        f"! A closure for {model}, drafted by orlang closure: {count}.",
        "! It is nonsingular on the initial data. Swap variables to suit your question.",
        *(
            f"{a:{first}} ! {b:{second}}  {' '.join(label.split())}".rstrip()
            for a, b, label in entries
        ),
        "rest endogenous;",
    ]
    return "\n".join([*lines, ""])
