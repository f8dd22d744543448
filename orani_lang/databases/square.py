"""A lone square table, such as a SAM, whose rows and columns bear the same labels."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from orani_lang.databases.labels import match_key
from orani_lang.databases.report import Report
from orani_lang.diagnostics import DataError, some_of
from orani_lang.formats.csv_file import write_csv
from orani_lang.formats.database import read_database, write_database
from orani_lang.formats.grid import Grid, cell_text, read_grids
from orani_lang.formats.header import Axis, Database, Header
from orani_lang.formats.workbook import WORKBOOK_SUFFIXES

SQUARE, ACCOUNTS = "SAM", "ACCOUNTS"

_TOTAL = re.compile(r"(grand |row |col(umn)? )?(tot|totals?|sum)")
_MOST_LABEL_COLUMNS = 5
_MOST_TITLE_ROWS = 30


def read_table_or_database(path: Path, sheet: str | None, report: Report) -> Database:
    """A square table becomes the one header SAM, over the set ACCOUNTS."""
    if path.is_dir() or path.suffix.lower() not in (".csv", *WORKBOOK_SUFFIXES):
        if sheet:
            raise DataError("only a workbook has sheets", path)
        return read_database(path)
    grids = read_grids(path)
    if sheet:
        chosen = {name: grid for name, grid in grids.items() if match_key(name) == match_key(sheet)}
        if not chosen:
            hint = f"Its sheets are {some_of(list(grids), 12)}."
            raise DataError(f"there is no sheet called {sheet}", path, hint)
        grids = chosen
    filled = [grid for grid in grids.values() if any(c is not None for row in grid for c in row)]
    if len(filled) == 1 and (square := _read_square(filled[0], path, report)):
        return {SQUARE: square}
    if sheet:
        raise DataError(f"{sheet} has no table with the same labels on rows and columns", path)
    return read_database(path)


def is_square_table(database: Database) -> bool:
    numeric = [header for header in database.values() if not header.is_text]
    if len(numeric) != 1 or len(numeric[0].axes) != 2:
        return False
    rows, columns = numeric[0].axes
    return rows.labels is not None and rows == columns


def write_table_or_database(path: Path, database: Database) -> None:
    if path.suffix.lower() != ".csv" or not is_square_table(database):
        write_database(path, database.values())
        return
    (table,) = (header for header in database.values() if not header.is_text)
    labels = table.axes[0].labels or ()
    rows = [[label, *row] for label, row in zip(labels, table.values.tolist(), strict=True)]
    write_csv(path, [["", *labels], *rows])


def _read_square(grid: Grid, path: Path, report: Report) -> Header | None:
    keys = [[match_key(cell_text(cell)) for cell in row] for row in grid]
    best = max(_candidates(keys), key=lambda found: found[0], default=None)
    if best is None:
        return None
    _, top, left = best
    rows = _accounts({r: keys[r][left] for r in range(top + 1, len(grid))})
    columns = _accounts({c: keys[top][c] for c in range(left + 1, len(grid[top]))})
    shared = set(rows.values()) & set(columns.values())
    for row in range(top + 1, len(grid)):
        amounts = any(isinstance(grid[row][c], float) for c in columns if columns[c] in shared)
        if amounts and keys[row][left] not in shared and not _TOTAL.fullmatch(keys[row][left]):
            name = cell_text(grid[row][left]) or "with no label"
            raise DataError(f"the row {name} has no column", f"{path}:{row + 1}", _totals_hint())
    for column in range(left + 1, len(grid[top])):
        amounts = any(isinstance(grid[r][column], float) for r in rows if rows[r] in shared)
        if amounts and keys[top][column] not in shared and not _TOTAL.fullmatch(keys[top][column]):
            name = cell_text(grid[top][column]) or f"{column + 1}, with no label,"
            raise DataError(f"the column {name} has no row", f"{path}:{top + 1}", _totals_hint())
    row_of, column_of = (_unique(lines, shared, path) for lines in (rows, columns))
    labels = tuple(cell_text(grid[row][left]) for row in row_of.values())
    values = np.zeros((len(labels), len(labels)))
    for i, row in enumerate(row_of.values()):
        for j, key in enumerate(row_of):
            cell = grid[row][column_of[key]]
            if isinstance(cell, float):
                values[i, j] = cell
            elif keys[row][column_of[key]] not in ("", "-"):
                message = f'"{cell}" is not a number (row {labels[i]}, column {labels[j]})'
                raise DataError(message, f"{path}:{row + 1}")
    _refuse_hidden_totals(values, labels, path)
    report.add(
        "Read",
        f"{path.name}: a square table of {len(labels)} accounts, from {labels[0]} to "
        f"{labels[-1]}. Its cells are taken as flows, and any totals are left out.",
    )
    return Header(SQUARE, values, (Axis(ACCOUNTS, labels),) * 2, "Social accounting matrix")


def _candidates(keys: list[list[str]]) -> Iterator[tuple[int, int, int]]:
    """Each heading row and label column that mostly agree, with the count of shared labels."""
    for top, row in enumerate(keys[:_MOST_TITLE_ROWS]):
        for left in range(min(_MOST_LABEL_COLUMNS, len(row))):
            across = {key for key in row[left + 1 :] if key[:1].isalpha()}
            if not across:
                # Numbers count as labels only where they run in the same order both ways.
                codes = [key for key in row[left + 1 :] if key]
                down = [below[left] for below in keys[top + 1 :] if below[left]]
                if len(set(codes)) == len(codes) > 1 and codes == down:
                    yield len(codes), top, left
                continue
            shared = {key for key in row[left + 1 :] if key} & {b[left] for b in keys[top + 1 :]}
            if len(shared) > max(1, len(across) / 2):
                yield len(shared), top, left


def _accounts(lines: dict[int, str]) -> dict[int, str]:
    return {line: key for line, key in lines.items() if key and not _TOTAL.fullmatch(key)}


def _unique(lines: dict[int, str], shared: set[str], path: Path) -> dict[str, int]:
    found: dict[str, int] = {}
    for line, key in lines.items():
        if key in shared and found.setdefault(key, line) != line:
            raise DataError(f"two rows or two columns are labelled {key}", path)
    return found


def _refuse_hidden_totals(values: np.ndarray, labels: tuple[str, ...], path: Path) -> None:
    """Totals under another name would pass for an account, and double every sum."""
    inner = values[:-1, :-1]
    edges = np.concatenate([values[:-1, -1], values[-1, :-1]])
    sums = np.concatenate([inner.sum(axis=1), inner.sum(axis=0)])
    if len(labels) > 2 and edges.any() and abs(edges - sums).sum() <= 0.01 * abs(edges).sum():
        raise DataError(f"{labels[-1]} holds the sums of the other accounts", path, _totals_hint())


def _totals_hint() -> str:
    return "If it holds totals, label it Total and it will be left out."
