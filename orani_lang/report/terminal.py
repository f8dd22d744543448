"""Results as tables for a terminal."""

import shutil
import sys
from collections.abc import Mapping, Sequence

import click
import numpy as np

from orani_lang.diagnostics import CommandError
from orani_lang.formats.listing import aligned
from orani_lang.ir.commands import Selection
from orani_lang.runtime.layout import Layout
from orani_lang.runtime.program import Floats, Integers
from orani_lang.runtime.workspace import Workspace
from orani_lang.simulation.components import coefficient_named, components_of
from orani_lang.simulation.outcome import Outcome

_MOST_HEADLINES = 40


def headline_components(outcome: Outcome) -> Integers:
    """All that moved in a small model; otherwise the scalars, in the order they are declared."""
    experiment = outcome.experiment
    moved = ~experiment.exogenous | (experiment.shocks != 0)
    if np.count_nonzero(moved) <= _MOST_HEADLINES:
        return np.flatnonzero(moved)
    blocks = [b for b in experiment.setup.variables.values() if moved[b.where].any()]
    scalars = [block.start for block in blocks if block.size == 1]
    if not scalars:
        smallest = min(blocks, key=lambda block: block.size)
        return smallest.start + np.flatnonzero(moved[smallest.where])[:_MOST_HEADLINES]
    return np.array(scalars[:_MOST_HEADLINES])


def figure(value: float) -> str:
    """Four decimals, which is more than any model's data can justify."""
    return f"{round(value, 4) + 0.0:,.4f}" if abs(value) < 1e15 else f"{value:.4e}"


def print_table(titles: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """A name, figures, and then a description, which alone gives way on a narrow screen."""
    lines = list(aligned([titles, *rows], right=range(1, len(titles) - 1)))
    if sys.stdout.isatty():
        width = shutil.get_terminal_size().columns
        for number, row in enumerate(rows, 1):
            room = max(width, len(lines[number]) - len(row[-1]) + 12)
            if len(lines[number]) > room:
                lines[number] = lines[number][: room - 3] + "..."
    click.echo("\n".join([click.style(lines[0], bold=True), *lines[1:]]))


def print_results(outcome: Outcome, components: Integers, with_levels: bool) -> None:
    """Levels variables always show their levels; others do if `with_levels` and they have any."""
    experiment, variables = outcome.experiment, outcome.experiment.setup.variables
    rows = []
    for name, numbers in variables.grouped(components).items():
        variable = experiment.setup.workspace.program.variables[name]
        result = outcome.result(variable)
        levels = [
            side.ravel(order="F") for side in (result.before, result.after) if side is not None
        ]
        for number in numbers:
            shown = [figure(side[number - variables[name].start]) for side in levels]
            shocked = "(shock) " if experiment.shocks[number] else ""
            rows.append(
                [
                    variables.component_name(number),
                    figure(outcome.values[number]) + ("  " if result.is_change else " %"),
                    *map(figure, outcome.subtotals[:, number]),
                    *(shown if shown and (with_levels or variable.is_levels) else ["", ""]),
                    shocked + (result.label if number == numbers[0] else ""),
                ]
            )
    groups = [group.description for group in experiment.groups]
    print_table(["Variable", "Change", *groups, "Before", "After", ""], rows)


def print_coefficients(
    selections: Sequence[Selection], workspace: Workspace, sides: Mapping[str, Mapping[str, Floats]]
) -> None:
    """`sides` gives each column's title and arrays. PostSim's arrays have no values before."""
    rows = []
    for selection in selections:
        name = coefficient_named(workspace.program, selection.variable) or ""
        if name not in workspace.arrays:
            raise CommandError(f"{name} is given no values in this run", selection.variable.span)
        layout = Layout([(name, workspace.sets_of(name))])
        columns = [side[name].ravel("F") if name in side else None for side in sides.values()]
        label = workspace.program.coefficients[name].label
        for number in components_of(selection, layout[name], workspace)[0]:
            figures = ["" if column is None else figure(column[number]) for column in columns]
            rows.append([layout.component_name(number), *figures, label])
            label = ""
    if rows:
        print_table(["Coefficient", *sides, ""], rows)
