"""A dict of shocks, as the statements that it means."""

from collections.abc import Iterator, Mapping
from numbers import Integral
from typing import Any

from orani_lang.api.values import Labelled, by_name, read_values
from orani_lang.diagnostics import CommandError, DataError, Source, Span
from orani_lang.formats.header import Header
from orani_lang.ir import commands as cm
from orani_lang.ir.names import Element, Name
from orani_lang.runtime.program import Floats, Program
from orani_lang.simulation.components import find_variable
from orani_lang.simulation.shock_values import HeldShock
from orani_lang.syntax.commands import parse_commands, parse_selections


def shock_file(shocks: Mapping[Any, Any], program: Program, role: str) -> cm.CommandFile:
    """The statements are kept as text, which is what errors quote and results files record."""
    statements: list[tuple[str, Floats | None]] = []
    for key, given in shocks.items():
        if not isinstance(key, Integral | range) or isinstance(key, bool):
            statements += _statements({key: given}, program, role)
            continue
        periods = key if isinstance(key, range) else range(int(key), int(key) + 1)
        if not periods or periods.start < 0 or periods.step != 1:
            raise CommandError(f"{key} is not a period, or a run of them")
        statements.append((f"period {periods[0]}-{periods[-1]};", None))
        statements += [*_statements(given, program, role), ("period all;", None)]
    file = parse_commands(Source(f"<{role}>", "\n".join(text for text, _ in statements)))
    arrays = (array for _, array in statements)
    return file._replace(commands=tuple(map(_held, file.commands, arrays)))


def _statements(shocks: object, program: Program, role: str) -> Iterator[tuple[str, Floats | None]]:
    """Each with its array, if its text alone would lose the shape and so hide a transposition."""
    for key, given in by_name(shocks, f"the {role}", '{"x": 10}').items():
        selection = one_selection(key, f"<{role}>")
        sets = _free_sets(selection, program)
        values = read_values(given, sets, f"the shock to {key}")
        start = f"shock {' '.join(key.splitlines()).strip()} ="
        if isinstance(values, Labelled):
            yield from ((text, None) for text in _element_statements(selection, values, program))
        elif values.ndim == 0:
            yield f"{start} {'uniform ' * bool(sets)}{values.item()!r};", None
        elif not values.size:
            raise DataError(f"the shock to {key} has no values")
        elif values.ndim == 1 < len(sets) and not selection.numbers:
            shape = " x ".join(sets)
            raise DataError(f"the shock to {key} is a flat list, but needs the shape {shape}")
        else:
            listed = " ".join(map(repr, values.ravel(order="F").tolist()))
            yield f"{start} {listed};", values if values.ndim > 1 else None


def one_selection(text: str, origin: str) -> cm.Selection:
    found = parse_selections(text, origin)
    if len(found) != 1:
        raise CommandError("name one variable here", Span(Source(origin, text), 0, len(text)))
    return found[0]


def _free_sets(selection: cm.Selection, program: Program) -> list[str]:
    variable = find_variable(program, selection.variable, selection.variable)
    if selection.arguments is None:
        return list(variable.sets)
    return [argument for argument in selection.arguments if not isinstance(argument, Element)]


def _element_statements(selection: cm.Selection, given: Labelled, program: Program) -> list[str]:
    """Labels shock only the elements that they name, so the others may be endogenous."""
    name = selection.variable
    declared = find_variable(program, name).sets
    arguments = selection.arguments or tuple(Name(members, name.span) for members in declared)
    narrowed = any(
        not isinstance(argument, Element) and argument.lower() != members.lower()
        for argument, members in zip(arguments, declared, strict=False)
    )
    if narrowed or selection.numbers:
        raise CommandError(
            "the labels choose the elements, so a subset or component numbers cannot",
            name.span,
            f"Write the key as {name}, or with its own sets: {name}({','.join(declared)}).",
        )
    lines = []
    for labels, value in zip(given.labels, given.values.tolist(), strict=True):
        free = iter(labels)
        elements = [a.label if isinstance(a, Element) else next(free) for a in arguments]
        quoted = ",".join(f'"{element}"' for element in elements)
        lines.append(f"shock {name}({quoted}) = {value!r};")
    return lines


def _held(shock: cm.Command, values: Floats | None) -> cm.Command:
    if values is None or not isinstance(shock, cm.Shock):
        return shock
    return HeldShock(
        shock.span,
        shock.role,
        shock.unit,
        shock.selection,
        cm.FromFile(Name("", shock.span), None),
        array=Header("", values),
        what=f"the array for {shock.selection.variable}",
    )
