"""Values from Python, as headers that stand in for those in a model's files."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from orani_lang.api.values import Labelled, by_name, described, label_text, read_values
from orani_lang.diagnostics import DataError, did_you_mean, some_of
from orani_lang.formats.header import Database, Header
from orani_lang.runtime.program import Floats
from orani_lang.runtime.workspace import Workspace
from orani_lang.simulation.experiment import Request
from orani_lang.simulation.sensitivity.reads import Reading, find_readings, visit_readings


def with_data(request: Request, data: Mapping[str, Any] | None) -> Request:
    """Labels are matched to sets that may themselves be data, so the model runs up to each Read."""
    data = by_name(data, "data", '{"SIGMA": 2.0}')
    if not data:
        return request
    readings = find_readings(request.sources, list(data))
    if twice := [reading.name for reading in readings if readings.count(reading) > 1]:
        raise DataError(f"the data give {twice[0]} twice")
    replaced: dict[str, Database] = {reading.file: {} for reading in readings}
    given = dict(zip(readings, data.values(), strict=True))
    visit_readings(
        replace(request, replaced=replaced),
        readings,
        lambda reading, workspace: _replace(reading, given[reading], replaced, workspace),
    )
    return replace(request, replaced=replaced)


def _replace(
    reading: Reading, given: Any, replaced: dict[str, Database], workspace: Workspace
) -> None:
    name = reading.name
    if reading.is_set:
        header = Header(reading.header or "", _elements(given, name))
    else:
        axes = tuple(members.axis for members in workspace.sets_of(name))
        values = _array(reading, given, workspace)
        label = workspace.program.coefficients[name].label
        header = Header(reading.header or "", values, axes, label, name)
    key = reading.key(workspace)
    replaced[reading.file][key] = workspace.files.database(reading.file)[key] = header


def _elements(given: object, name: str) -> np.ndarray:
    is_unordered = isinstance(given, str | bytes | Mapping | set | frozenset)
    if is_unordered or not isinstance(given, Iterable) or getattr(given, "ndim", 1) != 1:
        raise DataError(f"the set {name} must be a list of labels, not {described(given)}")
    labels = getattr(given, "values", given)
    return np.array([label_text(label, f"the set {name}") for label in labels], str)


def _array(reading: Reading, given: Any, workspace: Workspace) -> Floats:
    sets, what = workspace.sets_of(reading.name), f"the value of {reading.name}"
    shape = tuple(map(len, sets))
    values = read_values(given, [members.name for members in sets], what)
    if not isinstance(values, Labelled):
        if values.ndim and values.shape != shape:
            over = " x ".join(members.name for members in sets)
            needed = f"{shape} is needed, for {over}" if sets else "one number is needed"
            raise DataError(f"{what} has the shape {values.shape}, but {needed}")
        return np.full(shape, values)
    places = []
    for n, members in enumerate(sets):
        labels = [key[n] for key in values.labels]
        if stray := list(dict.fromkeys(one for one in labels if members.position(one) < 0)):
            hint = did_you_mean(stray[0], members.labels)
            raise DataError(
                f"{what} names {some_of(stray)}, which the set {members.name} lacks",
                hint=hint or f"Its elements are: {some_of(members.labels, 20)}.",
            )
        places.append(members.positions(labels))
    is_whole = len(values.labels) == np.prod(shape)
    merged = np.zeros(shape) if is_whole else reading.values(workspace)
    if values.labels:
        merged[tuple(places)] = values.values if sets else values.values[0]
    return merged
