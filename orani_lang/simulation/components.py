"""Find the components that a closure, shock or subtotal names."""

from typing import NamedTuple

import numpy as np

from orani_lang.diagnostics import CommandError, did_you_mean, some_of, wrong_arguments
from orani_lang.ir.commands import Selection
from orani_lang.ir.names import Element, Name
from orani_lang.runtime.layout import Block, Layout
from orani_lang.runtime.program import Integers, Program, Variable
from orani_lang.runtime.sets import ElementSet
from orani_lang.runtime.workspace import Workspace


class Components(NamedTuple):
    variable: Variable
    block: Block
    numbers: Integers  # in the whole system, in the order that listed values follow
    sets: list[ElementSet] | None  # their shape, unless they were given by number


def find_variable(program: Program, name: str, place: Name | None = None) -> Variable:
    """A levels variable answers to its own name as well as to its linear variable's."""
    if name in program.variables:
        return program.variables[name]
    names = {v.name: v for v in program.variables.values()}
    names |= {str(v.level): v for v in program.variables.values() if v.is_levels}
    for spelling, variable in names.items():
        if spelling.lower() == name.lower():
            return variable
    span = place.span if place else None
    if any(name.lower() == coefficient.lower() for coefficient in program.coefficients):
        raise CommandError(f"{name} is a coefficient, not a variable", span)
    raise CommandError(f"the model has no variable named {name}", span, did_you_mean(name, names))


def coefficient_named(program: Program, name: str) -> str | None:
    """A levels variable counts as a variable, and not as a coefficient."""
    levels = {variable.level for variable in program.variables.values() if variable.is_levels}
    matches = [c for c in program.coefficients if c.lower() == name.lower() and c not in levels]
    return matches[0] if matches else None


def find_components(selection: Selection, workspace: Workspace, layout: Layout) -> Components:
    name = selection.variable
    variable = find_variable(workspace.program, name, name)
    if variable.omitted:
        raise CommandError(
            f"{name} is omitted, so it is fixed at zero",
            name.span,
            "To use it, take it out of the model's Omit statement or its .sti file.",
        )
    block = layout[variable.name]
    return Components(variable, block, *components_of(selection, block, workspace))


def components_of(
    selection: Selection, block: Block, workspace: Workspace
) -> tuple[Integers, list[ElementSet] | None]:
    """The numbers that a selection picks from any array's block, and their shape."""
    name = selection.variable
    if selection.numbers:
        for numbers in selection.numbers:
            if numbers[0] < 1 or numbers[-1] > block.size:
                raise CommandError(
                    f"the components of {name} run from 1 to {block.size}", name.span
                )
        listed = np.concatenate([np.arange(r.start, r.stop) for r in selection.numbers])
        return block.start + listed - 1, None
    if selection.arguments is None:
        return np.arange(block.start, block.where.stop), block.sets
    if len(selection.arguments) != len(block.sets):
        raise CommandError(
            wrong_arguments(name, len(selection.arguments), [s.name for s in block.sets]), name.span
        )
    offsets, stride, sets = np.array([block.start]), 1, []
    for argument, declared in zip(selection.arguments, block.sets, strict=True):
        members = _members(argument, declared, workspace)
        offsets = np.add.outer(stride * declared.positions(members.labels), offsets).ravel()
        stride *= len(declared)
        sets += [] if isinstance(argument, Element) else [members]
    return offsets, sets


def _members(argument: Name | Element, declared: ElementSet, workspace: Workspace) -> ElementSet:
    if isinstance(argument, Element):
        if declared.position(argument.label) < 0:
            hint = did_you_mean(argument.label, declared.labels)
            raise CommandError(
                f'"{argument.label}" is not an element of {declared.name}',
                argument.span,
                hint or f"Its elements are: {some_of(declared.labels, 20)}.",
            )
        return ElementSet("", [argument.label])
    sets = {name.lower(): members for name, members in workspace.sets.items()}
    members = sets.get(argument.lower())
    if members is None:
        is_element = declared.position(argument) >= 0
        hint = f'An element takes quotes: "{argument}".' if is_element else ""
        hint = hint or did_you_mean(argument, workspace.sets)
        raise CommandError(f"there is no set named {argument}", argument.span, hint)
    if stray := members.outside(declared):
        raise CommandError(
            f"{members.name} is not a subset of {declared.name}, which lacks {some_of(stray)}",
            argument.span,
        )
    return members
