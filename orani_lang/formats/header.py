"""The labelled array that every data format reads and writes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from orani_lang.diagnostics import DataError, Place


class Axis(NamedTuple):
    """One dimension: the set's name, and its elements where the file names them."""

    name: str
    labels: tuple[str, ...] | None


@dataclass(frozen=True)
class Header:
    """One array of a database.

    `values` holds reals, integers, or a vector of strings (a set or a mapping). `axes` is
    empty for a scalar or an unlabelled array, and otherwise has one entry per dimension.
    """

    name: str
    values: npt.NDArray[Any]
    axes: tuple[Axis, ...] = ()
    long_name: str = ""
    coefficient: str = ""
    # A table's rows come in any order, so its labels say where each value goes.
    # In a HAR file the position does, and the labels are only a check.
    by_label: bool = False

    @property
    def is_text(self) -> bool:
        return self.values.dtype.kind == "U"

    @property
    def is_labelled(self) -> bool:
        return any(axis.labels is not None for axis in self.axes)


# Headers by upper-case name, in the file's order.
Database = dict[str, Header]


def element_labels(axes: Sequence[Axis], index: Sequence[int]) -> list[str]:
    """The labels at an index, with positions counted from 1 where there are none."""
    lists = [axis.labels for axis in axes] or [None] * len(index)
    return [labels[i] if labels else str(i + 1) for labels, i in zip(lists, index, strict=True)]


def element_name(name: str, axes: Sequence[Axis], index: Sequence[int]) -> str:
    """One element as a message shows it: V(food,dom)."""
    return f"{name}({','.join(element_labels(axes, index))})" if index else name


def check_finite(header: Header, place: Place) -> None:
    if header.values.dtype.kind == "f" and not np.isfinite(header.values).all():
        index = tuple(np.argwhere(~np.isfinite(header.values))[0])
        element = element_name(header.name, header.axes, index)
        raise DataError(f"{element} is {header.values[index]}, which is not a number", place)


def check_writable(headers: Iterable[Header], place: Place) -> list[Header]:
    """The headers as a list, once it is sure that a file of them can be read back."""
    checked: Database = {}
    for header in headers:
        name, shape = header.name, header.values.shape
        if not name.strip() or not name.isprintable():
            raise DataError(f"{name!r} cannot be the name of a header", place)
        if name.strip().upper() in checked:
            raise DataError(f'two headers are named "{name}"', place)
        if header.axes and (
            len(header.axes) != len(shape)
            or any(
                axis.labels is not None and len(axis.labels) != length
                for axis, length in zip(header.axes, shape, strict=True)
            )
        ):
            raise DataError(f'the labels of header "{name}" do not fit its shape {shape}', place)
        checked[name.strip().upper()] = header
    return list(checked.values())
