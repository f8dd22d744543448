"""The results of a simulation, as every results file holds them."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from orani_lang.formats.header import Axis


@dataclass
class VariableResult:
    """One variable. Every array has its shape, after the leading axis of `subtotals`.

    `before` and `after` are its levels, where known. In results that were read from a file,
    NaN marks a component that the file leaves out.
    """

    name: str
    label: str
    axes: tuple[Axis, ...]
    is_change: bool
    values: npt.NDArray[np.floating]
    exogenous: npt.NDArray[np.bool_]
    shocked: npt.NDArray[np.bool_]
    subtotals: npt.NDArray[np.floating]
    before: npt.NDArray[np.floating] | None = None
    after: npt.NDArray[np.floating] | None = None


@dataclass
class Results:
    variables: list[VariableResult]
    subtotal_names: list[str]
    description: str = ""
    model_text: str = ""
    command_text: str = ""
