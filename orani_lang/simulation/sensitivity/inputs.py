"""The numbers that stated ranges vary: elements of coefficients, and shocks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orani_lang.diagnostics import CommandError, did_you_mean, note, some_of
from orani_lang.formats.header import Header
from orani_lang.ir.commands import Selection
from orani_lang.runtime.layout import Layout
from orani_lang.runtime.program import Floats, Integers
from orani_lang.runtime.workspace import Workspace
from orani_lang.simulation.components import components_of
from orani_lang.simulation.experiment import Experiment
from orani_lang.simulation.sensitivity.ranges import Distribution, Range
from orani_lang.simulation.sensitivity.reads import Reading, find_readings, visit_readings
from orani_lang.simulation.shocks import exogenous_part


class Slot(NamedTuple):
    """Where some of a draw's values go: into a header as it was read, or else into the shocks."""

    numbers: Integers
    file: str = ""
    key: str = ""
    header: Header | None = None


class Inputs(NamedTuple):
    """Each varied number has a name, a centre, a half-width and the dimension that moves it."""

    names: list[str]
    centres: Floats
    half_widths: Floats
    dimensions: Integers
    distributions: list[Distribution]  # one for each dimension
    slots: list[Slot]  # which take the numbers in order

    def values(self, point: Floats) -> Floats:
        return self.centres + self.half_widths * point[self.dimensions]


def find_inputs(ranges: Sequence[Range], experiment: Experiment) -> Inputs:
    parameters = _parameters(ranges, experiment)
    names: dict[str, None] = {}
    centres, half_widths, dimensions, slots = [], [], [], []
    distributions: list[Distribution] = []
    for stated in ranges:
        if not stated.independently:
            distributions.append(stated.distribution)
        for selection in stated.selections:
            parameter = parameters.get(selection.variable.lower())
            slot, own, layout = _target(selection, parameter, experiment)
            centre = own if stated.centre is None else np.full(len(own), stated.centre)
            # A signed width keeps elements in proportion when they move together.
            width = stated.half_width * (centre if stated.is_relative else np.ones(len(own)))
            named = [layout.component_name(number) for number in slot.numbers]
            _check_width(named, width, selection, is_shock=parameter is None)
            moves = np.flatnonzero(width)
            for name in (named[n] for n in moves):
                if name in names:
                    raise CommandError(f"{name} is varied twice", stated.span)
                names[name] = None
            slots.append(slot._replace(numbers=slot.numbers[moves]))
            centres.append(centre[moves])
            half_widths.append(width[moves])
            if stated.independently:
                dimensions.append(len(distributions) + np.arange(len(moves)))
                distributions += [stated.distribution] * len(moves)
            else:
                dimensions.append(np.full(len(moves), len(distributions) - 1))
    return Inputs(
        list(names),
        np.concatenate(centres),
        np.concatenate(half_widths),
        np.concatenate(dimensions),
        distributions,
        slots,
    )


def _parameters(ranges: Sequence[Range], experiment: Experiment) -> dict[str, Slot]:
    """The coefficients that are named, each as a slot of no elements yet."""
    program = experiment.setup.workspace.program
    variables = {name.lower() for name in program.variables}
    levels = {str(v.level).lower(): v.name for v in program.variables.values() if v.is_levels}
    coefficients = {name.lower(): declared for name, declared in program.coefficients.items()}
    names = [s.variable for stated in ranges for s in stated.selections]
    names = [name for name in names if name.lower() not in variables]
    for name in names:
        if name.lower() in levels:
            hint = f"To vary its shock, name {levels[name.lower()]}."
            raise CommandError(f"{name} is a levels variable, not a parameter", name.span, hint)
        if name.lower() not in coefficients:
            hint = did_you_mean(name, [*program.coefficients, *program.variables])
            message = f"the model has no coefficient or variable named {name}"
            raise CommandError(message, name.span, hint)
        if coefficients[name.lower()].integer:
            raise CommandError(f"{name} holds whole numbers, so it cannot vary smoothly", name.span)
    slots = {}

    def take(reading: Reading, workspace: Workspace) -> None:
        axes = tuple(members.axis for members in workspace.sets_of(reading.name))
        header = Header(reading.header or "", reading.values(workspace), axes, "", reading.name)
        slots[reading.name.lower()] = Slot(
            np.arange(0), reading.file, reading.key(workspace), header
        )

    if names:
        request = experiment.setup.request
        visit_readings(
            request, find_readings(request.sources, names, [n.span for n in names]), take
        )
    return slots


def _target(
    selection: Selection, parameter: Slot | None, experiment: Experiment
) -> tuple[Slot, Floats, Layout]:
    """The slot, its present values, and the layout that names its numbers."""
    workspace, variables = experiment.setup.workspace, experiment.setup.variables
    if parameter is None:
        numbers = exogenous_part(selection, workspace, variables, experiment.exogenous).numbers
        return Slot(numbers), experiment.shocks[numbers], variables
    assert parameter.header
    name, values = parameter.header.coefficient, parameter.header.values
    layout = Layout([(name, workspace.sets_of(name))])
    numbers, _ = components_of(selection, layout[name], workspace)
    return parameter._replace(numbers=numbers), values.ravel(order="F")[numbers], layout


def _check_width(names: list[str], width: Floats, selection: Selection, is_shock: bool) -> None:
    name = selection.variable
    if not names:
        raise CommandError(f"{name} has no elements here", name.span)
    if not width.any():
        raise CommandError(
            f"{name} is {'not shocked' if is_shock else 'zero'}, so a percentage does not move it",
            name.span,
            "Give an amount, such as +-2, or two ends, such as 1 to 3.",
        )
    # Most components of a shocked variable are often unshocked, and nobody expects them to move.
    if not width.all() and not is_shock:
        zeros = [names[n] for n in np.flatnonzero(width == 0)]
        note(f"these are zero, and stay so: {some_of(zeros)}")
