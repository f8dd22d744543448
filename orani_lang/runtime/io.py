"""The statements that move data: Read, Write, Display and Transfer."""

from dataclasses import replace

import numpy as np

from orani_lang.diagnostics import DataError, did_you_mean, some_of, warn
from orani_lang.formats.header import Header
from orani_lang.runtime.alignment import aligned
from orani_lang.runtime.files import Taken
from orani_lang.runtime.frame import Frame
from orani_lang.runtime.program import Argument, Floats, Mapped, Offset
from orani_lang.runtime.sets import ElementSet, SetFault
from orani_lang.runtime.statements import assign
from orani_lang.runtime.workspace import Workspace

Arguments = tuple[Argument, ...]


class _Part:
    """What a Read or Write covers, as an array whose axes follow the arguments."""

    def __init__(self, s: Frame, name: str, arguments: Arguments | None) -> None:
        if arguments is None:
            arguments = tuple(f"#{n}" for n in range(len(s.workspace.sets_of(name))))
            s = s.over_all(
                tuple(zip(map(str, arguments), s.workspace.program.sets_of(name), strict=True))
            )
        self.frame, self.name, self.arguments = s, name, arguments
        depths = dict.fromkeys(s.depth_of(i) for a in arguments for i in _indices(a))
        self._depths = [depth for depth in depths if s.indices[depth].pinned is None]
        self.sets = [s.indices[depth].set for depth in self._depths]
        # The frame's axes, in the part's order; a loop's index has one element and goes last.
        rest = [depth for depth in range(len(s.indices)) if depth not in self._depths]
        self._axes = [len(s.indices) - 1 - depth for depth in self._depths + rest]

    def values(self) -> Floats:
        if not self.frame.size:
            return np.zeros(tuple(map(len, self.sets)))
        spread = np.broadcast_to(self.frame.get(self.name, *self.arguments), self.frame.shape)
        return np.array(spread.transpose(self._axes).reshape(tuple(map(len, self.sets))), order="F")

    def fill(self, values: Floats) -> None:
        in_frame = values.transpose(np.argsort(self._axes))
        assign(self.frame, self.name, self.arguments, lambda _: in_frame)


def _indices(argument: Argument) -> list[str]:
    if isinstance(argument, str):
        return [argument]
    return _indices(argument.operand) if isinstance(argument, Mapped | Offset) else []


def _take(workspace: Workspace, file: str, header: str | None) -> tuple[str, Header, str]:
    """The header's key, the header, and its description for a message."""
    files = workspace.files
    key = files.require(file, header, workspace.span)
    found = files.database(file)[key]
    files.taken[file].setdefault(key, Taken(found))
    which = f'header "{header}"' if header else f"array {key[1:]}"
    return key, found, f"{which} of {files.path(file)}"


def _labels(header: Header) -> list[str] | None:
    """A spreadsheet stores names such as 2010 as numbers."""
    if header.is_text or header.values.size == 0:
        return [str(label).strip() for label in header.values.ravel()]
    if header.by_label and header.values.ndim == 1 and (header.values % 1 == 0).all():
        return [str(int(value)) for value in header.values]
    return None


def read_set(
    s: Frame, file: str, header: str, size: float | None = None, optional: bool = False
) -> ElementSet:
    if optional and not s.workspace.files.find(file, header, s.workspace.span):
        return ElementSet("", [])
    _, found, what = _take(s.workspace, file, header)
    labels = _labels(found)
    if labels is None:
        raise DataError(f"{what} holds numbers, but a set's elements are needed", s.workspace.span)
    if "" in labels:
        raise DataError(f"element {labels.index('') + 1} in {what} is blank", s.workspace.span)
    if size is not None and size != len(labels):
        raise SetFault(f"the set has size {size:g}, but {what} has {len(labels)} elements")
    return ElementSet("", labels)


