"""A sensitivity analysis as a table for the terminal, and as files."""

import math
import re
import textwrap
from collections.abc import Container, Iterator, Sequence
from itertools import chain
from pathlib import Path

import click
import numpy as np

from orani_lang.diagnostics import DataError, counted, notes, some_of
from orani_lang.formats import workbook
from orani_lang.formats.cells import Cell
from orani_lang.formats.csv_file import write_csv
from orani_lang.formats.listing import printable
from orani_lang.formats.result_table import element_keys
from orani_lang.report.terminal import figure, print_table
from orani_lang.runtime.program import Integers
from orani_lang.simulation.sensitivity.statistics import COLUMNS, EXTREMES, Statistics
from orani_lang.simulation.sensitivity.study import Study

SUFFIXES = (".csv", ".xlsx")
_MOST_LISTED = 10
_DRAW_TITLES = ("draw", "weight", "status", "message")

Row = Sequence[Cell | None]


def print_statistics(study: Study, statistics: Statistics, shown: Integers) -> None:
    setup = study.experiment.setup
    rows = []
    for name, numbers in setup.variables.grouped(shown).items():
        variable = setup.workspace.program.variables[name]
        for number, at in zip(numbers, np.searchsorted(study.components, numbers), strict=True):
            figures = statistics.figures[at]
            # With no moments, the extremes of the draws that solved are all there is to show.
            figures = figures[:4] if statistics.interval else figures[4:]
            rows.append(
                [
                    setup.variables.component_name(number),
                    figure(study.central.values[number]) + ("  " if variable.change else " %"),
                    *("" if math.isnan(value) else figure(value) for value in figures),
                    variable.label if number == numbers[0] else "",
                ]
            )
    titles = COLUMNS[:4] if statistics.interval else COLUMNS[4:]
    print_table(["Variable", "Central", *map(str.capitalize, titles), ""], rows)
    click.echo()
    for paragraph in _explanation(study, statistics):
        click.echo(textwrap.fill(paragraph, 100))


def _explanation(study: Study, statistics: Statistics) -> Iterator[str]:
    design, inputs, count = study.design, study.inputs, len(study.solved)
    yield (
        f"{design.plan}: {counted(count, 'draw')} of {counted(len(inputs.names), 'number')}, "
        f"in {counted(len(inputs.distributions), 'independent dimension')}."
    )
    if statistics.interval == EXTREMES:
        yield "Low and High are the least and greatest draws: too few for a percentile interval."
    elif statistics.interval:
        share = statistics.interval.split()[0]
        meaning = (
            f"the middle {share} of the draws lie within it"
            if design.is_sample
            else f"any distribution with this mean and deviation has at least {share} within it"
        )
        yield f"Low to High is a {statistics.interval} interval: {meaning}."
    if design.plan.name == "stroud" and statistics.interval:
        yield "Its deviations are exact only where results are linear in the inputs."
    if study.failures:
        left = (
            "These figures describe only the draws that solved, not the stated ranges."
            if statistics.interval
            else "No mean, deviation or interval can be given without them."
        )
        yield f"{statistics.basis}. {left}"


def tell_of_troubles(study: Study, known: Container[str]) -> None:
    """Failures and warnings go to standard error. `known` are the central solution's warnings."""
    fresh: dict[str, tuple[str, list[int]]] = {}
    for number, warnings in sorted(study.warnings.items()):
        for warning in (w for w in warnings if w not in known):
            # Warnings that differ only in their figures are told once.
            kind = re.sub(r"[-+]?\d[\d.,e+-]*", "", warning.partition("warning: ")[2])
            fresh.setdefault(kind, (warning, []))[1].append(number + 1)
    for warning, numbers in list(fresh.values())[:_MOST_LISTED]:
        first, *others = map(str, dict.fromkeys(numbers))
        also = f" (likewise in {some_of(others)})" if others else ""
        notes.warning("draw %s: %s%s", first, printable(warning), also)
    for number, failure in sorted(study.failures.items())[:_MOST_LISTED]:
        pairs = zip(study.inputs.names, study.values(number), strict=True)
        at = some_of([f"{name} = {value:.6g}" for name, value in pairs], 3)
        notes.error("draw %d failed, with %s:\n  %s", number + 1, printable(at), printable(failure))
    if max(len(fresh), len(study.failures)) > _MOST_LISTED:
        notes.warning("... and more. A workbook from -o, or the folder of --keep, lists them all.")


def check_fits(path: Path, study: Study) -> None:
    """So that a long run does not end in a file that cannot be written."""
    rows = max(study.experiment.setup.variables.size, len(study.solved)) + 1
    columns = len(_DRAW_TITLES) + len(study.inputs.names)
    is_too_large = rows > workbook.MAX_ROWS or columns > workbook.MAX_COLUMNS
    if path.suffix.lower() == ".xlsx" and is_too_large:
        raise DataError("these results do not fit a workbook", path, "Use .csv.")


def write_statistics(path: Path, study: Study, statistics: Statistics) -> None:
    if path.suffix.lower() == ".csv":
        write_csv(path, _statistics_rows(study, statistics))
        return
    about = [
        *_explanation(study, statistics),
        *(f"Varied: {stated.span.text}" for stated in study.ranges),
        f"Central solution: {study.central.accuracy}",
    ]
    sheets: list[tuple[str, Iterator[Row]]] = [
        ("statistics", _statistics_rows(study, statistics)),
        ("draws", draw_rows(study)),
        ("about", ([line] for line in chain(["description"], about))),
    ]
    workbook.write_workbook(path, sheets)


def _statistics_rows(study: Study, statistics: Statistics) -> Iterator[Row]:
    yield ["variable", "element", "central", *COLUMNS, "interval", "basis"]
    for name, block in study.experiment.setup.variables.items():
        keys = element_keys([members.axis for members in block.sets], block.shape)
        central, figures = study.central.values[block.where], statistics.figures[block.where]
        for key, value, row in zip(keys, central.tolist(), figures.tolist(), strict=True):
            known = (None if math.isnan(number) else number for number in row)
            yield [name, key or None, value, *known, statistics.interval or None, statistics.basis]


def draw_rows(study: Study) -> Iterator[Row]:
    """Every draw, solved or not, with its inputs."""
    yield [*_DRAW_TITLES, *study.inputs.names]
    for number, weight in enumerate(study.design.weights.tolist()):
        failure = study.failures.get(number)
        status = "solved" if study.solved[number] else "failed" if failure else "waiting"
        message = failure or " | ".join(study.warnings.get(number, ()))[:2000]
        yield [number + 1, weight, status, message or None, *study.values(number).tolist()]
