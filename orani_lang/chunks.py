"""Work through very long arrays a piece at a time.

NumPy's temporaries then stay in the processor's cache. At tens of millions of entries, asking
the system for fresh memory costs more than the arithmetic does.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import numpy.typing as npt

_CHUNK = 1 << 16

Indices = npt.NDArray[np.integer[Any]]


def gather(values: npt.NDArray[Any], positions: Indices, out: npt.NDArray[Any]) -> None:
    for start in range(0, len(positions), _CHUNK):
        part = slice(start, start + _CHUNK)
        values.take(positions[part], out=out[part], mode="clip")


def tally(numbers: Indices, size: int) -> Indices:
    """How often each number below `size` occurs."""
    counts = np.zeros(size, np.int32)
    for start in range(0, len(numbers), _CHUNK):
        np.add.at(counts, numbers[start : start + _CHUNK], np.int32(1))
    return counts


def row_chunks(starts: Indices) -> Iterator[tuple[slice, slice, Indices]]:
    """Runs of a CSR matrix's rows, given its `indptr`: the rows, their entries, their lengths."""
    cuts = np.searchsorted(starts, np.arange(_CHUNK, starts[-1], _CHUNK, dtype=starts.dtype))
    for first, stop in pairwise(dict.fromkeys([0, *cuts.tolist(), len(starts) - 1])):
        entries = slice(int(starts[first]), int(starts[stop]))
        yield slice(first, stop), entries, np.diff(starts[first : stop + 1])
