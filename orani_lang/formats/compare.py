"""Comparing two databases or two sets of results, element by element."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from orani_lang.diagnostics import some_of
from orani_lang.formats.header import Axis, Database, Header, element_labels, element_name
from orani_lang.formats.results import Results
from orani_lang.formats.table_index import are_distinct


class Difference(NamedTuple):
    """`size` is what differences are ranked by."""

    size: float
    element: str
    first: float
    second: float


@dataclass
class Comparison:
    """`largest` holds the greatest differences. `remarks` holds those that have no size."""

    compared: int = 0
    differing: int = 0
    differing_arrays: list[str] = field(default_factory=list)
    largest: list[Difference] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Comparer:
    """Numbers agree if they differ by at most `tolerance` times the larger of them and 1."""

    names: tuple[str, str]
    tolerance: float = 0.0
    relative: bool = False
    top: int = 20

    def compare(self, first: Database | Results, second: Database | Results) -> Comparison:
        sides = [_arrays(first, like=second), _arrays(second, like=first)]
        found = Comparison()
        for name, side, other in zip(self.names, sides, reversed(sides), strict=True):
            if alone := [array.name for key, array in side.items() if key not in other]:
                found.remarks.append(f"Only in {name}: {some_of(alone, 30)}")
        for key, array in sides[0].items():
            if key in sides[1]:
                self._compare_arrays(array, sides[1][key], found)
        if isinstance(first, Results) and isinstance(second, Results):
            self._compare_subtotals(first, second, found)
        found.remarks = list(dict.fromkeys(found.remarks))
        found.largest = sorted(found.largest, key=lambda d: -d.size)[: self.top]
        return found

    def _compare_subtotals(self, first: Results, second: Results, found: Comparison) -> None:
        sides = _subtotals(first), _subtotals(second)
        for file, side, other in zip(self.names, sides, reversed(sides), strict=True):
            if alone := [name for key, (name, _) in side.items() if key not in other]:
                found.remarks.append(f"Subtotals only in {file}: {some_of(alone)}")
        others = {variable.name.upper(): variable for variable in second.variables}
        for key, (name, k) in sides[0].items():
            for a in first.variables if key in sides[1] else ():
                if b := others.get(a.name.upper()):
                    # Whatever differs in shape or labels was remarked on with the totals.
                    pair = self._aligned(
                        Header(f"{a.name}[{name}]", a.subtotals[k, ...], a.axes),
                        Header(b.name, b.subtotals[sides[1][key][1], ...], b.axes),
                        Comparison(),
                    )
                    if pair:
                        self._compare_numbers(*pair, found)

    def _compare_arrays(self, first: Header, second: Header, found: Comparison) -> None:
        if first.is_text != second.is_text:
            text_in = self.names[second.is_text]
            found.remarks.append(f"{first.name} holds text in {text_in}, and numbers in the other")
        elif first.is_text and not (first.is_labelled and second.is_labelled):
            self._compare_lists(first.name, first.values.tolist(), second.values.tolist(), found)
        elif aligned := self._aligned(first, second, found):
            (self._compare_text if first.is_text else self._compare_numbers)(*aligned, found)

    def _compare_lists(
        self, name: str, first: Sequence[str], second: Sequence[str], found: Comparison
    ) -> None:
        keys = [[text.casefold() for text in side] for side in (first, second)]
        if keys[0] == keys[1]:
            return
        if are_distinct(first) and are_distinct(second):
            for file, side, other in zip(self.names, (first, second), keys[::-1], strict=True):
                known = set(other)
                if alone := [text for text in side if text.casefold() not in known]:
                    found.remarks.append(f"{name}: only {file} has {some_of(alone)}")
            shared = set(keys[0]) & set(keys[1])
            if [k for k in keys[0] if k in shared] != [k for k in keys[1] if k in shared]:
                found.remarks.append(f"{name}: the elements are in another order")
        elif len(first) != len(second):
            found.remarks.append(f"{name} has {len(first):,} entries against {len(second):,}")
        else:
            self._compare_text(Header(name, np.array(first)), Header(name, np.array(second)), found)

    def _compare_text(self, first: Header, second: Header, found: Comparison) -> None:
        pairs = enumerate(zip(first.values.tolist(), second.values.tolist(), strict=True))
        changes = [
            f'{element_labels(first.axes, [i])[0]} is "{a}" against "{b}"'
            for i, (a, b) in pairs
            if a.casefold() != b.casefold()
        ]
        if changes:
            found.remarks.append(f"{first.name}: {some_of(changes, 3)}")

    def _aligned(
        self, first: Header, second: Header, found: Comparison
    ) -> tuple[Header, Header] | None:
        """Both arrays over the elements they share: by label where both have them."""
        shapes = first.values.shape, second.values.shape
        mismatch = f"{first.name} has the size {' against '.join(map(size_text, shapes))}"
        rank = max(map(len, shapes))
        if any(length != 1 for shape in shapes for length in shape[min(map(len, shapes)) :]):
            found.remarks.append(mismatch)
            return None
        first, second = _padded(first, rank), _padded(second, rank)
        a, b = first.values, second.values
        axes = []
        for k, (left, right) in enumerate(zip(first.axes, second.axes, strict=True)):
            name = left.name or right.name
            if left.labels is None or right.labels is None or left.labels == right.labels:
                labels = left.labels or right.labels
            elif are_distinct(left.labels) and are_distinct(right.labels):
                where = f"Labels of {name}" if name else f"{first.name}, index {k + 1}"
                self._compare_lists(where, left.labels, right.labels, found)
                places = {label.casefold(): i for i, label in enumerate(right.labels)}
                shared = [i for i, label in enumerate(left.labels) if label.casefold() in places]
                labels = tuple(left.labels[i] for i in shared)
                a, b = a.take(shared, k), b.take([places[s.casefold()] for s in labels], k)
            else:
                self._compare_lists(f"Labels of {name}", left.labels, right.labels, found)
                labels = None
            axes.append(Axis(name, labels))
        if a.shape != b.shape:
            found.remarks.append(mismatch)
            return None
        return Header(first.name, a, tuple(axes)), Header(first.name, b, tuple(axes))

    def _compare_numbers(self, first: Header, second: Header, found: Comparison) -> None:
        a, b = (np.ravel(header.values).astype(np.float64) for header in (first, second))
        gaps = np.isnan(a), np.isnan(b)

        def element(position: int) -> str:
            index = np.unravel_index(position, first.values.shape)
            return element_name(first.name, first.axes, [int(i) for i in index])

        for file, gap, other in zip(self.names, gaps, reversed(gaps), strict=True):
            if len(missing := np.flatnonzero(gap & ~other)):
                more = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
                found.remarks.append(f"{file} has no number for {element(missing[0])}{more}")
        both = ~(gaps[0] | gaps[1])
        with np.errstate(all="ignore"):
            distance, scale = np.abs(a - b), np.maximum(np.abs(a), np.abs(b))
            differs = both & (a != b) & ~(distance / np.maximum(scale, 1) <= self.tolerance)
            # Single precision is no difference: it is all that one of the files can hold.
            if np.float32 in (first.values.dtype, second.values.dtype):
                differs &= a.astype(np.float32) != b.astype(np.float32)
            positions = np.flatnonzero(differs)
            sizes = distance[positions] / (scale[positions] if self.relative else 1)
        sizes[np.isnan(sizes)] = np.inf
        found.compared += int(both.sum())
        found.differing += len(positions)
        if len(positions):
            found.differing_arrays.append(first.name)
        for i in np.argsort(-sizes, kind="stable")[: self.top]:
            at = positions[i]
            found.largest.append(Difference(sizes[i], element(at), a[at], b[at]))


def size_text(shape: Sequence[int]) -> str:
    return " x ".join(map(str, shape)) or "1"


def _padded(header: Header, rank: int) -> Header:
    """A HAR file gives a vector of integers a second dimension of length 1."""
    values: npt.NDArray[Any] = header.values.reshape((*header.values.shape, *[1] * rank)[:rank])
    return replace(header, values=values, axes=(*header.axes, *[Axis("", None)] * rank)[:rank])


def _subtotals(results: Results) -> dict[str, tuple[str, int]]:
    """Each subtotal's name and position, by a key that ignores letter case."""
    names = results.subtotal_names
    names = names if are_distinct(names) else [f"{k} {name}" for k, name in enumerate(names, 1)]
    return {name.casefold(): (name, k) for k, name in enumerate(names)}


def _arrays(content: Database | Results, like: Database | Results) -> Database:
    if isinstance(content, Results):
        # A results table has no rows for a variable with no components.
        variables = (variable for variable in content.variables if variable.values.size)
        return {v.name.upper(): Header(v.name, v.values, v.axes) for v in variables}
    # Text headers named XX.. say when and by what a file was made.
    database = {k: h for k, h in content.items() if not (k.startswith("XX") and h.is_text)}
    if not isinstance(like, Results):
        return database
    # In a HAR file of results, each long name starts with the variable's name.
    variables_held: Database = {}
    for key, header in database.items():
        name = (header.long_name.split() or [header.name])[0]
        if "/" not in name and header.values.size:
            is_free = name.upper() not in variables_held
            variables_held[name.upper() if is_free else key] = replace(header, name=name)
    return variables_held
