"""Databases and results as plain text, for a terminal."""

from collections.abc import Iterator, Sequence
from itertools import islice, product
from math import prod
from typing import Any

import numpy as np
import numpy.typing as npt

from orani_lang.diagnostics import DataError, did_you_mean
from orani_lang.formats.compare import size_text
from orani_lang.formats.header import Axis, Database, Header, element_labels
from orani_lang.formats.results import Results, VariableResult

# One label for each dimension that is narrowed to it, and None for the others.
Selection = Sequence[str | None]

_MATRIX_WIDTH = 120


def figure(number: Any) -> str:
    """Seven digits, which is all that single precision has."""
    if isinstance(number, int | np.integer):
        return str(number)
    return f"{number + 0.0:.0f}" if 1e7 <= abs(number) < 1e12 else f"{number + 0.0:.7g}"


def aligned(rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> Iterator[str]:
    """Rows as columns of text. Those numbered in `right` are set flush right.

    A column with nothing under its title is left out.
    """
    used = [len(rows) == 1 or any(column[1:]) for column in zip(*rows, strict=True)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (
            cell.rjust(width) if k in right else cell.ljust(width)
            for k, (cell, width) in enumerate(zip(row, widths, strict=True))
            if used[k]
        )
        yield printable("  ".join(cells).rstrip())


def printable(text: str) -> str:
    """Text from a file, without the control codes that could disturb a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def database_contents(database: Database) -> Iterator[str]:
    rows = [["Header", "Type", "Size", "Sets", "Total", "Coefficient", "Long name"]]
    for header in database.values():
        values = header.values
        kind = {"U": "text", "f": "real"}.get(values.dtype.kind, "integer")
        with np.errstate(all="ignore"):
            total = "" if header.is_text else figure(values.sum(dtype=np.float64))
        about = _sets(header.axes), total, header.coefficient, header.long_name
        rows.append([header.name, kind, size_text(values.shape), *about])
    return aligned(rows, right=[4])


def results_contents(results: Results) -> Iterator[str]:
    yield from map(printable, results.description.strip().splitlines())
    for number, name in enumerate(results.subtotal_names, 1):
        yield printable(f"Subtotal {number}: {name}")
    if results.description.strip() or results.subtotal_names:
        yield ""
    rows = [["Variable", "Size", "Sets", "Least", "Greatest", "Closure", "Label"]]
    for variable in results.variables:
        known = np.ravel(variable.values)[~np.isnan(np.ravel(variable.values))]
        extremes = [figure(known.min()), figure(known.max())] if known.size else ["", ""]
        closure = _closure(variable.exogenous, variable.shocked)
        shape = size_text(variable.values.shape)
        rows.append(
            [variable.name, shape, _sets(variable.axes), *extremes, closure, variable.label]
        )
    yield from aligned(rows, right=[3, 4])


def _closure(exogenous: npt.NDArray[np.bool_], shocked: npt.NDArray[np.bool_]) -> str:
    if shocked.any():
        return "shocked"
    return "" if not exogenous.any() else "exogenous" if exogenous.all() else "partly exogenous"


def _sets(axes: Sequence[Axis]) -> str:
    return "*".join(axis.name or "?" for axis in axes) if any(a.name for a in axes) else ""


def header_values(header: Header, selection: Selection, limit: int | None) -> Iterator[str]:
    sets = f"({_sets(header.axes)})" if _sets(header.axes) else ""
    yield printable(f"{header.name}{sets}  {header.long_name}".rstrip())
    chosen = _chosen(header, selection)
    if header.is_text and not header.axes:
        strings = header.values[list(chosen[0])].tolist()
        yield from map(printable, strings[:limit])
        yield from _rest(len(strings), limit)
        return
    free = [k for k, elements in enumerate(chosen) if len(elements) != 1]
    if len(free) == 2 and all(chosen) and len(chosen[free[1]]) < _MATRIX_WIDTH:
        down, across = (chosen[k] for k in free)
        block = header.values[np.ix_(*(p[:limit] if p is down else p for p in chosen))]
        corner = "\\".join(_titles(header)[k] for k in free)
        rows = [[corner, *(_label(header, free[1], j) for j in across)]]
        for i, row in zip(down, block.reshape(-1, len(across)), strict=False):
            rows.append([_label(header, free[0], i), *map(figure, row)])
        lines = list(aligned(rows, right=range(1, len(across) + 1)))
        if len(lines[0]) <= _MATRIX_WIDTH:
            yield from lines
            yield from _rest(len(down), limit)
            return
    yield from _long_form(header, chosen, [("value", header.values)], limit)


def variable_values(
    variable: VariableResult, subtotal_names: Sequence[str], selection: Selection, limit: int | None
) -> Iterator[str]:
    sets = f"({_sets(variable.axes)})" if _sets(variable.axes) else ""
    yield printable(f"{variable.name}{sets}  {variable.label}".rstrip())
    columns: list[tuple[str, npt.NDArray[Any]]] = [("value", variable.values)]
    columns += [(name, variable.subtotals[k, ...]) for k, name in enumerate(subtotal_names)]
    if variable.before is not None and variable.after is not None:
        columns += [("before", variable.before), ("after", variable.after)]
    if variable.exogenous.any():
        status = np.where(variable.exogenous, "exogenous", "")
        columns.append(("closure", np.where(variable.shocked, "shocked", status)))
    header = Header(variable.name, variable.values, variable.axes)
    yield from _long_form(header, _chosen(header, selection), columns, limit)


def _titles(header: Header) -> list[str]:
    names = [axis.name for axis in header.axes] or [""] * header.values.ndim
    return [name or f"#{k}" for k, name in enumerate(names, 1)]


def _chosen(header: Header, selection: Selection) -> list[Sequence[int]]:
    """The positions to show along each dimension."""
    shape = header.values.shape
    if selection and len(selection) != len(shape):
        message = f"{header.name} has {len(shape)} indices, not {len(selection)}"
        raise DataError(message, hint=f"Its sets are {_sets(header.axes)}." if header.axes else "")
    chosen: list[Sequence[int]] = [range(length) for length in shape]
    for k, wanted in enumerate(selection):
        axis = header.axes[k] if header.axes else Axis("", None)
        key = (wanted or "").casefold()
        found = [i for i, label in enumerate(axis.labels or ()) if label.casefold() == key]
        if axis.labels is None and key.isdecimal() and int(key) - 1 in chosen[k]:
            found = [int(key) - 1]
        if key and found:
            chosen[k] = found
        elif key and key != axis.name.casefold():
            where = f"the set {axis.name}" if axis.name else f"that index of {header.name}"
            raise DataError(
                f"{wanted} is not in {where}", hint=did_you_mean(key, axis.labels or ())
            )
    return chosen


def _label(header: Header, axis: int, position: int) -> str:
    return element_labels(header.axes[axis : axis + 1], [position])[0]


def _long_form(
    header: Header,
    chosen: list[Sequence[int]],
    columns: Sequence[tuple[str, npt.NDArray[Any]]],
    limit: int | None,
) -> Iterator[str]:
    rows = [[*_titles(header), *(title for title, _ in columns)]]
    for index in islice(product(*(positions[:limit] for positions in chosen)), limit):
        cells = (array[index] for _, array in columns)
        texts = (cell if isinstance(cell, str) else figure(cell) for cell in cells)
        rows.append([*element_labels(header.axes, index), *texts])
    numeric = [k for k, (_, a) in enumerate(columns, len(chosen)) if a.dtype.kind != "U"]
    yield from aligned(rows, right=numeric)
    yield from _rest(prod(map(len, chosen)), limit)


def _rest(count: int, limit: int | None) -> Iterator[str]:
    if limit is not None and count > limit:
        yield f"... and {count - limit:,} more rows; --all shows them"
