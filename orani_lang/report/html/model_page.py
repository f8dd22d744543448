"""A browsable page of a model: every name, how it is defined, and where it is used."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import NamedTuple

from markupsafe import Markup

from orani_lang.diagnostics import Span
from orani_lang.formats.files import read_bytes
from orani_lang.ir import expressions as ex
from orani_lang.ir import statements as st
from orani_lang.ir.model import ResolvedModel
from orani_lang.passes.pipeline import check_model
from orani_lang.passes.resolve_actions import assigned_name, expressions_of
from orani_lang.report.html.mathml import Typesetter
from orani_lang.report.html.page import write_page
from orani_lang.syntax.sources import ModelSources

_MOST_ELEMENTS = 200
_UPDATES = {"product": "grows with", "change": "changes by", "explicit": "becomes"}


class Line(NamedTuple):
    """One thing that the model says about a name."""

    role: str
    text: Markup
    ranges: Markup = Markup()


@dataclass
class Entry:
    anchor: str
    name: str
    label: str
    span: Span
    sets: tuple[str, ...] = ()
    tags: list[str] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    shows_source: bool = False
    # The anchors of the entries that use this one, under a title for each kind of use.
    uses: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))

    @property
    def place(self) -> str:
        return f"{PurePath(self.span.source.path).name}:{self.span.line}"


def write_model_page(path: Path, sources: ModelSources) -> None:
    catalogue = _Catalogue(check_model(sources).resolved)
    write_page(
        path,
        "model",
        ("model.js",),
        title=PurePath(sources.main.path).name,
        files=[PurePath(source.path).name for source in sources.all()[1:]],
        sections={title: entries for title, entries in catalogue.sections.items() if entries},
        link=catalogue.link,
    )


def is_model_page(path: Path) -> bool:
    return b'<input type="search" id="page-search"' in read_bytes(path)


class _Catalogue:
    def __init__(self, model: ResolvedModel) -> None:
        self._model, self._math = model, Typesetter(self.link)
        self._entries: dict[str, Entry] = {}
        # A levels variable shares its entry with its linear variable. A colon marks our own names.
        coefficients = [
            c
            for name, c in model.coefficients.items()
            if name not in model.levels and ":" not in name
        ]
        self.sections = {
            "Equations": self._declare(model.equations.values()),
            "Variables": self._declare(model.variables.values()),
            "Coefficients": self._declare(coefficients),
            "Sets": self._declare(model.sets.values()),
            "Mappings": self._declare(model.mappings.values()),
            "Files": self._declare(model.files.values()),
            "Assertions": [],
        }
        self._entries |= {level: self._entries[name] for level, name in model.levels.items()}
        arrays: list[st.Variable | st.Coefficient] = [*model.variables.values(), *coefficients]
        for array in arrays:
            self._array(array)
        for equation in model.equations.values():
            self._equation(equation)
        for file in model.files.values():
            self._entries[file.name].tags += ["new"] * (file.role == "new")
            if file.path:
                self._entries[file.name].lines.append(Line("Path", Markup.escape(file.path)))
        self._actions(model.actions, "", ())
        self._actions(model.updates, "", ())
        self._actions(model.postsim, "PostSim ", ())

    def link(self, name: str) -> Markup:
        if (entry := self._entries.get(name)) is None:
            return Markup.escape(name)
        shown = name if name in self._model.levels else entry.name
        return Markup('<a href="#{}">{}</a>').format(entry.anchor, shown)

    def _declare(self, declarations: Iterable[st.Declaration]) -> list[Entry]:
        entries = [Entry(d.name, d.name, d.label, d.span) for d in declarations]
        self._entries |= {entry.name: entry for entry in entries}
        return entries

    def _used(self, names: Iterable[str | None], title: str, user: str) -> None:
        for name in names:
            entry = self._entries.get(name or "")
            if entry and entry is not self._entries[user]:
                entry.uses[title][user] = None

    def _array(self, array: st.Variable | st.Coefficient) -> None:
        entry, model = self._entries[array.name], self._model
        entry.sets, bounds = array.sets, array.bounds
        if isinstance(array, st.Coefficient):
            entry.tags += ["integer"] * array.integer + ["parameter"] * array.parameter
            self._used(array.sets, "Coefficients over it", array.name)
        else:
            entry.tags.append("ordinary change" if array.change else "percentage change")
            entry.tags += ["no split"] * array.no_split + ["omitted"] * (
                array.name in model.omitted
            )
            self._used(array.sets, "Variables over it", array.name)
            if isinstance(array.level, str) and array.level in model.levels:
                entry.lines.append(Line("Level", Markup.escape(array.level)))
                bounds = model.coefficients[array.level].bounds
            elif isinstance(array.level, str):
                entry.lines.append(Line("Initial level", self.link(array.level)))
                self._used([array.level], "Initial level of", array.name)
            elif array.level is not None:
                entry.lines.append(Line("Initial level", Markup.escape(f"{array.level:g}")))
        entry.tags += [f"{bound.operator} {bound.limit:g}" for bound in bounds]

    def _equation(self, equation: st.Equation) -> None:
        entry, model = self._entries[equation.name], self._model
        entry.shows_source = True
        if equation.name in model.switches:
            entry.tags.append("complementarity")
            text = self._complementarity(equation)
        else:
            entry.tags += ["levels"] * equation.levels
            text = self._math.relation(equation.left, ("=", equation.right))
        entry.lines.append(Line("", text, self._math.ranges(equation.quantifiers)))
        self._used(_names_in(equation), "In equations", equation.name)
        if variable := model.substituted.get(equation.name):
            self._used([variable], "Substituted using", equation.name)

    def _complementarity(self, equation: st.Equation) -> Markup:
        """Recovered from the equation with a form for each state; see `ir.model.Switch`."""
        switch = self._model.switches[equation.name]
        forms = [ex.children(case)[1] for case in ex.children(equation.left)]
        chain = []
        for form, is_bounded in ((forms[0], switch.has_lower), (forms[-1], switch.has_upper)):
            if is_bounded:
                variable, less_limit = ex.children(form)
                chain.append(ex.negative(less_limit))
        chain.insert(switch.has_lower, variable)
        limits = [("<=", node) for node in chain[1:]]
        return self._math.relation(forms[switch.has_lower], ("\u22a5", chain[0]), *limits)

    def _actions(self, actions: Iterable[st.Statement], when: str, loops: st.Quantifiers) -> None:
        for action in actions:
            match action:
                case st.Loop():
                    self._actions(action.body, when, (*loops, action.over))
                case st.Assignment():
                    self._assignment(action, when, loops)
                case st.Set():
                    line = Line(
                        f"{when}Set" if when else "", self._set(action.definition, action.name)
                    )
                    self._entries[action.name].lines.append(line)
                    self._used(_names_in(action), "Defines sets", action.name)
                case st.Subset():
                    line = Line("Subset of", self.link(action.superset))
                    self._entries[action.subset].lines.append(line)
                    self._used([action.superset], "Subsets", action.subset)
                case st.Mapping():
                    sets = (action.domain, action.codomain)
                    text = Markup("{} \u2192 {}").format(*map(self.link, sets))
                    self._entries[action.name].lines.append(Line("", text))
                    self._used(sets, "Mappings", action.name)
                case st.Read():
                    name = assigned_name(action.target)
                    self._transfer(name, "Read if present" if action.optional else "Read", action)
                case st.Write(subject=ex.Expression() as subject):
                    name = subject.name if isinstance(subject, ex.Apply) else assigned_name(subject)
                    self._transfer(name, f"{when}Write", action)
                case st.Assertion():
                    self._assertion(action, when, loops)
                case st.Zerodivide() | st.LoopExit():
                    is_exit = isinstance(action, st.LoopExit)
                    role = "Ends a loop" if is_exit else "Zerodivide default"
                    for name in dict.fromkeys(_names_in(action)):
                        if name in self._model.coefficients and name in self._entries:
                            text = Markup("at line {}").format(action.span.line)
                            self._entries[name].lines.append(Line(role, text))

    def _assignment(self, action: st.Assignment, when: str, loops: st.Quantifiers) -> None:
        name, target, value = assigned_name(action.target), action.target, action.value
        if name not in self._entries:
            return
        if isinstance(action, st.Update):
            if name in self._model.levels:
                return
            line = Line("Update", self._math.relation(target, (_UPDATES[action.kind], value)))
            title = "Updates"
        else:
            is_initial = isinstance(action, st.Formula) and action.initial and not when
            kind = "Initial formula" if is_initial else f"{when}Formula"
            line = Line(
                kind + " in a loop" * bool(loops), self._math.relation(target, ("=", value))
            )
            title = f"In {when}formulas for"
        ranges = self._math.ranges((*loops, *action.quantifiers))
        self._entries[name].lines.append(line._replace(ranges=ranges))
        self._used([*_names_in(action), *(loop.set for loop in loops)], title, name)

    def _assertion(self, action: st.Assertion, when: str, loops: st.Quantifiers) -> None:
        number = len(self.sections["Assertions"]) + 1
        entry = Entry(f"assertion-{number}", f"Assertion {number}", action.message, action.span)
        entry.tags += [when.strip()] * bool(when) + ["initial"] * action.initial
        ranges = self._math.ranges((*loops, *action.quantifiers))
        entry.lines.append(Line("", self._math.expression(action.condition), ranges))
        self._entries[entry.anchor] = entry
        self.sections["Assertions"].append(entry)
        self._used(_names_in(action), "Checked by", entry.anchor)

    def _transfer(self, name: str, role: str, action: st.Read | st.Write) -> None:
        is_read = isinstance(action, st.Read)
        text = self._in_file("from" if is_read else "to", action.file, action.header)
        self._entries[name].lines.append(Line(role, text))
        self._used([action.file], "Holds" if is_read else "Receives", name)

    def _in_file(self, word: str, file: str | None, header: str | None) -> Markup:
        text = Markup("{} {}").format(word, self.link(file) if file else "the terminal")
        return text + (Markup(", header <code>{}</code>").format(header) if header else "")

    def _set(self, definition: st.SetDefinition, owner: str, is_inner: bool = False) -> Markup:
        math = self._math
        match definition:
            case st.NamedSet(name):
                self._used([name], "Defines sets", owner)
                return self.link(name)
            case st.ListedSet(labels):
                more = f", \u2026, {labels[-1]}" if len(labels) > _MOST_ELEMENTS else ""
                return Markup("{{{}{}}}").format(", ".join(labels[:_MOST_ELEMENTS]), more)
            case st.SetOperation(operator, left, right):
                sign = {"union": "\u222a", "intersect": "\u2229", "x": "\u00d7", "-": "\u2212"}
                sides = [self._set(side, owner, is_inner=True) for side in (left, right)]
                text = Markup(" {} ").format(sign.get(operator, operator)).join(sides)
                return Markup("({})").format(text) if is_inner else text
            case st.SetFromFile():
                self._used([definition.file], "Holds", owner)
                return self._in_file("Read from", definition.file, definition.header)
            case st.SetOfSize(size):
                return math.expression(size) + " unnamed elements"
            case st.SetOfPeriods(stem, first, last):
                ends = (
                    Markup("{}[{}]").format(stem, math.expression(end)) for end in (first, last)
                )
                return Markup(" to ").join(ends)
            case st.FilteredSet(over):
                self._used([over.set], "Defines sets", owner)
                return Markup("{{{}}}").format(math.ranges([over]))
            case st.RankedSet(members, by, descending):
                self._used([members, by], "Defines sets", owner)
                order = "largest" if descending else "smallest"
                return Markup("{} by {}, {} first").format(self.link(members), self.link(by), order)


def _names_in(statement: st.Statement) -> Iterator[str]:
    yield from (over.set for over in getattr(statement, "quantifiers", ()))
    for node in ex.walk(*expressions_of(statement)):
        match node:
            case ex.Reference():
                yield node.name
            case ex.Mapped():
                yield node.mapping
            case ex.Reduce():
                yield node.over.set
            case ex.InSet() | ex.Position():
                yield node.set
