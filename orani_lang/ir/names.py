"""The nodes that command files share with models, apart so that those load quickly."""

from dataclasses import dataclass, field
from typing import Self

from orani_lang.diagnostics import Span


class Name(str):
    """A name as the user spelt it, which remembers where."""

    span: Span

    def __new__(cls, text: str, span: Span) -> Self:
        name = super().__new__(cls, text)
        name.span = span
        return name


@dataclass(frozen=True, slots=True)
class Expression:
    span: Span = field(compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Element(Expression):
    label: str
