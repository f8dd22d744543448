"""How large a data file may claim to be. A few bytes can declare an array of any size."""

from collections.abc import Sequence
from math import prod

from orani_lang.diagnostics import DataError, Place

MAX_RANK = 7
MAX_HEADER_VALUES = 250_000_000
MAX_FILE_VALUES = 1_000_000_000


class SizeBudget:
    """Counts the values that one file declares, before any memory is set aside for them."""

    def __init__(self) -> None:
        self._total = 0

    def spend(self, name: str, shape: Sequence[int], place: Place) -> None:
        size = prod(max(length, 1) for length in shape)
        self._total += size
        if size > MAX_HEADER_VALUES:
            sizes = " x ".join(f"{length:,}" for length in shape)
            message = f"{name} declares {sizes} values, and the limit is {MAX_HEADER_VALUES:,}"
            raise DataError(message, place)
        if self._total > MAX_FILE_VALUES:
            raise DataError(f"{name} takes the file past {MAX_FILE_VALUES:,} values", place)
