"""Write levels variables, homotopy terms and complementarities in simpler statements."""

from collections.abc import Iterator
from dataclasses import replace

from orani_lang.diagnostics import ModelError, Span
from orani_lang.ir import expressions as ex
from orani_lang.ir import statements as st


def _arguments(quantifiers: st.Quantifiers) -> tuple[ex.Expression, ...]:
    return tuple(ex.Apply(q.index.span, q.index) for q in quantifiers)


def _use(name: ex.Name, arguments: tuple[ex.Expression, ...] = ()) -> ex.Apply:
    return ex.Apply(name.span, name, arguments)


def _hidden(owner: st.Equation | st.Complementarity, suffix: str) -> st.Coefficient:
    """A parameter with the owner's indices. No user can type its name."""
    name = ex.Name(f"{owner.name}:{suffix}", owner.name.span)
    arguments = _arguments(owner.quantifiers)
    return st.Coefficient(owner.span, name, "", owner.quantifiers, arguments, parameter=True)


def linear_variable(levels: st.LevelsVariable) -> st.Variable:
    prefix = "c_" if levels.change else "p_"
    return st.Variable(
        levels.span,
        levels.linear_name or ex.Name(prefix + levels.name, levels.name.span),
        levels.label,
        levels.quantifiers,
        levels.arguments,
        change=levels.change,
        no_split=levels.no_split,
    )


def connecting_update(level: st.Coefficient, variable: st.Variable) -> st.Update:
    span = level.name.span
    indices = [ex.Name(f"i{n}", span) for n in range(1, len(level.sets) + 1)]
    quantifiers = tuple(
        ex.Quantifier(index, ex.Name(members, span))
        for index, members in zip(indices, level.sets, strict=True)
    )
    arguments = tuple(ex.Index(span, index) for index in indices)
    return st.Update(
        level.span,
        quantifiers,
        ex.CoefficientRef(span, level.name, arguments),
        ex.VariableRef(span, variable.name, arguments),
        "change" if variable.change else "product",
    )


def homotopy_variable(name: ex.Name, span: Span) -> Iterator[st.Statement]:
    yield st.LevelsVariable(span, name, "Homotopy: shock by 1", (), (), change=True)
    yield st.Formula(span, (), _use(name), ex.Number(span, -1.0), initial=True)


def with_homotopy(equation: st.Equation) -> Iterator[st.Statement]:
    """Add a term that makes the equation hold at first, and fades as the homotopy rises to 0."""
    assert equation.homotopy
    gap = _hidden(equation, "gap")
    value = _use(gap.name, gap.arguments)
    yield gap
    yield st.Formula(
        equation.span, gap.quantifiers, value, ex.minus(equation.left, equation.right), initial=True
    )
    term = ex.Binary(equation.span, "*", value, _use(equation.homotopy))
    yield replace(equation, left=ex.Add(equation.span, (equation.left, term)), homotopy=None)


def switched_equation(
    pair: st.Complementarity, ranks: dict[str, int]
) -> tuple[st.Coefficient, st.Formula, st.Equation]:
    """One levels equation that takes the form its switch selects; see `ir.model.Switch`."""
    span, switch = pair.name.span, _hidden(pair, "state")
    state = _use(switch.name, switch.arguments)
    if ranks[pair.variable] != len(pair.quantifiers):
        raise ModelError(
            f"{pair.name} needs one quantifier for each argument of {pair.variable}", span
        )

    def gap(bound: ex.Name | float) -> ex.Expression:
        limit: ex.Expression
        if isinstance(bound, float):
            limit = ex.Number(span, bound)
        else:
            limit = _use(bound, switch.arguments if ranks[bound] else ())
        return ex.minus(_use(pair.variable, switch.arguments), limit)

    forms = {
        1.0: None if pair.lower is None else gap(pair.lower),
        2.0: pair.expression,
        3.0: None if pair.upper is None else gap(pair.upper),
    }
    cases = tuple(
        ex.If(span, ex.Compare(span, "==", state, ex.Number(span, number)), form)
        for number, form in forms.items()
        if form
    )
    left, right = ex.Add(span, cases), ex.Number(span, 0.0)
    return (
        switch,
        st.Formula(pair.span, pair.quantifiers, state, ex.Number(span, 2.0), initial=True),
        st.Equation(pair.span, pair.name, pair.label, pair.quantifiers, left, right, levels=True),
    )
