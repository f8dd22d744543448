"""Results as one long table: variable, element, value, and a column for each subtotal."""

import codecs
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, repeat
from math import ceil, prod
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

from orani_lang.diagnostics import DataError
from orani_lang.formats import workbook
from orani_lang.formats.cells import Cell, cell_text, is_blank, plain_numbers
from orani_lang.formats.csv_file import quoted
from orani_lang.formats.files import write_whole
from orani_lang.formats.header import Axis
from orani_lang.formats.limits import SizeBudget
from orani_lang.formats.result_types import Results, VariableResult
from orani_lang.formats.sheet import TITLE_ROWS, Columns, Sheet, first_repeat

_TITLES = ["variable", "element", "value"]
_LINES_AT_ONCE = 100_000
_MOST_INDICES = 16

Row = Sequence[Cell | None]


def element_keys(axes: Sequence[Axis], shape: Sequence[int]) -> list[str]:
    """Each component's labels joined by colons, with the first index running fastest."""
    keys = [""]
    for k, labels in enumerate(_labels(axes, shape)):
        ends = [f":{label}" for label in labels] if k else labels
        keys = [key + end for end in ends for key in keys]
    return keys


def _labels(axes: Sequence[Axis], shape: Sequence[int]) -> list[Sequence[str]]:
    return [
        axis.labels or [str(i + 1) for i in range(length)]
        for axis, length in zip(axes, shape, strict=True)
    ]


def write_result_csv(path: Path, results: Results) -> None:
    names = chain(results.subtotal_names, (variable.name for variable in results.variables))
    axes = {axis for variable in results.variables for axis in variable.axes}
    labels = {label for axis in axes for label in axis.labels or ()}
    awkward = {label for label in labels if not label or quoted(label) != label}
    with write_whole(path) as temporary, temporary.open("wb") as file:
        # Without a byte-order mark, Excel takes UTF-8 for the local code page.
        if not all(map(str.isascii, chain(names, labels))):
            file.write(codecs.BOM_UTF8)
        file.write(",".join(map(quoted, _TITLES + results.subtotal_names)).encode() + b"\n")
        for variable in results.variables:
            keys = element_keys(variable.axes, variable.values.shape)
            if awkward and any(awkward.intersection(axis.labels or ()) for axis in variable.axes):
                keys = list(map(quoted, keys))
            columns = [array.ravel("F") for array in (variable.values, *variable.subtotals)]
            for start in range(0, len(keys), _LINES_AT_ONCE):
                part = slice(start, start + _LINES_AT_ONCE)
                numbers = (_number_texts(column[part]) for column in columns)
                lines = zip(repeat(quoted(variable.name)), keys[part], *numbers, strict=False)
                file.write("\n".join(map(",".join, lines)).encode() + b"\n")


def _number_texts(values: npt.NDArray[Any]) -> list[str]:
    # Spelling a number is the slow part, and results repeat a great deal.
    distinct, positions = np.unique(values + 0.0, return_inverse=True)
    if 2 * len(distinct) > len(values):
        return list(map(repr, plain_numbers(values + 0.0)))
    texts: list[str] = np.array(list(map(repr, plain_numbers(distinct))), object)[
        positions
    ].tolist()
    return texts


def write_result_workbook(path: Path, results: Results) -> None:
    variables = results.variables
    totals = [(v, [v.values, *v.subtotals]) for v in variables]
    levels = [(v, [v.before, v.after]) for v in variables if v.before is not None]
    listing: list[Row] = [["variable", "label", "sets", "unit", "components", "exogenous"]]
    for v in variables:
        sets = "*".join(axis.name for axis in v.axes if axis.name)
        unit = "change" if v.is_change else "% change"
        counts = v.values.size, int(v.exogenous.sum())
        listing.append([v.name, v.label or None, sets or None, unit, *counts])
    about: list[Row] = [["description"]]
    about += ([line or None] for line in results.description.splitlines())
    workbook.write_workbook(
        path,
        chain(
            _sheets("results", _TITLES + results.subtotal_names, totals),
            _sheets("levels", [*_TITLES[:2], "before", "after"], levels) if levels else (),
            [("variables", listing)],
            [("about", about)] if results.description else (),
        ),
    )


