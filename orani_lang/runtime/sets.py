"""Ordered sets of labels, and the operations that build one from others."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from orani_lang import limits
from orani_lang.diagnostics import some_of
from orani_lang.formats.header import Axis
from orani_lang.runtime.program import Integers

_LONGEST_LABEL = 12


class SetFault(Exception):
    """The statement being run is to blame, and the caller knows where that is."""


class ElementSet:
    """Labels match whatever their letter case. Unnamed elements are labelled by number."""

    def __init__(self, name: str, labels: Iterable[str], named: bool = True) -> None:
        self.name = name
        self.labels = tuple(labels)
        self.named = named

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def _lookup(self) -> dict[str, int]:
        return {label.lower(): position for position, label in enumerate(self.labels)}

    @property
    def axis(self) -> Axis:
        return Axis(self.name, self.labels if self.named else None)

    def position(self, label: str) -> int:
        """From 0, or -1 for a label that is not here."""
        return self._lookup.get(label.lower(), -1)

    def positions(self, labels: Iterable[str]) -> Integers:
        if labels == self.labels:
            return np.arange(len(self), dtype=np.intp)
        return np.array([self._lookup.get(label.lower(), -1) for label in labels], np.intp)

    def among(self, other: "ElementSet") -> list[str]:
        return [label for label in self.labels if other.position(label) >= 0]

    def outside(self, other: "ElementSet") -> list[str]:
        return [label for label in self.labels if other.position(label) < 0]

    def repeats(self) -> list[str]:
        if len(self._lookup) == len(self.labels):
            return []
        return [label for at, label in enumerate(self.labels) if self.position(label) != at]


def check_size(size: float) -> int:
    if not (0 <= size <= limits.SET_SIZE and size == int(size)):
        raise SetFault(
            f"a set's size must be a whole number from 0 to {limits.SET_SIZE:,}, not {size:,.10g}"
        )
    return int(size)


def listed(*labels: str) -> ElementSet:
    return ElementSet("the list", labels)


def numbered(size: float) -> ElementSet:
    return ElementSet("", map(str, range(1, check_size(size) + 1)), named=False)


def periods(stem: str, first: float, last: float) -> ElementSet:
    start = check_size(first)
    return ElementSet("", (f"{stem}[{start + n}]" for n in range(check_size(last - first + 1))))


def combine(operator: str, left: ElementSet, right: ElementSet) -> ElementSet:
    if operator == "+" and (shared := left.among(right)):
        raise SetFault(
            f"'+' joins sets with nothing in common, but {left.name} and {right.name} "
            f"share {some_of(shared)}; 'union' allows that"
        )
    if operator == "-" and (stray := right.outside(left)):
        raise SetFault(
            f"'-' needs {right.name} to lie within {left.name}, which lacks {some_of(stray)}; "
            "'\\' allows that"
        )
    match operator:
        case "+" | "union":
            labels = [*left.labels, *right.outside(left)]
        case "intersect":
            labels = left.among(right)
        case "x":
            labels = _product(left, right)
        case _:
            labels = left.outside(right)
    return ElementSet(f"{left.name} {operator} {right.name}", labels)


def _product(left: ElementSet, right: ElementSet) -> list[str]:
    check_size(len(left) * len(right))
    first, second = (max(map(len, factor.labels), default=0) for factor in (left, right))
    room = _LONGEST_LABEL - 1
    if first + second <= room:
        widths = first, second
    elif min(first, second) <= 5:
        widths = (first, room - first) if first <= 5 else (room - second, second)
    else:
        widths = 6, 5
    firsts, seconds = map(_shortened, (left, right), widths)
    return [f"{a}_{b}" for b in seconds for a in firsts]


def _shortened(members: ElementSet, width: int) -> Sequence[str]:
    """GEMPACK keeps short names distinct by starting each with the set's initial and a number."""
    if all(len(label) <= width for label in members.labels):
        return members.labels
    stems = (f"{members.name[0]}{n}" for n in range(1, len(members) + 1))
    return [
        (s + label)[: max(width, len(s))] for s, label in zip(stems, members.labels, strict=True)
    ]


def component_name(name: str, sets: Sequence[ElementSet], component: int) -> str:
    """Such as x("food","usa"). Components count from 0, with the first index running fastest."""
    labels = []
    for members in sets:
        component, position = divmod(component, len(members))
        labels.append(f'"{members.labels[position]}"')
    return f"{name}({','.join(labels)})" if labels else name
