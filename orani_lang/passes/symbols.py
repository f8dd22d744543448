"""What has been declared so far: names, and which sets lie within which."""

from collections import defaultdict
from typing import TypeVar

from orani_lang.diagnostics import ModelError, did_you_mean
from orani_lang.ir import statements as st
from orani_lang.ir.names import Name

Declared = TypeVar("Declared", bound=st.Declaration)

# Each function's fewest and most arguments.
FUNCTIONS = {
    **dict.fromkeys(["abs", "sqrt", "exp", "loge", "log10", "id01"], (1, 1)),
    **dict.fromkeys(["round", "trunc0", "truncb", "gperf", "gperfc"], (1, 1)),
    **dict.fromkeys(["normal", "cumnormal", "lognormal", "cumlognormal"], (1, 1)),
    **dict.fromkeys(["id0v", "random"], (2, 2)),
    **dict.fromkeys(["max", "min"], (2, 250)),
}


class AlreadyReported(Exception):
    """A name whose declaration failed: a second message would only repeat the first."""


def kind_of(declaration: st.Declaration) -> str:
    return type(declaration).__name__.lower()


class Symbols:
    def __init__(self) -> None:
        self._namespaces: defaultdict[str, dict[str, st.Declaration]] = defaultdict(dict)
        self._supersets: defaultdict[str, set[str]] = defaultdict(set)
        self.unions: dict[str, list[str]] = {}  # the sets that together make up a set
        self.levels: dict[str, str] = {}  # each levels variable's linear variable
        self.doubtful: set[str] = set()
        self.in_postsim = False
        self.postsim_names: set[str] = set()
        # Lower-case elements of the sets that need no data.
        self.elements: dict[str, set[str]] = {}

    def _namespace(self, kind: type[st.Declaration]) -> dict[str, st.Declaration]:
        return self._namespaces[kind.__name__ if kind in (st.File, st.Equation) else ""]

    def declare(self, declaration: st.Declaration) -> None:
        name = declaration.name
        namespace = self._namespace(type(declaration))
        if earlier := namespace.get(name.lower()):
            raise ModelError(
                f"{name} is already declared, as the {kind_of(earlier)} {earlier.name} "
                f"at {earlier.name.span}",
                name.span,
                "" if earlier.name == name else "Letter case does not tell names apart.",
            )
        namespace[name.lower()] = declaration
        if self.in_postsim and not isinstance(declaration, st.File):
            self.postsim_names.add(name)

    def peek(self, name: str) -> st.Declaration | None:
        return self._namespaces[""].get(name.lower())

    def find(self, name: Name, *kinds: type[Declared]) -> Declared:
        namespace = self._namespace(kinds[0])
        found = namespace.get(name.lower())
        wanted = " or ".join(kind.__name__.lower() for kind in kinds)
        if found is None:
            if name.lower() in self.doubtful:
                raise AlreadyReported
            names = [str(other.name) for other in namespace.values() if isinstance(other, kinds)]
            if st.Variable in kinds:
                names += [function.upper() for function in FUNCTIONS]
            hint = did_you_mean(name, names) or "A name must be declared before it is used."
            raise ModelError(f"there is no {wanted} named {name}", name.span, hint)
        if not isinstance(found, kinds):
            raise ModelError(
                f"{name} is a {kind_of(found)}, but a {wanted} belongs here", name.span
            )
        if found.name in self.postsim_names and not self.in_postsim and st.File not in kinds:
            raise ModelError(
                f"{name} is declared in PostSim, so only PostSim can use it", name.span
            )
        return found

    def set_name(self, name: Name) -> Name:
        """The set's declared spelling, placed where it is used."""
        return Name(self.find(name, st.Set).name, name.span)

    def file_name(self, name: Name) -> Name:
        return Name(self.find(name, st.File).name, name.span)

    def add_subset(self, subset: str, superset: str) -> None:
        self._supersets[subset].add(superset)

    def is_subset(self, subset: str, superset: str) -> bool:
        seen, pending = {subset}, [subset]
        while pending and superset not in seen:
            further = self._supersets[pending.pop()] - seen
            seen |= further
            pending += further
        if superset in seen:
            return True
        # A union lies within whatever holds all of its parts, which were declared before it.
        parts = self.unions.get(subset)
        return bool(parts) and all(self.is_subset(part, superset) for part in parts or ())
