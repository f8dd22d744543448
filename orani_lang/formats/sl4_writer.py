"""Writing GEMPACK solution (SL4) files, with the headers and field widths of real ones."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

from orani_lang.diagnostics import DataError
from orani_lang.formats.files import destination
from orani_lang.formats.har_names import cut
from orani_lang.formats.har_writer import (
    matrix_records,
    single_precision,
    text_records,
    write_records,
)
from orani_lang.formats.header import Axis
from orani_lang.formats.limits import MAX_RANK
from orani_lang.formats.result_types import Results, VariableResult
from orani_lang.version import __version__

_MOST_SUBTOTALS = 999
_LABEL_WIDTH = 80
# Every line of a text header is padded to the longest, so one huge line would swell the file.
_LONGEST_LINE = 1000

Records = Iterator[bytes]
Mask = npt.NDArray[np.bool_]


def write_sl4(path: Path, results: Results) -> None:
    shown = destination(path)
    if len(results.subtotal_names) > _MOST_SUBTOTALS:
        raise DataError(f"an SL4 file holds at most {_MOST_SUBTOTALS} subtotals", shown)
    for variable in results.variables:
        if variable.values.ndim > MAX_RANK:
            raise DataError(f"{variable.name} has more than {MAX_RANK} indices", shown)
    headers = chain(
        _provenance(results),
        _declarations(results.variables),
        _solution(results, shown),
        _levels(results.variables, shown),
    )
    write_records(path, chain.from_iterable(headers))


def _provenance(results: Results) -> Iterator[Records]:
    now = f"at {datetime.now():%H:%M:%S on %d-%b-%Y}"
    yield text_records("XXCR", "CREATION INFORMATION", [f"<orani-lang {__version__}>"], 70)
    yield text_records("XXCD", "CREATION INFORMATION", [now], 70)
    yield text_records("XXHS", "History", ["This Solution file was created", f" {now}"], 60)
    yield text_records("XXTD", "When this file was created", [now], 40)
    yield text_records("XXWT", "How this file is written", ["ha"], 2)
    yield _integers("XXNB", "Blanks before each data record", [4])
    yield text_records("XXPG", "Program which created this file", ["ORLANG"], 6)
    yield _integers("XXVN", "Solution file version number", [1])
    yield text_records("TBFL", "Lines of the TABLO Input file", _lines(results.model_text))
    yield text_records("STFL", "Lines of the STI file", [""])
    yield text_records("TSFN", "Names of the TAB and STI files", ["", ""], 256)
    yield text_records("CMDF", "Lines of the Command file", _lines(results.command_text))
    yield text_records("CMFN", "Name of the Command file", [""], 256)
    yield text_records("MODL", "Model name, version and identifier", ["", "1", ""], 60)
    yield text_records("VDSC", "Description of this simulation", _lines(results.description), 79)


def _lines(text: str) -> list[str]:
    return [
        line[start : start + _LONGEST_LINE]
        for line in text.split("\n")
        for start in range(0, len(line) or 1, _LONGEST_LINE)
    ]


def _declarations(variables: Sequence[VariableResult]) -> Iterator[Records]:
    sets: dict[tuple[Axis, int], int] = {}
    arguments = [
        sets.setdefault(key, len(sets) + 1)
        for variable in variables
        for key in zip(variable.axes, variable.values.shape, strict=True)
    ]
    names = [variable.name for variable in variables]
    ranks = [variable.values.ndim for variable in variables]
    labels = [cut(f" {variable.label}", _LABEL_WIDTH) for variable in variables]
    kinds = ["c" if variable.is_change else "p" for variable in variables]
    # GEMPACK lists all variables, and then those it has results for. Here they are the same.
    for name, rank, argument, status, kind, label, price_or_quantity in (
        ("VCNM", "VCNI", "VCSN", "VCS0", "VCT0", "VCL0", "VPQ0"),
        ("VARS", "VCNA", "VCAR", "VCST", "VCTP", "VCLB", "VPQT"),
    ):
        yield text_records(name, "Names of the variables", names, 15)
        yield _integers(rank, "Number of arguments of each variable", ranks)
        yield _integers(argument, "Set numbers of the arguments", arguments)
        yield text_records(status, "Status (c=in the condensed system)", ["c"] * len(names), 1)
        yield text_records(kind, "Types of the variables (p=%-change, c=change)", kinds, 1)
        yield text_records(label, "Labels of the variables", labels, _LABEL_WIDTH)
        yield text_records(price_or_quantity, "VPQ types (u=unspecified)", ["u"] * len(names), 1)
    yield _integers("VCSP", "Start of each variable's arguments", np.cumsum([1, *ranks])[:-1])
    yield _integers("VNCP", "Number of components", [v.values.size for v in variables])
    yield text_records("VCLE", "Names of levels values", [""] * len(names), 18)

    axes = [axis for axis, _ in sets]
    elements = [axis.labels or () for axis in axes]
    known = ["u" if axis.labels is None else "k" for axis in axes]
    yield text_records("STNM", "Names of the sets", [axis.name for axis in axes])
    yield _integers("SSZ", "Sizes of the sets", [size for _, size in sets])
    yield text_records("STLB", "Labels of the sets", [""] * len(axes), _LABEL_WIDTH)
    yield _integers("SIST", "Intertemporal set start positions", [0] * len(axes))
    yield text_records("STIM", "Intertemporal set element stems", [""] * len(axes), 6)
    yield text_records("ELST", "Whether sets have known elements (k=known)", known, 1)
    yield text_records("STEL", "Elements of the sets", list(chain.from_iterable(elements)))
    yield _integers("ELAD", "Start of each set's elements", _pointers(map(len, elements)))
    yield text_records("STTP", "Set types (n=not intertemporal)", ["n"] * len(axes), 1)
    for name in ("SSLS", "SSBS", "SSIO", "SSMS", "SSMP"):
        yield _integers(name, "Subsets (none are recorded)", [])


def _solution(results: Results, place: Path) -> Iterator[Records]:
    variables = results.variables
    values = [_flat(v.values, v, place) for v in variables]
    exogenous = [v.exogenous.ravel("F") for v in variables]
    endogenous = [~mask for mask in exogenous]
    # The format keeps only the shocks that are not zero.
    shocked = [mask & (flat != 0) for mask, flat in zip(exogenous, values, strict=True)]
    yield from _components("OREX", "OREL", "exogenous components", exogenous)
    yield from _components("ORND", "ORNL", "endogenous components", endogenous)
    yield from _components("SHCK", "SHCL", "shocked components", shocked)
    yield _integers("PSHK", "Start of each variable's shocks", _pointers(_counts(shocked)))
    yield _reals("SHOC", "Shock values (nonzero ones only)", _chosen(values, shocked))
    contents = ["b" if results.subtotal_names else "y", "n"]
    yield text_records("CINA", "Cumulative (b=with subtotals) and column results", contents, 1)
    yield from _components("CMND", "CMNL", "components with results", endogenous)
    yield _integers("PCUM", "Start of each variable's results", _pointers(_counts(endogenous)))
    yield _reals("CUMS", "Cumulative solution (endogenous only)", _chosen(values, endogenous))
    if not results.subtotal_names:
        return
    count = len(results.subtotal_names)
    yield _integers("NS1A", "Number of subtotals in each dddS header", [1])
    yield _integers("STLS", "Number of subtotals, and length", [count, sum(_counts(endogenous))])
    listed = []
    for k in range(count):
        parts = [_flat(v.subtotals[k, ...], v, place) for v in variables]
        members = [mask & (part != 0) for mask, part in zip(shocked, parts, strict=True)]
        listed.append(len(_partial_lists(members)))
        stem = f"{k + 1:03}"
        yield from _components(f"{stem}C", f"{stem}L", f"shocks in subtotal {k + 1}", members)
        yield _reals(f"{stem}S", f"Results for subtotal {k + 1}", _chosen(parts, endogenous))
    yield text_records("STDS", "Subtotal descriptions", results.subtotal_names, 77)
    yield _integers("STNL", "Length of each subtotal's list", listed)


def _levels(variables: Sequence[VariableResult], place: Path) -> Iterator[Records]:
    known = [v.before is not None and v.after is not None for v in variables]
    if not any(known):
        return
    chosen = [v for v, is_known in zip(variables, known, strict=True) if is_known]
    sizes = [v.values.size * is_known for v, is_known in zip(variables, known, strict=True)]
    yield matrix_records("LV61", "A marker, with no data", np.zeros((0, 0), "<i4"))
    yield text_records("LVOK", "Which variables have levels", ["ny"[flag] for flag in known], 1)
    yield _integers("PLEV", "Start of each variable's levels", _pointers(sizes))
    yield _reals(
        "LEVB", "Levels before the simulation", [_flat(v.before, v, place) for v in chosen]
    )
    yield _reals("LEVA", "Levels after the simulation", [_flat(v.after, v, place) for v in chosen])


def _flat(values: Any, variable: VariableResult, place: Path) -> npt.NDArray[np.float32]:
    return single_precision(values, variable.name, variable.axes, place).ravel("F")


def _chosen(arrays: Sequence[npt.NDArray[Any]], masks: Sequence[Mask]) -> list[npt.NDArray[Any]]:
    return [array[mask] for array, mask in zip(arrays, masks, strict=True)]


def _counts(masks: Sequence[Mask]) -> list[int]:
    return [int(np.count_nonzero(mask)) for mask in masks]


def _components(counts: str, lists: str, what: str, masks: Sequence[Mask]) -> Iterator[Records]:
    yield _integers(counts, f"Number of {what}", _counts(masks))
    yield _integers(lists, f"List of {what}", _partial_lists(masks))


def _partial_lists(masks: Sequence[Mask]) -> npt.NDArray[np.intp]:
    lists = [np.flatnonzero(mask) + 1 for mask in masks if not mask.all()]
    return np.concatenate([np.zeros(0, np.intp), *lists])


def _pointers(lengths: Iterable[int]) -> npt.NDArray[np.intp]:
    """Where each run starts, counting from 1, with 0 for an empty one."""
    counts = np.fromiter(lengths, np.intp)
    return np.where(counts, np.cumsum(counts) - counts + 1, 0)


def _integers(name: str, long_name: str, values: npt.ArrayLike) -> Records:
    return matrix_records(name, long_name, np.asarray(values, "<i4"))


def _reals(name: str, long_name: str, parts: Sequence[npt.NDArray[np.float32]]) -> Records:
    return matrix_records(name, long_name, np.concatenate([np.zeros(0, "<f4"), *parts]))
