"""Results as tables for a terminal."""

import shutil
import sys
from collections.abc import Sequence

import click
import numpy as np

from orani_lang.formats.listing import aligned
from orani_lang.runtime.program import Integers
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
