"""The statements of closure, shock and command files."""

from dataclasses import dataclass, field
from typing import NamedTuple

from orani_lang.diagnostics import Source, Span
from orani_lang.ir.names import Element, Name


class Selection(NamedTuple):
    """A variable, or some of its components."""

    variable: Name
    arguments: tuple[Name | Element, ...] | None = None  # sets and elements
    numbers: tuple[range, ...] | None = None  # from 1, with the first index running fastest


class Uniform(NamedTuple):
    value: float


class Listed(NamedTuple):
    runs: tuple[tuple[int, float], ...]  # 3*1.5 is (3, 1.5)


class FromFile(NamedTuple):
    path: Name
    header: str | None
    slices: tuple[Element, ...] = ()  # each fixes the dimension that has it


class FromCoefficient(NamedTuple):
    name: Name


class TaxRate(NamedTuple):
    """RunGTAP's `target%` and `rate%`. The file holds the shocks that would abolish the tax."""

    is_target: bool
    percent: float
    file: FromFile


ShockValues = Uniform | Listed | FromFile | FromCoefficient | TaxRate


@dataclass(frozen=True)
class Command:
    span: Span = field(repr=False)


@dataclass(frozen=True)
class Status(Command):
    exogenous: bool
    selections: tuple[Selection, ...]
    # Only the components whose value in a file passes a test, such as "zero" or "nonnegative".
    only_where: tuple[str, FromFile] | None = None


@dataclass(frozen=True)
class Rest(Command):
    exogenous: bool


@dataclass(frozen=True)
class Swap(Command):
    left: tuple[Selection, ...]
    right: tuple[Selection, ...]


@dataclass(frozen=True)
class Shock(Command):
    role: str  # plain, additional or target
    unit: str  # shock (the variable's own), change, percent_change or final_level
    selection: Selection
    values: ShockValues
    select_from: bool = False  # the values span the whole variable


@dataclass(frozen=True)
class Subtotal(Command):
    selections: tuple[Selection, ...]
    description: str


@dataclass(frozen=True)
class FileName(Command):
    logical: Name
    path: Name
    updated: bool


@dataclass(frozen=True)
class Setting(Command):
    key: str  # spelt in full, in lower case
    value: Name


@dataclass(frozen=True)
class Period(Command):
    """Scopes the statements after it, to the end of its file."""

    periods: tuple[range, ...] | None  # None is all


class CommandFile(NamedTuple):
    source: Source
    commands: tuple[Command, ...]
    # Its xset and like statements as TABLO, each on its own line number; None if there are none.
    extras: Source | None = None
