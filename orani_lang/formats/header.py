"""The labelled array that every data format reads and writes."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy.typing as npt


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


# Headers by upper-case name, in the file's order.
Database = dict[str, Header]
