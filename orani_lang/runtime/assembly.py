"""Evaluate the equations' terms into sparse matrices whose pattern is kept between passes."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from orani_lang.chunks import gather
from orani_lang.runtime import selection
from orani_lang.runtime.frame import Frame
from orani_lang.runtime.layout import Layout
from orani_lang.runtime.program import Equation, Floats, Integers, Mask, Term, Value
from orani_lang.runtime.workspace import Workspace

# A conditional term keeps only its nonzero entries if it is at least this large and this empty.
_COMPRESS_FROM, _COMPRESS_BELOW = 2_000, 0.3

UNUSED = -1


class System(NamedTuple):
    """endogenous @ results + shocked @ shocks = 0"""

    endogenous: csr_array
    shocked: csr_array


class TermEntries:
    """One term's entries: one for each row and each combination of the summed indices."""

    def __init__(self, equation: Equation, term: Term, workspace: Workspace) -> None:
        self.equation, self.term = equation, term
        self.frame: Frame = workspace.root.over_all(equation.over + term.summed)
        self.support: Mask | None = None  # where a compressed term has ever been nonzero
        self.needed: Mask | None = None  # where its column is in use, unless that is everywhere
        self._invalid: tuple[tuple[Mask, str], ...] = ()

    def components(self) -> Integers:
        sets = self.frame.workspace.sets_of(self.term.variable)
        numbers, self._invalid = selection.components(self.frame, sets, self.term.arguments)
        return numbers

    def rows(self) -> Integers:
        shape = self.frame.shape[len(self.term.summed) :]
        return np.arange(math.prod(shape), dtype=np.int32).reshape(shape)

    def evaluate(self) -> Value:
        """Arithmetic faults in the columns of unshocked exogenous variables do not count."""
        workspace, value = self.frame.workspace, self.term.coefficient
        workspace.span = self.equation.span
        if callable(value):
            with self._where_needed():
                value = value(self.frame)
        for invalid, reason in self._invalid:
            self.frame.refuse(invalid & (value != 0), reason)
        return value

    def require_finite(self) -> None:
        value = self.evaluate()
        with self._where_needed():
            self.frame.require_finite(
                value, f"the coefficient of {self.term.variable} is not finite"
            )

    def _where_needed(self) -> AbstractContextManager[object]:
        return (
            nullcontext() if self.needed is None else self.frame.workspace.only_where(self.needed)
        )


class _Part(NamedTuple):
    """The entries of one term that go to one matrix."""

    entries: TermEntries
    chosen: tuple[Integers, ...] | None  # None is all of them
    target: Floats

    def fill(self, value: Value) -> None:
        if self.chosen is None:
            self.target[...] = value
        else:
            self.target[...] = np.broadcast_to(value, self.entries.frame.shape)[self.chosen]