def _sheets(
    name: str, titles: Row, parts: Sequence[tuple[VariableResult, Sequence[Any]]]
) -> Iterator[tuple[str, Iterator[Row]]]:
    """One table, carried over as many sheets as it needs."""
    rows: Iterator[Row] = (
        row
        for variable, arrays in parts
        for row in zip(
            repeat(variable.name),
            (key or None for key in element_keys(variable.axes, variable.values.shape)),
            *(plain_numbers(array.ravel("F")) for array in arrays),
            strict=False,
        )
    )
    room = workbook.MAX_ROWS - 1
    count = sum(variable.values.size for variable, _ in parts)
    for page in range(1, max(1, ceil(count / room)) + 1):
        yield f"{name} {page}" if page > 1 else name, chain([titles], islice(rows, room))


def read_result_sheets(sheets: Sequence[Sheet]) -> Results | None:
    """The results in these sheets, or None if none of them is a results table.

    Columns before `variable`, such as `run` and `period`, become every variable's first axes.
    """
    tables = [table for sheet in sheets if (table := _result_columns(sheet))]
    if not tables:
        return None
    titles = tables[0].titles
    at = [title.lower() for title in titles].index("variable")
    for table in tables:
        if table.titles != titles:
            raise DataError(f"these titles differ from those at {tables[0].place()}", table.place())
    numbers = np.concatenate([_numbers(table, at + 2) for table in tables])
    texts = [_texts([c for table in tables for c in table.cells[k]]) for k in range(at + 2)]
    return Results(_variables(tables, titles[:at], texts, numbers), titles[at + 3 :])


def read_statistics_sheets(sheets: Sequence[Sheet]) -> Results | None:
    """A sensitivity analysis, with the statistic as every variable's last axis."""
    table = next(filter(None, (_result_columns(sheet, "central") for sheet in sheets)), None)
    if table is None or [title.lower() for title in table.titles[-2:]] != ["interval", "basis"]:
        return None
    # A quadrature with a failed draw leaves its moments empty.
    filled = [k for k in range(2, len(table.titles) - 2) if not all(map(is_blank, table.cells[k]))]
    texts = [_texts(cells) for cells in table.cells[:2]]
    variables = _variables([table], [], texts, _checked(table, filled))
    statistic = Axis("statistic", tuple(table.titles[k] for k in filled))
    kinds, bases = (dict.fromkeys(filter(None, _texts(cells))) for cells in table.cells[-2:])
    about = [*(f"Basis: {basis}" for basis in bases), *(f"Interval: {kind}" for kind in kinds)]
    return Results([_spread(v, statistic, len(v.axes)) for v in variables], [], "\n".join(about))


def read_period_sheets(sheets: Sequence[Sheet]) -> Results | None:
    """A workbook of linked periods, with the run and the period as every variable's first axes."""
    named = {sheet.name.lower(): sheet for sheet in sheets if sheet.used_rows}
    if not {"baseline", "variables"} <= named.keys():
        return None
    runs = [run for run in ("baseline", "policy", "deviation") if run in named]
    tables = [named[run].below(named[run].used_rows[0]) for run in runs]
    titles = tables[0].titles
    if titles[:2] != _TITLES[:2] or not titles[2:] or any(t.titles != titles for t in tables):
        return None
    texts: list[list[str]] = [
        [run for run, table in zip(runs, tables, strict=True) for _ in table.lines],
        *(_texts([c for table in tables for c in table.cells[k]]) for k in range(2)),
    ]
    numbers = np.concatenate([_numbers(table, 2) for table in tables])
    period = Axis("period", tuple(titles[2:]))
    return Results([_spread(v, period, 1) for v in _variables(tables, ["run"], texts, numbers)], [])


def _spread(variable: VariableResult, axis: Axis, at: int) -> VariableResult:
    """The columns of numbers, which were read as a total and its subtotals, as one more axis."""
    values = np.stack([variable.values, *variable.subtotals], at)
    unknown = np.zeros(values.shape, bool)
    return replace(
        variable,
        axes=(*variable.axes[:at], axis, *variable.axes[at:]),
        values=values,
        exogenous=unknown,
        shocked=unknown,
        subtotals=np.zeros((0, *values.shape)),
    )


