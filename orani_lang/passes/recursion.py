"""Find how a formula depends on the array that it assigns."""

from typing import NamedTuple

from orani_lang.ir import expressions as ex
from orani_lang.ir.statements import Formula
from orani_lang.passes.resolve_actions import assigned_name, expressions_of


class Recursion(NamedTuple):
    # Indices that must be taken one element at a time, because each needs the one before.
    in_order: tuple[str, ...] = ()
    # For X(M(i)) = X(M(i)) + e, the e: whole arrays can be added at once.
    addend: ex.Expression | None = None
    # Other elements of the array that are used as they stood before the formula.
    rereads: tuple[ex.CoefficientRef, ...] = ()


def recursion_of(formula: Formula) -> Recursion:
    target, name = formula.target, assigned_name(formula.target)
    used = list(ex.walk(*expressions_of(formula)))
    own = [node for node in used if isinstance(node, ex.CoefficientRef) and node.name == name]
    if not own:
        return Recursion()
    indices = [quantifier.index for quantifier in formula.quantifiers]
    mapped = ex.indices_in(*(node for node in ex.walk(target) if isinstance(node, ex.Mapped)))
    if mapped:
        value = formula.value
        if len(own) == 1 and isinstance(value, ex.Add) and target in value.terms:
            return Recursion(
                addend=ex.Add(value.span, tuple(t for t in value.terms if t != target))
            )
        return Recursion(tuple(index for index in indices if index in mapped))
    lagged = {
        index
        for reference in own
        for written, read in zip(ex.children(target), reference.arguments, strict=True)
        if _offset(read) < _offset(written)
        for index in ex.indices_in(written)
    }
    if lagged:
        return Recursion(tuple(index for index in indices if index in lagged))
    # GEMPACK forms a sum before the loop that uses it, so only a bare reference is in doubt.
    summed = {id(inner) for n in used if isinstance(n, ex.Reduce) for inner in ex.walk(n)}
    return Recursion(rereads=tuple(r for r in own if r != target and id(r) not in summed))


def _offset(argument: ex.Expression) -> int:
    return argument.by if isinstance(argument, ex.Offset) else 0
