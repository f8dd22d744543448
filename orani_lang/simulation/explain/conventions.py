"""Which variable a model's text says that each equation is for."""

import re
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from orani_lang.ir import expressions as ex
from orani_lang.ir.model import ResolvedModel
from orani_lang.passes.pipeline import check_model
from orani_lang.runtime.assembly import TermEntries
from orani_lang.runtime.layout import Block, Layout
from orani_lang.runtime.program import Equation, Integers, Program
from orani_lang.simulation.experiment import Setup

# E_x4A and E_x4B are both for x4.
_SUFFIX = re.compile(r"_?[a-z0-9]{0,2}")


class Reason(Enum):
    """Why an equation is taken to be the one behind a result."""

    ASKED = auto()
    NAME = auto()
    SUBSTITUTE = auto()
    LEFT = auto()
    FORCED = auto()  # the closure allows no other pairing
    MATCHED = auto()


class Claim(NamedTuple):
    equation: Equation
    variable: str
    reason: Reason


def claims_of(setup: Setup) -> list[Claim]:
    """The strongest first. The variable need not be in the equation that is named for it."""
    program, model = setup.workspace.program, check_model(setup.request.sources).resolved
    claims = [*_by_name(program)]
    claims += [
        Claim(equation, model.substituted[equation.name], Reason.SUBSTITUTE)
        for equation in program.equations
        if equation.name in model.substituted
    ]
    claims += _by_left_side(program, model)
    return [claim for claim in claims if claim.variable in setup.variables]


def _by_name(program: Program) -> Iterator[Claim]:
    names = {str(v.level).lower(): v.name for v in program.variables.values() if v.is_levels}
    names |= {name.lower(): name for name in program.variables}
    for equation in program.equations:
        prefix, _, rest = equation.name.lower().partition("_")
        stems = [rest[:n] for n in range(len(rest), 0, -1) if _SUFFIX.fullmatch(rest[n:])]
        if prefix == "e" and (stem := next((s for s in stems if s in names), None)):
            yield Claim(equation, names[stem], Reason.NAME)


def _by_left_side(program: Program, model: ResolvedModel) -> list[Claim]:
    """The first variable on the left. One that stands alone there has the better claim."""
    found = []
    for equation in program.equations:
        if declared := model.equations.get(equation.name):
            left = [
                model.levels.get(node.name, node.name)
                for node in ex.walk(declared.left)
                if isinstance(node, ex.VariableRef)
                or (
                    declared.levels and isinstance(node, ex.Reference) and node.name in model.levels
                )
            ]
            found += [(len(left) > 1, Claim(equation, name, Reason.LEFT)) for name in left[:1]]
    return [claim for _, claim in sorted(found, key=lambda pair: pair[0])]


def own_components(equation: Equation, variable: str, setup: Setup) -> Integers | None:
    """For each row, the component at the variable's first appearance outside any sum."""
    for term in equation.terms:
        if term.variable == variable and not term.summed:
            entries = TermEntries(equation, term, setup.workspace)
            if not entries.frame.size:
                break
            numbers = np.broadcast_to(entries.components(), entries.frame.shape).ravel()
            return setup.variables[variable].start + numbers
    return None


def row_with_labels_of(number: int, equation: str, setup: Setup) -> int | None:
    """The row of an equation whose elements are those of a variable's component."""
    block, rows = block_of(setup.variables, number), setup.equations[equation]
    if len(block.sets) != len(rows.sets):
        return None
    places = np.unravel_index(number - block.start, block.shape, order="F")
    positions = [
        members.position(own.labels[place])
        for own, members, place in zip(block.sets, rows.sets, places, strict=True)
    ]
    if min(positions, default=0) < 0:
        return None
    return rows.start + int(np.ravel_multi_index(positions, rows.shape, order="F") if places else 0)


def block_of(layout: Layout, number: int) -> Block:
    return next(block for block in layout.values() if block.start <= number < block.where.stop)