class _Matrix:
    """Entries are filled term by term, and one gather then puts them in row order."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._shape = shape
        self._pending: list[
            tuple[TermEntries, tuple[Integers, ...] | None, Integers, Integers]
        ] = []

    def add(self, entries: TermEntries, rows: Integers, columns: Integers, mask: Mask) -> None:
        if mask.all():
            self._pending.append((entries, None, rows, columns))
        elif mask.any():
            shape = entries.frame.shape
            chosen = np.nonzero(np.broadcast_to(mask, shape))
            rows, columns = (np.broadcast_to(side, shape)[chosen] for side in (rows, columns))
            self._pending.append((entries, chosen, rows, columns))

    def finish(self) -> Iterator[_Part]:
        shapes = [rows.shape if chosen else e.frame.shape for e, chosen, rows, _ in self._pending]
        count = sum(map(math.prod, shapes))
        index: Any = np.int32 if count < 2**31 - 1 else np.int64
        self._values = np.empty(count)
        all_rows, all_columns, start = np.empty(count, index), np.empty(count, index), 0
        for (entries, chosen, rows, columns), shape in zip(self._pending, shapes, strict=True):
            where = slice(start, start := start + math.prod(shape))
            all_rows[where].reshape(shape)[...] = rows
            all_columns[where].reshape(shape)[...] = columns
            yield _Part(entries, chosen, self._values[where].reshape(shape))
        self._pending.clear()
        # Transposing a matrix with one entry in each column is a counting sort by row.
        by_entry: Any = (all_columns, all_rows, np.arange(count + 1, dtype=index))
        by_row = csc_array(by_entry, (self._shape[0], count)).tocsr()
        self._order = by_row.indices
        self._matrix = csr_array((np.empty(count), by_row.data, by_row.indptr), self._shape)

    def is_finite(self) -> bool:
        return math.isfinite(self._values.sum())

    def gathered(self) -> csr_array:
        gather(self._values, self._order, self._matrix.data)
        return self._matrix


class Assembler:
    """`columns` gives each variable component's column: endogenous ones first, or UNUSED."""

    def __init__(
        self, workspace: Workspace, variables: Layout, equations: Layout, columns: Integers
    ) -> None:
        self._workspace, self._variables, self._equations = workspace, variables, equations
        self._columns = columns
        self._width = int(columns.max(initial=UNUSED)) + 1
        used = {name for name, block in variables.items() if (columns[block.where] >= 0).any()}
        self._terms = [
            entries
            for equation in workspace.program.equations
            for term in equation.terms
            if term.variable in used
            and (entries := TermEntries(equation, term, workspace)).frame.size
        ]
        self._parts: dict[TermEntries, list[_Part]] | None = None

    def assemble(self, endogenous: int) -> System:
        """The matrices are overwritten by the next call."""
        with self._workspace.phase(formulas=False):
            while self._parts is None or not self._fill(self._parts):
                self._lay_out(endogenous)
            if not all(matrix.is_finite() for matrix in self._matrices):
                for entries in self._parts:
                    entries.require_finite()
        return System(*(matrix.gathered() for matrix in self._matrices))

    def _fill(self, parts: dict[TermEntries, list[_Part]]) -> bool:
        """False if an entry has appeared outside the pattern."""
        for entries, targets in parts.items():
            value = entries.evaluate()
            if entries.support is not None and np.any((value != 0) & ~entries.support):
                return False
            for part in targets:
                part.fill(value)
        return True

    def _lay_out(self, endogenous: int) -> None:
        height = self._equations.size
        self._matrices = _Matrix((height, endogenous)), _Matrix((height, self._width - endogenous))
        self._parts = {}
        for entries in self._terms:
            self._workspace.span = entries.equation.span
            columns = self._columns[
                self._variables[entries.term.variable].start + entries.components()
            ]
            needed = np.asarray(columns != UNUSED)
            if not needed.any():
                continue
            entries.needed = None if needed.all() else needed
            kept = self._support(entries)
            if entries.support is not None:
                self._parts[entries] = []  # watched for new entries, even if it has none yet
            rows = entries.rows() + self._equations[entries.equation.name].start
            is_shocked = np.asarray(columns >= endogenous)
            self._matrices[0].add(entries, rows, columns, needed & ~is_shocked & kept)
            if is_shocked.any():
                self._matrices[1].add(entries, rows, columns - endogenous, is_shocked & kept)
        for matrix in self._matrices:
            for part in matrix.finish():
                if callable(part.entries.term.coefficient):
                    self._parts.setdefault(part.entries, []).append(part)
                else:
                    part.fill(part.entries.evaluate())

    def _support(self, entries: TermEntries) -> Value:
        if entries.term.conditional and entries.frame.size >= _COMPRESS_FROM:
            nonzero = np.asarray(entries.evaluate() != 0)
            if entries.support is not None:
                nonzero = nonzero | entries.support
            entries.support = nonzero if nonzero.mean() < _COMPRESS_BELOW else None
        return True if entries.support is None else entries.support
