"""Reading and writing spreadsheet workbooks."""

import io
import re
import tempfile
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, time
from html import unescape
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from orani_lang.diagnostics import DataError, OrlangError, Place
from orani_lang.formats.cells import Cell, guarded
from orani_lang.formats.files import destination, read_bytes, write_whole
from orani_lang.formats.sheet import Sheet, check_extent

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
MAX_ROWS = 1_048_576
MAX_COLUMNS = 16_384
MAX_SHEET_NAME = 31

_MAX_UNPACKED_BYTES = 2_000_000_000
_LAST_CELL = re.compile(rb'<dimension ref="\w+:([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_ERROR_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>(?:<f[^<]*(?:</f>)?)?<v>([^<]*)')
_UNCALCULATED_CELL = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]* t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)
_STYLED_NUMBER = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]* t="[^n])[^>]* s="(\d+)"[^>]*>(?:<f[^<]*(?:</f>)?)?<v>([^<]+)'
)
_BUILT_IN_PERCENTS = ("9", "10")
# In a number format, a quoted or escaped % is only printed, and does not scale the number.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')


def read_workbook(path: Path, place: Place = None, spell_percents: bool = False) -> list[Sheet]:
    """With `spell_percents`, an xlsx cell that shows 3% is that text, and not 0.03."""
    from python_calamine import CalamineWorkbook

    content = read_bytes(path, place)
    try:
        faults = {name: _faulty_cells(xml, f"{path}[{name}]") for name, xml in _sheet_xml(content)}
        if spell_percents and faults and (styles := _percent_styles(content)):
            for name, xml in _sheet_xml(content):
                faults[name] += _percent_cells(xml, styles)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        grids = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except (OrlangError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the Rust reader is not an Exception.
        message = "this is not a workbook, or it is damaged or protected by a password"
        raise DataError(message, path, f"The reader said: {error}") from None
    sheets = []
    for name, grid in grids.items():
        rows = [[c if type(c) in (str, float) else _cell(c) for c in row] for row in grid]
        sheet = Sheet(name, path, rows, in_workbook=True)  # type: ignore[arg-type]
        for row, column, text in faults.get(name, []):
            sheet.rows.extend([] for _ in range(row + 1 - len(sheet.rows)))
            sheet.rows[row].extend([""] * (column + 1 - len(sheet.rows[row])))
            sheet.rows[row][column] = text
        sheets.append(sheet)
    return sheets


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int):
        return float(value)
    return value.isoformat() if isinstance(value, date | datetime | time) else str(value)


def _sheet_xml(content: bytes) -> Iterator[tuple[str, bytes]]:
    """Each sheet's name and source, if the workbook is an xlsx file."""
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise ValueError(f"it unpacks to more than {_MAX_UNPACKED_BYTES:,} bytes")
        members = set(archive.namelist())
        if not members >= {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"}:
            return
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet"):
            target = next((targets[v] for k, v in sheet.items() if k.endswith("}id")), "")
            member = target[1:] if target.startswith("/") else f"xl/{target}"
            if member in members:
                yield sheet.get("name", ""), archive.read(member)


def _faulty_cells(xml: bytes, place: str) -> list[tuple[int, int, str]]:
    """Errors and formulas with no result. The reader gives them as empty, which can mean zero."""
    last = _LAST_CELL.search(xml)
    if not last or int(last[2]) * _column_number(last[1]) > 10 * MAX_ROWS:
        # The reader sets aside the whole rectangle at once, and dies if it cannot.
        filled = _FILLED_CELL.findall(xml)
        rows = max((int(row) for _, row in filled), default=0)
        check_extent(rows, max(map(_column_number, {c for c, _ in filled}), default=0), place)
    found = [(c, r, unescape(text.decode())) for c, r, text in _ERROR_CELL.findall(xml)]
    found += [(c, r, "#UNCALCULATED") for c, r in _UNCALCULATED_CELL.findall(xml)]
    return [(int(row) - 1, _column_number(column) - 1, text) for column, row, text in found]


def _percent_styles(content: bytes) -> set[int]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/styles.xml" not in archive.namelist():
            return set()
        styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    percents = {*_BUILT_IN_PERCENTS} | {
        own.get("numFmtId")
        for own in styles.findall("{*}numFmts/{*}numFmt")
        if "%" in _LITERAL.sub("", own.get("formatCode", ""))
    }
    used = styles.findall("{*}cellXfs/{*}xf")
    return {number for number, style in enumerate(used) if style.get("numFmtId") in percents}


def _percent_cells(xml: bytes, styles: set[int]) -> list[tuple[int, int, str]]:
    return [
        (int(row) - 1, _column_number(column) - 1, f"{100 * float(value):g}%")
        for column, row, style, value in _STYLED_NUMBER.findall(xml)
        if int(style) in styles and float(value)
    ]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


class _Exact(float):
    """XlsxWriter formats 16 digits, and a double can need 17."""

    def __format__(self, _: str) -> str:
        return float.__repr__(self).removesuffix(".0")


def write_workbook(
    path: Path, sheets: Iterable[tuple[str, Iterable[Sequence[Cell | None]]]]
) -> None:
    """Write named sheets, each with its titles in the first row. Text is never a formula."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    with write_whole(path) as temporary, tempfile.TemporaryDirectory() as scratch:
        options = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        try:
            with Workbook(temporary, options) as book:
                bold = book.add_format({"bold": True})
                for name, rows in sheets:
                    _fill(book.add_worksheet(name), rows, bold, destination(path))
        except FileCreateError as error:
            raise error.args[0] from None


def _fill(sheet: Any, rows: Iterable[Sequence[Cell | None]], bold: Any, place: Path) -> None:
    sheet.freeze_panes(1, 0)
    sheet.set_column_pixels(0, 7, 110)
    for line, row in enumerate(rows):
        style = None if line else bold
        for column, cell in enumerate(row):
            if isinstance(cell, str):
                failed = sheet.write_string(line, column, guarded(cell, formulas=False), style)
            else:
                failed = cell is not None and sheet.write_number(line, column, _Exact(cell), style)
            if failed:
                hint = f"A sheet holds {MAX_ROWS:,} rows, and a cell 32,767 characters. Use CSV."
                raise DataError(
                    f"row {line + 1:,} of {sheet.name} does not fit a sheet", place, hint
                )
    # Each sheet holds a scratch file open, and a database can have more sheets than the
    # system allows open files. The library reopens it when it packs the workbook.
    sheet._opt_close()