def read(
    s: Frame,
    name: str,
    file: str,
    header: str | None,
    arguments: Arguments | None = None,
    by_elements: bool = False,
    optional: bool = False,
) -> None:
    workspace = s.workspace
    if optional and header and not workspace.files.find(file, header, workspace.span):
        return
    key, found, what = _take(workspace, file, header)
    part = _Part(s, name, arguments)
    if name in workspace.program.mappings and (by_elements or found.is_text):
        found = _as_positions(found, workspace.codomain(name), what, workspace)
    part.fill(aligned(found, part.sets, what, workspace, workspace.span))
    coefficient = workspace.program.coefficients.get(name)
    if coefficient and coefficient.updated:
        earlier = workspace.files.taken[file][key]
        if earlier.refreshed and earlier.header is found:
            warn(f"{what} is read twice, and updated data will hold only this copy", workspace.span)
        workspace.files.taken[file][key] = Taken(found, lambda: _refreshed(found, part))


def _as_positions(header: Header, codomain: ElementSet, what: str, workspace: Workspace) -> Header:
    labels = _labels(header)
    if labels is None:
        raise DataError(f"{what} holds numbers, but (by_elements) needs names", workspace.span)
    if stray := list(dict.fromkeys(label for label in labels if codomain.position(label) < 0)):
        raise DataError(
            f"{what} maps to {some_of(stray)}, which the set {codomain.name} lacks",
            workspace.span,
            did_you_mean(stray[0], codomain.labels),
        )
    return replace(header, values=codomain.positions(labels) + 1)


def _refreshed(original: Header, part: _Part) -> Header:
    if original.by_label or not original.axes:
        axes = tuple(members.axis for members in part.sets)
        return replace(original, values=part.values(), axes=axes)
    return replace(original, values=part.values().reshape(original.values.shape, order="F"))


def header_of(
    s: Frame,
    name: str,
    header: str | None = None,
    arguments: Arguments | None = None,
    long_name: str | None = None,
    by_elements: bool = False,
) -> Header:
    """The current values of a coefficient, mapping or variable."""
    program, part = s.workspace.program, _Part(s, name, arguments)
    values: np.ndarray = part.values()
    axes = tuple(members.axis for members in part.sets)
    if name in program.mappings:
        domain, codomain = s.workspace.sets_of(name)[0], s.workspace.codomain(name)
        if not values.all():
            raise SetFault(f"the mapping {name} has no value for some elements of {domain.name}")
        label = (
            f"Mapping {name} from {domain.name}({len(domain)}) to {codomain.name}({len(codomain)})"
        )
        values = values.astype(np.int32)
        if by_elements:
            values, axes = np.array(codomain.labels, str)[values - 1], ()
    else:
        declared = program.coefficients.get(name) or program.variables[name]
        label = declared.label
        if getattr(declared, "integer", False) and np.abs(values).max(initial=0) < 2**31:
            values = values.astype(np.int32)
    return Header(header or "", values, axes, label if long_name is None else long_name, name)


def write(s: Frame, file: str | None, header: Header) -> None:
    s.workspace.files.write(file, header, s.workspace.span)


def set_header(s: Frame, name: str, header: str | None, long_name: str | None = None) -> Header:
    label = f"Set {name} {s.workspace.program.sets[name].label}".strip()
    return Header(
        header or "", np.array(s.workspace.sets[name].labels, str), (), long_name or label
    )


def write_all_sets(s: Frame, file: str | None) -> None:
    for number, name in enumerate(s.workspace.sets, 1):
        write(s, file, set_header(s, name, f"S{number:03}"))


def save_updated(
    s: Frame, name: str, file: str, header: str, arguments: Arguments, long_name: str | None = None
) -> None:
    """The header goes with the file's updated data, to be read by a later simulation."""

    def current() -> Header:
        return header_of(s, name, header, arguments, long_name)

    s.workspace.files.taken[file][header.upper()] = Taken(current(), current)


def transfer(s: Frame, source: str, target: str, header: str, optional: bool = False) -> None:
    files, span = s.workspace.files, s.workspace.span
    if not optional or files.find(source, header, span):
        files.write(target, files.database(source)[files.require(source, header, span)], span)


def transfer_rest(s: Frame, source: str, target: str, unread: bool) -> None:
    """Runs after every other statement, wherever it stands, since it depends on them all."""
    s.workspace.files.leftovers.append((source, target, unread))
