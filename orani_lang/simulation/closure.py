"""Which components are exogenous."""

from collections.abc import Sequence

import numpy as np

from orani_lang.diagnostics import CommandError, OrlangError, Place, raise_all, some_of
from orani_lang.ir import commands as cm
from orani_lang.runtime.alignment import aligned
from orani_lang.runtime.layout import Layout
from orani_lang.runtime.program import Integers, Mask
from orani_lang.runtime.workspace import Workspace
from orani_lang.simulation.components import Components, find_components, find_variable
from orani_lang.simulation.shock_values import read_shock_file, sets_spanned

_UNSET, _ENDOGENOUS, _EXOGENOUS = 0, 1, 2
_SIGNS = {"negative": -1, "zero": 0, "positive": 1}
_WORDS = {_UNSET: "not yet in the closure", _ENDOGENOUS: "endogenous", _EXOGENOUS: "exogenous"}


def closure_place(commands: Sequence[cm.Command]) -> Place:
    """Where to point when the closure as a whole is at fault."""
    spans = [c.span for c in commands if isinstance(c, cm.Status | cm.Rest | cm.Swap)]
    return spans[-1] if spans else next((c.span.source.path for c in commands), None)


def read_closure(commands: Sequence[cm.Command], workspace: Workspace, variables: Layout) -> Mask:
    closure = _Closure(workspace, variables)
    for command in commands:
        if isinstance(command, cm.Status):
            for selection in command.selections:
                closure.set_status(selection, command)
        elif isinstance(command, cm.Rest):
            closure.set_rest(_EXOGENOUS if command.exogenous else _ENDOGENOUS)
        elif isinstance(command, cm.Swap) and not closure.errors:
            closure.swap(command)
    raise_all(closure.errors)
    if unset := list(variables.grouped(np.flatnonzero(closure.status == _UNSET))):
        raise CommandError(
            f"the closure does not say whether these are exogenous: {some_of(unset)}",
            closure_place(commands),
            "End the list of exogenous variables with: rest endogenous;",
        )
    exogenous: Mask = closure.status == _EXOGENOUS
    return exogenous


class _Closure:
    def __init__(self, workspace: Workspace, variables: Layout) -> None:
        self._workspace, self._variables = workspace, variables
        self.status = np.zeros(variables.size, np.int8)
        self.errors: list[OrlangError] = []

    def set_status(self, selection: cm.Selection, command: cm.Status) -> None:
        name, status = selection.variable, _EXOGENOUS if command.exogenous else _ENDOGENOUS
        try:
            # An omitted variable is exogenous already.
            if status == _EXOGENOUS and find_variable(self._workspace.program, name, name).omitted:
                return
            found = find_components(selection, self._workspace, self._variables)
        except CommandError as error:
            self.errors.append(error)
            return
        numbers = found.numbers
        if command.only_where:
            numbers = numbers[self._passing(found, *command.only_where)]
        other = _ENDOGENOUS + _EXOGENOUS - status
        if len(clashes := numbers[self.status[numbers] == other]):
            message = f"{self._variables.component_name(clashes[0])} is already {_WORDS[other]}"
            self.errors.append(CommandError(message, name.span, "To change that, use swap."))
        self.status[numbers] = status

    def _passing(self, found: Components, test: str, file: cm.FromFile) -> Mask:
        header, what = read_shock_file(file, self._workspace)
        sets = sets_spanned(found)
        values = aligned(header, sets, what, self._workspace, file.path.span)
        has_sign: Mask = np.sign(values.ravel(order="F")) == _SIGNS[test.removeprefix("non")]
        return ~has_sign if test.startswith("non") else has_sign

    def set_rest(self, status: int) -> None:
        self.status[self.status == _UNSET] = status

    def swap(self, swap: cm.Swap) -> None:
        try:
            left, right = (self._side(selections, swap) for selections in (swap.left, swap.right))
            if len(left) != len(right):
                raise CommandError(
                    f"the sides of this swap have {len(left):,} and {len(right):,} components, "
                    "and must be the same size",
                    swap.span,
                )
            if len(left) and self.status[left[0]] == self.status[right[0]]:
                word = _WORDS[self.status[left[0]]]
                raise CommandError(f"both sides of this swap are {word}", swap.span)
        except CommandError as error:
            self.errors.append(error)
            return
        self.status[left], self.status[right] = self.status[right], self.status[left]

    def _side(self, selections: tuple[cm.Selection, ...], swap: cm.Swap) -> Integers:
        if not selections:
            raise CommandError("a swap needs a variable on each side", swap.span)
        found = [find_components(s, self._workspace, self._variables).numbers for s in selections]
        numbers = np.unique(np.concatenate(found))
        statuses, name = self.status[numbers], self._variables.component_name
        if (statuses == _UNSET).any():
            raise CommandError(
                f"{name(numbers[np.argmin(statuses)])} is {_WORDS[_UNSET]}",
                swap.span,
                "Put swaps after: rest endogenous;",
            )
        if len(numbers) and statuses.min() != statuses.max():
            raise CommandError(
                f"one side of this swap is mixed: {name(numbers[np.argmax(statuses)])} "
                f"is exogenous and {name(numbers[np.argmin(statuses)])} is endogenous",
                selections[0].variable.span,
            )
        return numbers
