"""`orlang show`: list what a data or results file holds, or print one array."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from orani_lang.diagnostics import DataError, did_you_mean, some_of

if TYPE_CHECKING:
    from orani_lang.formats.header import Database, Header

_ROWS_SHOWN = 200
_SELECTED = re.compile(r"([^()]+)\((.*)\)")


@click.command("show")
@click.argument("file", type=click.Path(path_type=Path))
@click.argument("name", required=False)
@click.option("--all", "everything", is_flag=True, help=f"Print past the first {_ROWS_SHOWN} rows.")
@click.option("--headers", is_flag=True, help="Open an SL4 file as the HAR file that it is.")
def command(file: Path, name: str | None, everything: bool, headers: bool) -> None:
    """List or print what a data or results file holds.

    FILE is a HAR or SL4 file, a folder of CSV tables, a workbook, a CSV file or GEMPACK text
    data. NAME is a header, a coefficient or a variable, and may pick out elements.

    \b
    Examples:
      orlang show basedata.har                    list the headers
      orlang show basedata.har 1BAS               print one
      orlang show basedata.har "1BAS(*,imp,*)"    print a slice of it
      orlang show tariff.sl4 x1tot                results, subtotals and levels
      orlang show tariff.sl4 CMDF --headers       the command file that made them
    """
    from orani_lang.formats import listing
    from orani_lang.formats.any_file import read_any
    from orani_lang.formats.database import read_database
    from orani_lang.formats.results import Results

    content = read_database(file) if headers else read_any(file)
    limit = None if everything else _ROWS_SHOWN
    lines: Iterable[str]
    if isinstance(content, Results):
        if name is None:
            lines = listing.results_contents(content)
        else:
            name, selection = _split(name)
            variables = {variable.name.upper(): variable for variable in content.variables}
            # A levels variable X has its results under p_X or c_X.
            keys = (prefix + name.upper() for prefix in ("", "P_", "C_"))
            variable = next((variables[key] for key in keys if key in variables), None)
            if variable is None:
                raise _not_found("variable", name, [v.name for v in content.variables], file)
            lines = listing.variable_values(variable, content.subtotal_names, selection, limit)
    elif name is None:
        lines = listing.database_contents(content)
    else:
        name, selection = (name, []) if name.upper() in content else _split(name)
        lines = listing.header_values(_find_header(content, name, file), selection, limit)
    click.echo("\n".join(lines))


def _split(name: str) -> tuple[str, list[str | None]]:
    """The name, and the element wanted along each dimension."""
    match = _SELECTED.fullmatch(name.strip())
    if not match:
        return name.strip(), []
    words = (word.strip().strip("\"'") for word in match[2].split(","))
    return match[1].strip(), [None if word in ("", "*") else word for word in words]


def _find_header(database: "Database", name: str, file: Path) -> "Header":
    if name.upper() in database:
        return database[name.upper()]
    headers = database.values()
    matches = [header for header in headers if header.coefficient.upper() == name.upper()] or [
        header for header in headers if header.long_name.upper().split()[:1] == [name.upper()]
    ]
    if len(matches) > 1:
        raise DataError(f"{name} could mean the headers {some_of([h.name for h in matches])}", file)
    if not matches:
        known = [word for header in headers for word in (header.name, header.coefficient) if word]
        raise _not_found("header", name, known, file)
    return matches[0]


def _not_found(kind: str, name: str, known: list[str], file: Path) -> DataError:
    hint = did_you_mean(name, known) or f"To list what there is: orlang show {file}"
    return DataError(f"there is no {kind} {name}", file, hint)
