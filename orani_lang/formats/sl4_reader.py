"""Reading GEMPACK solution (SL4) files: HAR files whose headers point into one another."""

from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

from orani_lang.diagnostics import DataError, Place
from orani_lang.formats.har import read_har
from orani_lang.formats.header import Axis, Database
from orani_lang.formats.limits import MAX_RANK, SizeBudget
from orani_lang.formats.result_types import Results, VariableResult

_KINDS = {"U": "text", "i": "integers", "f": "reals"}


def read_sl4(path: Path, place: Place = None) -> Results:
    """Every variable that the file has results for. Values stay in single precision."""
    database = read_har(path, place)
    if "VARS" not in database or "CUMS" not in database:
        hint = "It lacks the headers VARS and CUMS, which hold the variables and their results."
        raise DataError("this is a HAR file, but not a solution with total results", path, hint)
    return _Solution(database, path).results()


class _Solution:
    def __init__(self, database: Database, path: Path) -> None:
        self._database = database
        self._path = path
        self._names = self._texts("VARS")
        self._count = len(self._names)

    def results(self) -> Results:
        axes, shapes = self._shapes()
        sizes = [prod(shape) for shape in shapes]
        if sizes != self._integers("VNCP", self._count):
            raise self._damaged("VNCP", "does not match the sizes of the sets")
        subtotal_names, subtotals, members = self._subtotals()
        budget = SizeBudget()
        for name, shape in zip(self._names, shapes, strict=True):
            budget.spend(name, (*shape, 1 + len(subtotal_names)), self._path)
        exogenous, reported, shocked = (
            self._components(counts, self._array(counts, "i"), self._array(lists, "i"), sizes)
            for counts, lists in (("OREX", "OREL"), ("CMND", "CMNL"), ("SHCK", "SHCL"))
        )
        in_subtotal = [self._components("001C", *member, sizes) for member in members]
        result_starts, shock_starts = (self._integers(h, self._count) for h in ("PCUM", "PSHK"))
        labels, kinds = (self._texts(header, self._count) for header in ("VCLB", "VCTP"))
        level_starts = self._level_starts(sizes)
        columns = [self._array("CUMS", "f"), *subtotals]
        shocks = self._array("SHOC", "f")

        variables = []
        for v, (name, shape, size) in enumerate(zip(self._names, shapes, sizes, strict=True)):
            if size and not exogenous[v].any() and not reported[v].any():
                continue
            grid = np.full((len(columns), size), np.nan, np.float32)
            grid[:, exogenous[v]] = 0
            grid[0, shocked[v]] = self._run("PSHK", shocks, shock_starts[v], shocked[v].sum())
            for row, member in zip(grid[1:], in_subtotal, strict=True):
                np.copyto(row, grid[0], where=member[v] & shocked[v])
            for row, column in zip(grid, columns, strict=True):
                row[reported[v]] = self._run("PCUM", column, result_starts[v], reported[v].sum())
            shaped = np.moveaxis(grid.T.reshape((*shape, len(columns)), order="F"), -1, 0)
            before, after = (self._levels(h, level_starts[v], shape) for h in ("LEVB", "LEVA"))
            variables.append(
                VariableResult(
                    name,
                    labels[v].strip(),
                    axes[v],
                    is_change=kinds[v] == "c",
                    values=shaped[0, ...],
                    exogenous=exogenous[v].reshape(shape, order="F"),
                    shocked=shocked[v].reshape(shape, order="F"),
                    subtotals=shaped[1:],
                    before=before,
                    after=after,
                )
            )
        return Results(variables, subtotal_names, *map(self._document, ("VDSC", "TBFL", "CMDF")))

    def _shapes(self) -> tuple[list[tuple[Axis, ...]], list[tuple[int, ...]]]:
        names = self._texts("STNM")
        lengths, starts = (self._integers(header, len(names)) for header in ("SSZ", "ELAD"))
        elements = self._array("STEL", "U")
        sets = [
            Axis(name, tuple(self._run("ELAD", elements, start, length).tolist()))
            if status == "k" and (start or not length)
            else Axis(name, None)
            for name, length, start, status in zip(
                names, lengths, starts, self._texts("ELST", len(names)), strict=True
            )
        ]
        ranks = self._integers("VCNA", self._count)
        if not all(0 <= rank <= MAX_RANK for rank in ranks) or min(lengths, default=0) < 0:
            raise self._damaged("VCNA", "or SSZ holds an impossible size")
        numbers = self._integers("VCAR", sum(ranks))
        if not all(1 <= number <= len(sets) for number in numbers):
            raise self._damaged("VCAR", "names a set that is not there")
        remaining = iter(numbers)
        arguments = [[next(remaining) - 1 for _ in range(rank)] for rank in ranks]
        return (
            [tuple(sets[s] for s in chosen) for chosen in arguments],
            [tuple(lengths[s] for s in chosen) for chosen in arguments],
        )

    def _subtotals(self) -> tuple[list[str], list[Any], list[tuple[Any, Any]]]:
        """Their names, their results, and the counts and lists of the shocks in each."""
        if "STLS" not in self._database:
            return [], [], []
        count, length = self._integers("STLS", 2)
        names = [name.strip() for name in self._texts("STDS", count)]
        # A numbered header may hold several subtotals, one after another.
        numbers = [f"{n:03}" for n in range(1, count + 1) if f"{n:03}S" in self._database]
        results, counts, lists = (
            np.concatenate([np.zeros(0, kind), *(self._array(n + part, kind) for n in numbers)])
            for part, kind in (("S", "f"), ("C", "i"), ("L", "i"))
        )
        listed = self._integers("STNL", count)
        expected = count * length, count * self._count, sum(listed)
        if min([length, *listed]) < 0 or (len(results), len(counts), len(lists)) != expected:
            raise self._damaged("STLS", "does not match the subtotals that are there")
        members = zip(
            counts.reshape(count, self._count), np.split(lists, np.cumsum(listed)), strict=False
        )
        return names, list(results.reshape(count, length)), list(members)

    def _components(
        self, header: str, counts: npt.NDArray[Any], lists: npt.NDArray[Any], sizes: list[int]
    ) -> list[npt.NDArray[np.bool_]]:
        """A mask for each variable. Only a partly covered one has its components listed."""
        if len(counts) != len(sizes):
            raise self._damaged(header, "does not have an entry for each variable")
        masks = []
        start = 1
        for count, size in zip(counts.tolist(), sizes, strict=True):
            mask = np.full(size, count == size)
            if count not in (0, size):
                chosen = self._run(header, lists, start, count)
                if not 1 <= chosen.min() <= chosen.max() <= size or (np.diff(chosen) <= 0).any():
                    raise self._damaged(header, "lists components out of range or out of order")
                mask[chosen - 1] = True
                start += count
            masks.append(mask)
        return masks

    def _level_starts(self, sizes: list[int]) -> list[int | None]:
        if not self._database.keys() >= {"LVOK", "LEVB", "LEVA"}:
            return [None] * self._count
        known = [flag == "y" for flag in self._texts("LVOK", self._count)]
        if "PLEV" in self._database:
            starts = self._integers("PLEV", self._count)
        else:
            starts = np.cumsum([1, *np.multiply(sizes, known)]).tolist()
        return [start if is_known else None for start, is_known in zip(starts, known, strict=False)]

    def _levels(self, header: str, start: int | None, shape: tuple[int, ...]) -> Any:
        if start is None:
            return None
        levels = self._run("PLEV", self._array(header, "f"), start, prod(shape))
        return levels.reshape(shape, order="F")

    def _document(self, header: str) -> str:
        return "\n".join(self._texts(header)) if header in self._database else ""

    def _run(
        self, header: str, array: npt.NDArray[Any], start: int, count: int
    ) -> npt.NDArray[Any]:
        """`count` entries from a pointer that counts from 1."""
        if count and not (count > 0 and 1 <= start <= len(array) - int(count) + 1):
            raise self._damaged(header, "points outside its data")
        return array[start - 1 : start - 1 + count] if count else array[:0]

    def _array(self, header: str, kind: str, least: int | None = None) -> npt.NDArray[Any]:
        if header not in self._database:
            raise self._damaged(header, "is missing")
        values = self._database[header].values.ravel("F")
        if values.dtype.kind != kind:
            raise self._damaged(header, f"does not hold {_KINDS[kind]}")
        if least is not None and not 0 <= least <= len(values):
            raise self._damaged(header, f"has {len(values):,} entries where {least:,} are needed")
        return values[:least]

    def _integers(self, header: str, count: int) -> list[int]:
        integers: list[int] = self._array(header, "i", count).tolist()
        return integers

    def _texts(self, header: str, count: int | None = None) -> list[str]:
        texts: list[str] = self._array(header, "U", count).tolist()
        return texts

    def _damaged(self, header: str, problem: str) -> DataError:
        return DataError(f"this solution file is damaged: header {header} {problem}", self._path)
