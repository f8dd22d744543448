"""Results files in every form, chosen by suffix."""

from collections.abc import Iterator
from pathlib import Path

from orani_lang.diagnostics import DataError, Place
from orani_lang.formats.csv_file import read_csv
from orani_lang.formats.files import destination
from orani_lang.formats.har import write_har
from orani_lang.formats.header import Header, check_finite
from orani_lang.formats.result_table import (
    read_result_sheets,
    write_result_csv,
    write_result_workbook,
)
from orani_lang.formats.result_types import Results, VariableResult
from orani_lang.formats.sl4_reader import read_sl4
from orani_lang.formats.sl4_writer import write_sl4
from orani_lang.formats.workbook import WORKBOOK_SUFFIXES, read_workbook

__all__ = [
    "RESULT_SUFFIXES",
    "Results",
    "VariableResult",
    "read_results",
    "result_headers",
    "write_results",
]

RESULT_SUFFIXES = (".csv", ".xlsx", ".har", ".sl4")


def write_results(path: Path, results: Results) -> None:
    """Write results, whole or not at all. A result that is not a finite number is refused."""
    shown, suffix = destination(path), path.suffix.lower()
    if suffix not in RESULT_SUFFIXES:
        hint = f"End the name with one of {', '.join(RESULT_SUFFIXES)}."
        raise DataError("cannot tell what kind of results file to write", shown, hint)
    for variable in results.variables:
        for part in _parts(variable, results):
            check_finite(part, shown)
    if suffix == ".csv":
        write_result_csv(path, results)
    elif suffix == ".xlsx":
        write_result_workbook(path, results)
    elif suffix == ".sl4":
        write_sl4(path, results)
    else:
        write_har(path, result_headers(results))


def read_results(path: Path, place: Place = None) -> Results:
    """A results table in CSV or a workbook, or else an SL4 file."""
    suffix = path.suffix.lower()
    if suffix != ".csv" and suffix not in WORKBOOK_SUFFIXES:
        return read_sl4(path, place)
    sheets = [read_csv(path, place)] if suffix == ".csv" else read_workbook(path, place)
    results = read_result_sheets(sheets)
    if results is None:
        hint = "One has the columns variable, element and value."
        raise DataError("this is not a table of results", path, hint)
    return results


def result_headers(results: Results) -> list[Header]:
    """Numbered headers whose long names start with the variable's, as GEMPACK's SLTOHT makes.

    Totals come first. Subtotals and levels follow, named like x/1, x/before and x/after.
    """
    parts = [list(_parts(variable, results)) for variable in results.variables]
    ordered = [part[0] for part in parts] + [extra for part in parts for extra in part[1:]]
    return [
        Header(f"{number:04}", part.values, part.axes, part.long_name, part.coefficient)
        for number, part in enumerate(ordered, 1)
    ]


def _parts(variable: VariableResult, results: Results) -> Iterator[Header]:
    parts = [
        ("", variable.label, variable.values),
        *(
            (f"/{k + 1}", name, variable.subtotals[k, ...])
            for k, name in enumerate(results.subtotal_names)
        ),
        ("/before", "level before the simulation", variable.before),
        ("/after", "level after the simulation", variable.after),
    ]
    for suffix, label, values in parts:
        if values is not None:
            name = variable.name + suffix
            long_name = f"{name} # {label} #" if label else name
            yield Header(name, values, variable.axes, long_name, "" if suffix else name)
