"""Check a set's definition, and record the subset relations that it implies."""

from orani_lang.diagnostics import ModelError
from orani_lang.ir import statements as st
from orani_lang.ir.names import Name
from orani_lang.passes.resolve_expressions import Scope
from orani_lang.passes.symbols import Symbols


def resolve_definition(definition: st.SetDefinition, scope: Scope) -> st.SetDefinition:
    symbols = scope.symbols
    match definition:
        case st.NamedSet():
            return st.NamedSet(symbols.set_name(definition.name))
        case st.SetOperation(operator, left, right):
            return st.SetOperation(
                operator, resolve_definition(left, scope), resolve_definition(right, scope)
            )
        case st.SetFromFile(file, header, size, optional):
            exact = size and scope.number(size)
            return st.SetFromFile(symbols.file_name(file), header, exact, optional)
        case st.SetOfSize(size):
            return st.SetOfSize(scope.number(size))
        case st.SetOfPeriods(stem, first, last):
            return st.SetOfPeriods(stem, scope.number(first), scope.number(last))
        case st.FilteredSet(over):
            if over.condition is None:
                raise ModelError("give a condition, as in (all,i,S: W(i) > 0)", over.set.span)
            return st.FilteredSet(scope.enter((over,))[1][0])
        case st.RankedSet(members, by, descending):
            members = symbols.set_name(members)
            key: st.Array = symbols.find(by, st.Coefficient, st.Variable)
            if isinstance(key, st.Variable) and not symbols.in_postsim:
                raise ModelError("only PostSim can rank a set by a variable", by.span)
            if len(key.sets) != 1 or not symbols.is_subset(members, key.sets[0]):
                raise ModelError(f"{by} must have one argument, ranging over {members}", by.span)
            return st.RankedSet(members, Name(key.name, by.span), descending)
    return definition


def record_relations(name: str, definition: st.SetDefinition, symbols: Symbols) -> None:
    for superset in _containing(definition):
        symbols.add_subset(name, superset)
    for subset in _contained(definition):
        symbols.add_subset(subset, name)
    match definition:
        case st.ListedSet(labels):
            symbols.elements[name] = {label.lower() for label in labels}
        case st.SetOperation("+" | "union") if _is_union_of_named(definition):
            symbols.unions[name] = _contained(definition)
        case st.SetOperation("-", st.NamedSet(whole), st.NamedSet(part)):
            symbols.add_subset(part, whole)  # checked against the elements when the model runs


def _is_union_of_named(definition: st.SetDefinition) -> bool:
    match definition:
        case st.SetOperation("+" | "union", left, right):
            return _is_union_of_named(left) and _is_union_of_named(right)
    return isinstance(definition, st.NamedSet)


def _containing(definition: st.SetDefinition) -> list[str]:
    match definition:
        case st.NamedSet(name) | st.RankedSet(name):
            return [name]
        case st.FilteredSet(over):
            return [over.set]
        case st.SetOperation("intersect", left, right):
            return _containing(left) + _containing(right)
        case st.SetOperation("-" | "\\", left):
            return _containing(left)
    return []


def _contained(definition: st.SetDefinition) -> list[str]:
    match definition:
        case st.NamedSet(name) | st.RankedSet(name):
            return [name]
        case st.SetOperation("+" | "union", left, right):
            return _contained(left) + _contained(right)
    return []
