"""Which header a coefficient or set is read from, so that other values can stand in for it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

from orani_lang.codegen.loader import load_program
from orani_lang.diagnostics import CommandError, Place, Span, did_you_mean, warn
from orani_lang.ir import expressions as ex
from orani_lang.ir import statements as st
from orani_lang.ir.commands import FileName
from orani_lang.ir.model import ResolvedModel
from orani_lang.passes.pipeline import check_model
from orani_lang.passes.resolve_actions import assigned_name
from orani_lang.runtime.alignment import aligned
from orani_lang.runtime.files import DataFiles
from orani_lang.runtime.frame import Frame
from orani_lang.runtime.program import Action, Floats, Loop, Program
from orani_lang.runtime.workspace import Options, Workspace
from orani_lang.simulation.bindings import Bindings
from orani_lang.simulation.experiment import Request
from orani_lang.simulation.sensitivity.quiet import collected_warnings
from orani_lang.simulation.settings import read_settings
from orani_lang.syntax.sources import ModelSources


class Reading(NamedTuple):
    name: str
    file: str
    header: str | None
    span: Span
    is_set: bool = False
    is_whole: bool = True
    optional: bool = False
    turn: int = 0  # among a text file's arrays that are read in order, from 1

    def key(self, workspace: Workspace) -> str:
        """Its place in the file's database, whether or not the file has it."""
        if self.header is None:
            return f"#{self.turn}"
        return workspace.files.find(self.file, self.header, self.span) or self.header.upper()

    def values(self, workspace: Workspace) -> Floats:
        """What the statement is about to leave in its coefficient."""
        files = workspace.files
        if self.optional and self.key(workspace) not in files.database(self.file):
            return workspace.arrays[self.name].copy(order="F")
        key = files.require(self.file, self.header, self.span) if self.header else f"#{self.turn}"
        what = f"the array for {self.name} in {files.path(self.file)}"
        if key not in files.database(self.file):
            raise CommandError(f"{what} is missing", self.span)
        header, sets = files.database(self.file)[key], workspace.sets_of(self.name)
        return aligned(header, sets, what, workspace, self.span)


def find_readings(
    sources: ModelSources, names: Sequence[str], places: Sequence[Place] = ()
) -> list[Reading]:
    """The one statement that reads each name. Warns of whatever else new values would meet."""
    model = _resolved(sources)
    every = list(_readings(model))
    found = [
        _reading(name, every, model, places[n] if places else None) for n, name in enumerate(names)
    ]
    for reading in dict.fromkeys(found):
        for other in every:
            if other == reading or _origin(other) != _origin(reading):
                continue
            shared = f'{other.name} and {reading.name} are both read from "{reading.header}"'
            if other in found:
                raise CommandError(f"{shared}, so they cannot differ", other.span)
            warn(f"{shared}, so both change", other.span)
        for formula in _formulas(model.actions):
            if assigned_name(formula.target) == reading.name:
                message = (
                    f"{reading.name} is given new values as it is read, but this formula follows"
                )
                if not reading.is_set and not _is_default(formula, reading, model):
                    warn(message, formula.span)
    return found


def visit_readings(
    request: Request, readings: Iterable[Reading], visit: Callable[[Reading, Workspace], None]
) -> None:
    """Run the model's statements as far as these, and call `visit` just before each."""

    def visit_in(reading: Reading, frame: Frame) -> None:
        visit(reading, frame.workspace)

    program = load_program(request.sources)
    waiting = {reading.span: partial(visit_in, reading) for reading in readings}
    actions: list[Action | Loop] = []
    for action in program.setup:
        if action.span in waiting:
            actions.append(Action(action.span, waiting.pop(action.span)))
        if not waiting:
            break
        actions.append(action)
    # The later coefficients have no sets yet, so none may be made ready for updating.
    fixed = {name: c._replace(updated=False) for name, c in program.coefficients.items()}
    program = program._replace(setup=tuple(actions), coefficients=fixed)
    # The real run repeats these statements, and gives their warnings and makes their checks then.
    with collected_warnings():
        _workspace(program, request).run_setup()


def _workspace(program: Program, request: Request) -> Workspace:
    commands = request.commands()
    # Any other name is an xfile's, or a slip that the real run will report.
    own = {name.lower() for name in program.files}
    named = [c for c in commands if isinstance(c, FileName) and c.logical.lower() in own]
    files = {name: path for name, path in request.files.items() if name.lower() in own}
    bindings = Bindings(program, named, files, request.replaced, request.in_memory)
    settings = read_settings(commands, request.options, request.default_method)
    options = Options("no", settings.check_labels)
    return Workspace(program, DataFiles(program.files, bindings, request.loaded), options)


@lru_cache(maxsize=4)
def _resolved(sources: ModelSources) -> ResolvedModel:
    return check_model(sources).resolved


def _origin(reading: Reading) -> tuple[str, str | int]:
    return reading.file, (reading.header or "").upper() or reading.turn


def _readings(model: ResolvedModel) -> Iterator[Reading]:
    turns: dict[str, int] = {}
    for action in model.actions:
        if isinstance(action, st.Set) and isinstance(action.definition, st.SetFromFile):
            file, header, *_ = action.definition
            yield Reading(str(action.name), str(file), header, action.span, is_set=True)
        elif isinstance(action, st.Read):
            logical = str(action.file)
            turns[logical] = turns.get(logical, 0) + (action.header is None)
            name, is_whole = str(assigned_name(action.target)), _is_whole(action, model)
            yield Reading(
                name,
                logical,
                action.header,
                action.span,
                False,
                is_whole,
                action.optional,
                turns[logical],
            )


def _is_whole(read: st.Read, model: ResolvedModel) -> bool:
    if not isinstance(read.target, ex.Reference) or not read.target.arguments:
        return True
    over = {str(quantifier.index): quantifier.set for quantifier in read.quantifiers}
    indices = [a.name if isinstance(a, ex.Index) else "" for a in read.target.arguments]
    declared = list(model.coefficients[read.target.name].sets)
    return len(set(indices)) == len(indices) and [over.get(i) for i in indices] == declared


def _reading(name: str, every: list[Reading], model: ResolvedModel, place: Place) -> Reading:
    own = [reading for reading in every if reading.name.lower() == name.lower()]
    if any(name.lower() == mapping.lower() for mapping in model.mappings):
        raise CommandError(f"{name} is a mapping, which can be changed only in its file", place)
    if len(own) == 1 and own[0].is_whole:
        return own[0]
    if own:
        raise CommandError(
            f"{name} is read in parts or more than once, so it can be changed only in its file",
            place,
            f"It is first read at {own[0].span}.",
        )
    if any(name.lower() == known.lower() for known in (*model.coefficients, *model.sets)):
        hint = "Name the data that it is computed from, or make the model read it."
        raise CommandError(f"{name} is not read from a file before solving", place, hint)
    hint = did_you_mean(name, (reading.name for reading in every))
    raise CommandError(f"the model reads nothing named {name}", place, hint)


def _formulas(actions: Iterable[st.Statement]) -> Iterator[st.Formula]:
    for action in actions:
        if isinstance(action, st.Loop):
            yield from _formulas(action.body)
        elif isinstance(action, st.Formula):
            yield action


def _is_default(formula: st.Formula, reading: Reading, model: ResolvedModel) -> bool:
    """A formula that comes before the Read is itself overwritten."""
    spans = [action.span for action in model.actions]
    return formula.span in spans[: spans.index(reading.span)]
