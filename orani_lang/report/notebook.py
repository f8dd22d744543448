"""Models and solutions as small HTML tables, for notebooks. All text is escaped."""

from collections.abc import Container, Sequence
from html import escape

import numpy as np

from orani_lang.diagnostics import counted
from orani_lang.report.period_tables import headline_table
from orani_lang.report.terminal import figure, headline_components
from orani_lang.runtime.program import Program
from orani_lang.simulation.dynamic.history import History
from orani_lang.simulation.outcome import Outcome

_MOST_ROWS = 1000
# Notebooks would otherwise set the text between two dollar signs as mathematics.
_PLAIN = "tex2jax_ignore mathjax_ignore"


def model_html(program: Program) -> str:
    counts = ", ".join(
        counted(len(declared), noun)
        for declared, noun in (
            (program.sets, "set"),
            (program.coefficients, "coefficient"),
            (program.variables, "variable"),
            (program.equations, "equation"),
        )
    )
    variables = [
        [_signature(v.name, v.sets), "omitted" if v.omitted else _unit(v.change), v.label]
        for v in program.variables.values()
    ]
    coefficients = [[_signature(c.name, c.sets), c.label] for c in program.coefficients.values()]
    equations = [
        [_signature(e.name, [members for _, members in e.over]), e.label] for e in program.equations
    ]
    return _page(
        f"<p><b>{escape(program.source.path)}</b>: {counts}.</p>",
        _folded("Variables", _table(["Variable", "Unit", ""], variables)),
        _folded("Coefficients", _table(["Coefficient", ""], coefficients)),
        _folded("Equations", _table(["Equation", ""], equations)),
    )


def solution_html(outcome: Outcome) -> str:
    experiment = outcome.experiment
    layout, program = experiment.setup.variables, experiment.setup.workspace.program
    groups = [group.description for group in experiment.groups]
    headlines = [
        [
            layout.component_name(number),
            figure(outcome.values[number]),
            *map(figure, outcome.subtotals[:, number]),
            _unit(program.variables[name].change),
            "(shock) " * bool(experiment.shocks[number]) + program.variables[name].label,
        ]
        for name, numbers in layout.grouped(headline_components(outcome)).items()
        for number in numbers
    ]
    ranges = [
        [
            _signature(name, program.variables[name].sets),
            figure(outcome.values[block.where].min()),
            figure(outcome.values[block.where].max()),
            _unit(program.variables[name].change),
            program.variables[name].label,
        ]
        for name, block in layout.items()
        if block.size
    ]
    shocked = counted(int(np.count_nonzero(experiment.shocks)), "component")
    return _page(
        f"<p><b>{escape(program.source.path)}</b>: "
        f"{counted(experiment.setup.equations.size, 'equation')}, {shocked} shocked.<br>"
        f"{escape(str(outcome.accuracy))}</p>",
        _table(["Variable", "Result", *groups, "Unit", ""], headlines, range(1, len(groups) + 2)),
        _folded(
            "Every variable", _table(["Variable", "Least", "Greatest", "Unit", ""], ranges, (1, 2))
        ),
    )


def history_html(history: History) -> str:
    setup, periods = history.setup, history.periods
    titles, rows = headline_table(history)
    return _page(
        f"<p><b>{escape(setup.workspace.program.source.path)}</b>: "
        f"{counted(setup.equations.size, 'equation')}, periods {periods[0]} to {periods[-1]}, "
        "cumulative from the base.<br>"
        f"The least accurate period: {escape(str(history.accuracy))}</p>",
        _table(titles, rows, range(1, len(titles) - 1)),
    )


def _signature(name: str, sets: Sequence[str]) -> str:
    return f"{name}({','.join(sets)})" if sets else name


def _unit(is_change: bool) -> str:
    return "change" if is_change else "%"


def _page(*parts: str) -> str:
    return f'<div class="{_PLAIN}">{"".join(parts)}</div>'


def _folded(title: str, content: str) -> str:
    return f'<details><summary style="cursor:pointer">{title}</summary>{content}</details>'


def _table(titles: Sequence[str], rows: Sequence[Sequence[str]], right: Container[int] = ()) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        shown = (
            f'<{tag} style="text-align:{"right" if n in right else "left"}">{escape(cell)}</{tag}>'
            for n, cell in enumerate(cells)
        )
        return f"<tr>{''.join(shown)}</tr>"

    body = "".join(line("td", row) for row in rows[:_MOST_ROWS])
    rest = f"<p>... and {len(rows) - _MOST_ROWS:,} more.</p>" if len(rows) > _MOST_ROWS else ""
    return f"<table><thead>{line('th', titles)}</thead><tbody>{body}</tbody></table>{rest}"