def _variables(
    tables: Sequence[Columns],
    leading: Sequence[str],
    texts: Sequence[Sequence[str]],
    numbers: npt.NDArray[np.float64],
) -> list[VariableResult]:
    """`texts` holds the `leading` columns, then the variables' names, then their elements."""
    at = len(leading)
    rows_of: dict[str, list[int]] = {}
    for row, name in enumerate(texts[at]):
        rows_of.setdefault(name.lower(), []).append(row)
    if "" in rows_of:
        raise DataError("this row names no variable", _place(tables, rows_of[""][0]))
    budget = SizeBudget()
    variables = []
    for rows in rows_of.values():
        name, place = texts[at][rows[0]], _place(tables, rows[0])
        keys = [texts[at + 1][row] for row in rows]
        columns = [*([texts[k][row] for row in rows] for k in range(at)), *_split(keys)]
        found = [
            _axis(title, c) for title, c in zip(chain(leading, repeat("")), columns, strict=False)
        ]
        shape = tuple(len(axis.labels or ()) for axis, _ in found)
        budget.spend(name, (*shape, numbers.shape[1]), place)
        flat = np.zeros(len(rows), np.intp)
        for (_, positions), length in zip(found, shape, strict=True):
            flat = flat * length + positions
        if twice := first_repeat(flat):
            first, again = (_place(tables, rows[entry]) for entry in twice)
            raise DataError(f"this component of {name} already has a row, at {first}", again)
        grid = np.full((numbers.shape[1], prod(shape)), np.nan)
        grid[:, flat] = numbers[rows].T
        grid = grid.reshape(-1, *shape)
        axes, unknown = tuple(axis for axis, _ in found), np.zeros(shape, bool)
        is_change = name.lower().startswith("c_")
        variables.append(
            VariableResult(name, "", axes, is_change, grid[0, ...], unknown, unknown, grid[1:])
        )
    return variables


def _result_columns(sheet: Sheet, first_number: str = "value") -> Columns | None:
    wanted = [*_TITLES[:2], first_number]
    for row in sheet.used_rows[:TITLE_ROWS]:
        words = [text.lower() for text in sheet.texts(row)]
        if "variable" in words[:_MOST_INDICES] and words[words.index("variable") :][:3] == wanted:
            table = sheet.below(row)
            if not table.titles[0]:
                raise DataError("the first column has no title", table.place())
            return table
    return None


def _numbers(table: Columns, first: int) -> npt.NDArray[np.float64]:
    return _checked(table, range(first, len(table.titles)))


def _checked(table: Columns, columns: Sequence[int]) -> npt.NDArray[np.float64]:
    numbers = table.numbers(columns)
    if np.isnan(numbers).any():
        entry, column = np.argwhere(np.isnan(numbers))[0]
        raise table.not_a_number(entry, columns[column])
    return numbers


def _texts(cells: Sequence[Cell]) -> list[str]:
    texts = {cell: cell_text(cell) for cell in dict.fromkeys(cells)}
    return [texts[cell] for cell in cells]


def _place(tables: Sequence[Columns], row: int) -> str:
    for table in tables:
        if row < len(table.lines):
            break
        row -= len(table.lines)
    return table.place(row)


def _split(keys: list[str]) -> list[Sequence[str]]:
    """A column of labels for each index. Labels that hold colons themselves stay joined."""
    if not any(keys):
        return []
    rank = keys[0].count(":") + 1
    if rank > _MOST_INDICES or any(key.count(":") != rank - 1 for key in keys):
        return [keys]
    labels = ":".join(keys).split(":")
    return [labels[k::rank] for k in range(rank)]


def _axis(name: str, labels: Sequence[str]) -> tuple[Axis, npt.NDArray[np.intp]]:
    first: dict[str, tuple[int, str]] = {}
    positions = {
        label: first.setdefault(label.strip().casefold(), (len(first), label.strip()))[0]
        for label in dict.fromkeys(labels)
    }
    axis = Axis(name, tuple(label for _, label in first.values()))
    return axis, np.array([positions[label] for label in labels], np.intp)
