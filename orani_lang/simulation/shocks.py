"""How far each exogenous component moves, and which shocks each subtotal gathers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orani_lang.diagnostics import CommandError, OrlangError, Span, raise_all
from orani_lang.ir import commands as cm
from orani_lang.runtime.layout import Layout
from orani_lang.runtime.program import Floats, Integers, Mask, Variable
from orani_lang.runtime.workspace import Workspace
from orani_lang.simulation.components import Components, find_components
from orani_lang.simulation.shock_values import shock_values

_ORDER = ("plain", "additional", "target")


class Group(NamedTuple):
    description: str
    numbers: Integers


def initial_levels(variable: Variable, workspace: Workspace) -> Floats | None:
    """In the variable's own shape, where the model gives them."""
    sets = workspace.sets_of(variable.name)
    if variable.level is None:
        return None
    if not isinstance(variable.level, str):
        return np.full(tuple(map(len, sets)), variable.level, order="F")
    places = map(workspace.translation, sets, workspace.sets_of(variable.level))
    levels = workspace.arrays[variable.level]
    return np.array(
        levels if sets == workspace.sets_of(variable.level) else levels[np.ix_(*places)], order="F"
    )


def read_shocks(
    commands: Sequence[cm.Command], workspace: Workspace, variables: Layout, exogenous: Mask
) -> Floats:
    shocks = np.zeros(variables.size)
    errors: list[OrlangError] = []
    for role in _ORDER:
        shocked_at: list[tuple[Span, Integers]] = []
        seen = np.zeros(variables.size, bool)
        for shock in commands:
            if not isinstance(shock, cm.Shock) or shock.role != role:
                continue
            try:
                found = exogenous_part(shock.selection, workspace, variables, exogenous)
                values = _in_own_units(
                    shock_values(shock, found, workspace), shock, found, workspace
                )
                if role != "additional" and len(twice := found.numbers[seen[found.numbers]]):
                    earlier = next(span for span, numbers in shocked_at if twice[0] in numbers)
                    raise CommandError(
                        f"{variables.component_name(twice[0])} is already shocked, at {earlier}",
                        shock.span,
                        "ashock adds to other shocks, and tshock replaces them.",
                    )
            except OrlangError as error:
                errors.append(error)
                continue
            seen[found.numbers] = True
            shocked_at.append((shock.span, found.numbers))
            if role == "additional":
                values = _on_top(shocks[found.numbers], values, shock, found, workspace)
            shocks[found.numbers] = values
    raise_all(errors)
    return shocks


def _on_top(
    before: Floats, more: Floats, shock: cm.Shock, found: Components, workspace: Workspace
) -> Floats:
    """Percentages compound and ordinary changes add, whichever kind the variable is."""
    variable = found.variable
    if shock.unit == "change" or (shock.unit == "shock" and variable.change):
        return before + more
    if not variable.change:
        return before + more + before * more / 100
    return before + more + before * shock_values(shock, found, workspace) / 100


def read_subtotals(
    commands: Sequence[cm.Command], workspace: Workspace, variables: Layout, exogenous: Mask
) -> list[Group]:
    groups = []
    for command in commands:
        if isinstance(command, cm.Subtotal):
            if not command.selections:
                raise CommandError(
                    "name the shocked variables that this subtotal gathers", command.span
                )
            parts = [exogenous_part(s, workspace, variables, exogenous) for s in command.selections]
            groups.append(Group(command.description, np.concatenate([p.numbers for p in parts])))
    return groups


def exogenous_part(
    selection: cm.Selection, workspace: Workspace, variables: Layout, exogenous: Mask
) -> Components:
    """A bare name means whichever of its components are exogenous."""
    found = find_components(selection, workspace, variables)
    is_exogenous = exogenous[found.numbers]
    if is_exogenous.all():
        return found
    if selection.arguments is None and selection.numbers is None and is_exogenous.any():
        return found._replace(numbers=found.numbers[is_exogenous], sets=None)
    raise CommandError(
        f"{variables.component_name(found.numbers[np.argmin(is_exogenous)])} is endogenous",
        selection.variable.span,
        "Only exogenous variables can be shocked. A swap can make it one.",
    )


def _in_own_units(
    values: Floats, shock: cm.Shock, found: Components, workspace: Workspace
) -> Floats:
    variable = found.variable
    if shock.unit in ("shock", "change" if variable.change else "percent_change"):
        return values
    levels = initial_levels(variable, workspace)
    if levels is None:
        raise CommandError(
            f"{shock.unit} needs the level of {variable.name}, which the model does not give",
            shock.span,
            "It must be a levels variable, or be declared with (orig_level = ...).",
        )
    own = found.numbers - found.block.start
    level = levels.ravel(order="F")[own]
    changes = {
        "final_level": values - level,
        "change": values,
        "percent_change": level * values / 100,
    }
    change = changes[shock.unit]
    if variable.change:
        return change
    if len(stuck := own[(level == 0) & (change != 0)]):
        name = workspace.component_name(variable.name, stuck[0])
        raise CommandError(
            f"{name} is a percentage change in a level of zero, which cannot move", shock.span
        )
    return 100 * change / np.where(level == 0, 1.0, level)
