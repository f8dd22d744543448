"""Where each variable's components and each equation's rows stand in the whole system."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from orani_lang.runtime.program import Integers
from orani_lang.runtime.sets import ElementSet, component_name
from orani_lang.runtime.workspace import Workspace


class Block(NamedTuple):
    name: str
    sets: list[ElementSet]
    start: int
    size: int

    @property
    def where(self) -> slice:
        return slice(self.start, self.start + self.size)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.sets))

    def of(self, vector: np.ndarray) -> np.ndarray:
        """This block's part of a whole vector, as a view in its own shape."""
        return vector[self.where].reshape(self.shape, order="F")


class Layout(dict[str, Block]):
    def __init__(self, blocks: Iterable[tuple[str, list[ElementSet]]]) -> None:
        self.size = 0
        for name, sets in blocks:
            self[name] = Block(name, sets, self.size, math.prod(map(len, sets)))
            self.size += self[name].size

    def component_name(self, number: int) -> str:
        block = next(b for b in self.values() if b.start <= number < b.start + b.size)
        return component_name(block.name, block.sets, number - block.start)

    def grouped(self, numbers: Integers) -> dict[str, Integers]:
        """The numbers, in order, under the blocks that have any."""
        numbers = np.sort(numbers)
        ends = np.searchsorted(numbers, [block.start + block.size for block in self.values()])
        parts = zip(self, np.split(numbers, ends), strict=False)
        return {name: part for name, part in parts if len(part)}


def variable_layout(workspace: Workspace) -> Layout:
    variables = workspace.program.variables.values()
    return Layout((v.name, workspace.sets_of(v.name)) for v in variables if not v.omitted)


def equation_layout(workspace: Workspace) -> Layout:
    return Layout(
        (equation.name, [workspace.sets[members] for _, members in equation.over])
        for equation in workspace.program.equations
    )
