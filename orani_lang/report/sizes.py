"""The size of each block, and what is left of it after each stage of condensation."""

import numpy as np

from orani_lang.report.terminal import print_table
from orani_lang.runtime.layout import Block
from orani_lang.simulation.path import Path


def _sets(block: Block) -> str:
    return " x ".join(members.name for members in block.sets)


def print_sizes(path: Path) -> None:
    setup = path.experiment.setup
    variables, equations = setup.variables, setup.equations
    simultaneous, dense = path.solver.reduction if equations.size else (np.arange(0),) * 2
    stages = [path.endogenous, path.endogenous[simultaneous], path.endogenous[dense]]
    counts = [variables.grouped(numbers) for numbers in stages]
    rows = []
    for block in sorted(variables.values(), key=lambda block: -block.size):
        endogenous, linked, core = (len(stage.get(block.name, ())) for stage in counts)
        figures = (block.size, endogenous, endogenous - linked, linked - core, core)
        rows.append([block.name, *(f"{n:,}" for n in figures), _sets(block)])
    print_table(
        ["Variable", "Size", "Endogenous", "Substituted", "Condensed", "Core", "Sets"], rows
    )
    print()
    largest_first = sorted(equations.values(), key=lambda block: -block.size)
    print_table(
        ["Equation", "Size", "Sets"], [[b.name, f"{b.size:,}", _sets(b)] for b in largest_first]
    )
    print(
        f"\nOf {equations.size:,} unknowns, {equations.size - len(simultaneous):,} follow by plain "
        f"substitution and condensation eliminates {len(simultaneous) - len(dense):,}, "
        f"which leaves a dense core of {len(dense):,}."
    )
