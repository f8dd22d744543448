"""Workbooks and CSV files as plain grids, for tables whose layout is not ours."""

from math import isnan
from pathlib import Path

from orani_lang.diagnostics import Place
from orani_lang.formats.cells import Cell, cell_text, is_code, parse_numbers
from orani_lang.formats.csv_file import read_csv
from orani_lang.formats.sheet import Sheet, check_extent
from orani_lang.formats.workbook import WORKBOOK_SUFFIXES, read_workbook

__all__ = ["Grid", "cell_text", "read_grids"]

Grid = list[list[str | float | None]]


def read_grids(path: Path, place: Place = None) -> dict[str, Grid]:
    """Each sheet as a rectangle whose row `i` is line `i + 1`. A CSV's name is its stem.

    Text is trimmed, and an empty cell is None. In a CSV file whatever spells a number becomes
    one, except codes with a leading zero; `cell_text` turns such a cell back into a label.
    """
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        return {sheet.name: _grid(sheet) for sheet in read_workbook(path, place)}
    return {path.stem: _grid(read_csv(path, place))}


def _grid(sheet: Sheet) -> Grid:
    width = max(map(len, sheet.rows), default=0)
    check_extent(len(sheet.rows), width, sheet.place())
    cells: list[Cell] = [cell for row in sheet.rows for cell in (*row, *[""] * (width - len(row)))]
    if not sheet.in_workbook:
        numbers = parse_numbers(cells, sheet.delimiter, lambda i: sheet.place(i // width))
        pairs = zip(cells, numbers.tolist(), strict=True)
        cells = [cell if isnan(number) or is_code(cell) else number for cell, number in pairs]
    tidied = [cell_text(cell) or None if isinstance(cell, str) else cell for cell in cells]
    return [tidied[row * width : (row + 1) * width] for row in range(len(sheet.rows))]
