"""Name many components in few words: as a closure file would, or for a message."""

import itertools
from collections.abc import Iterator

import numpy as np

from orani_lang.runtime.layout import Block, Layout
from orani_lang.runtime.program import Floats, Integers
from orani_lang.runtime.sets import ElementSet
from orani_lang.runtime.workspace import Workspace

_MOST_NAMES = 6


def dimension(sets: list[ElementSet]) -> str:
    return "*".join(members.name for members in sets) or "scalar"


def selections(numbers: Integers, block: Block, workspace: Workspace) -> Iterator[str]:
    """Such as x, x(COM,"dom") or x("food","dom"), which between them name just these."""
    if len(numbers) == block.size:
        yield block.name
        return
    positions = np.array(np.unravel_index(numbers - block.start, block.shape, order="F"))
    for axes in _products(positions):
        choices = [_arguments(*pair, workspace) for pair in zip(axes, block.sets, strict=True)]
        for arguments in itertools.product(*choices):
            yield f"{block.name}({','.join(arguments)})"


def _products(positions: Integers) -> Iterator[list[Integers]]:
    """Split a list of points into boxes, each given by its positions along each axis."""
    axes = [np.unique(along) for along in positions]
    if np.prod([len(along) for along in axes]) == positions.shape[1]:
        yield axes
        return
    axis = min((n for n in range(len(axes)) if len(axes[n]) > 1), key=lambda n: len(axes[n]))
    for position in axes[axis]:
        yield from _products(positions[:, positions[axis] == position])


def _arguments(positions: Integers, declared: ElementSet, workspace: Workspace) -> list[str]:
    """Named sets where they fit, the largest first, and then single elements."""
    left, arguments = set(positions.tolist()), []
    named = [(declared.name, declared), *workspace.sets.items()]
    for name, members in sorted(named, key=lambda pair: -len(pair[1])):
        if 1 < len(members) <= len(left) and members.named == declared.named:
            inside = set(declared.positions(members.labels).tolist())
            if inside <= left:
                left -= inside
                arguments.append(name)
    return arguments + [f'"{declared.labels[position]}"' for position in sorted(left)]


def described(numbers: Integers, layout: Layout, workspace: Workspace) -> list[str]:
    """One phrase for each variable or equation that has any of these components."""
    phrases = []
    for name, part in layout.grouped(numbers).items():
        exact = list(itertools.islice(selections(part, layout[name], workspace), 3))
        if len(exact) < 3:
            phrases.append(", ".join(exact))
        else:
            phrases.append(f"{layout.component_name(part[0])} (and {len(part) - 1:,} more)")
    return phrases


def listing(
    weights: Floats, layout: Layout, workspace: Workspace, ties: dict[str, int] | None = None
) -> str:
    """The components that have any weight. Where there are many, the heaviest come first."""
    groups = layout.grouped(np.flatnonzero(weights))

    def rank(name: str) -> tuple[float, int]:
        return -round(np.log10(np.abs(weights[groups[name]]).max())), -(ties or {}).get(name, 0)

    names = sorted(groups, key=rank)
    if len(names) <= _MOST_NAMES:
        return ", ".join(described(groups[name], layout, workspace)[0] for name in names)
    # When a fault is this widespread, the elements matter only where they are few.
    shown = [
        name
        if 2 * len(groups[name]) > layout[name].size
        else described(groups[name], layout, workspace)[0]
        for name in names[: _MOST_NAMES - 1]
    ]
    return f"{', '.join(shown)} and {len(names) - len(shown):,} others"
