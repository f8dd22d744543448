"""The results of one simulation, as labelled arrays."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from orani_lang.api.inputs import AnyPath
from orani_lang.diagnostics import CommandError, did_you_mean
from orani_lang.formats.header import Axis
from orani_lang.formats.results import VariableResult
from orani_lang.report.files import write_outcome
from orani_lang.runtime.program import Floats
from orani_lang.simulation.components import find_variable
from orani_lang.simulation.outcome import Accuracy, Outcome
from orani_lang.simulation.outputs import Outputs, inputs_of

if TYPE_CHECKING:
    import xarray


def labelled(name: str, label: str, axes: Sequence[Axis], values: np.ndarray) -> "xarray.DataArray":
    """A set that indexes an array twice gives the dimensions REG and REG_2."""
    import xarray

    seen: Counter[str] = Counter()
    coordinates: dict[str, Any] = {}
    for axis, size in zip(axes, values.shape, strict=True):
        seen[axis.name] += 1
        dimension = axis.name + (f"_{seen[axis.name]}" if seen[axis.name] > 1 else "")
        coordinates[dimension] = (
            np.arange(1, size + 1) if axis.labels is None else list(axis.labels)
        )
    return xarray.DataArray(
        np.array(values), coordinates, list(coordinates), name=name, attrs={"long_name": label}
    )


class Solution(Mapping[str, "xarray.DataArray"]):
    """`solution["x"]` is the percentage or ordinary change in x, whatever its letter case."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self._setup = outcome.experiment.setup

    def __iter__(self) -> Iterator[str]:
        return iter(self._setup.variables)

    def __len__(self) -> int:
        return len(self._setup.variables)

    def __getitem__(self, name: str) -> "xarray.DataArray":
        result = self._result(name)
        return labelled(result.name, result.label, result.axes, result.values)

    def __repr__(self) -> str:
        return f"<Solution of {len(self)} variables. {self.accuracy}>"

    @property
    def accuracy(self) -> Accuracy:
        return self._outcome.accuracy

    def subtotals(self, name: str) -> "xarray.DataArray":
        """Each subtotal's part of a result, along the dimension `subtotal`."""
        result = self._result(name)
        groups = Axis("subtotal", tuple(g.description for g in self._outcome.experiment.groups))
        return labelled(result.name, result.label, (groups, *result.axes), result.subtotals)

    def before(self, name: str) -> "xarray.DataArray":
        """A coefficient or levels variable on the initial data."""
        return self._coefficient(name, self._outcome.before)

    def after(self, name: str) -> "xarray.DataArray":
        """A coefficient or levels variable on the updated data, or one from PostSim."""
        return self._coefficient(name, self._outcome.after())

    def write(self, path: AnyPath) -> None:
        """Write every result. The suffix picks the format."""
        outputs = Outputs(inputs_of(self._setup))
        outputs.add(Path(path), lambda staged: write_outcome(staged, self._outcome))
        outputs.write()

    def write_updated(self, file: str, path: AnyPath) -> None:
        """Write a logical file's updated data, for a later simulation to start from."""
        outputs = Outputs(inputs_of(self._setup))
        outputs.add_updated(self._setup, file, Path(path))
        outputs.write()

    def _result(self, name: str) -> VariableResult:
        try:
            variable = find_variable(self._setup.workspace.program, name)
        except CommandError as error:
            raise KeyError(f"{error.message}. {error.hint}".strip()) from None
        if variable.omitted:
            raise KeyError(f"{name} is omitted, so it has no results")
        return self._outcome.result(variable)

    def _coefficient(self, name: str, arrays: Mapping[str, Floats]) -> "xarray.DataArray":
        workspace = self._setup.workspace
        for declared in workspace.program.coefficients.values():
            if declared.name.lower() == name.lower() and declared.name in arrays:
                axes = [members.axis for members in workspace.sets_of(declared.name)]
                return labelled(declared.name, declared.label, axes, arrays[declared.name])
        hint = did_you_mean(name, workspace.program.coefficients.keys() & arrays.keys())
        raise KeyError(f"no coefficient named {name} has values here. {hint}".strip())
