"""Guess which variable each equation is there to determine, from the way models are written.

These are conventions, so they only order the choices. The numbers decide what is valid.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from orani_lang.runtime.assembly import TermEntries
from orani_lang.runtime.program import Equation, Integers, Term, Variable

if TYPE_CHECKING:
    from orani_lang.simulation.experiment import Setup

_SETTING = re.compile(
    r"shift|slack|tech\w* change|augment|taste|preference|twist|productivity|homotopy|parameter"
    r"|(power|rate)s? of (?!return)|tariff|tax\b|subsid|population|number of households|exogenous",
    re.IGNORECASE,
)
_ENDOWMENT = re.compile(r"stock|endowment|\bfactor|\bland\b|labou?r (force|supply)", re.IGNORECASE)
_FOREIGN = re.compile(r"foreign|world|c\.?i\.?f", re.IGNORECASE)
_NUMERAIRE = re.compile(r"numeraire|exchange rate|price index|\bcpi\b|deflator", re.IGNORECASE)
_CLEARING = re.compile(
    r"clear|mktcl|supply (=|equals) demand|demand (=|equals) supply", re.IGNORECASE
)
_PRICE = re.compile(r"price|wage|rental|nominal", re.IGNORECASE)


def is_setting(variable: Variable) -> bool:
    """Whether it reads as a policy, a technology, a taste or a switch."""
    words = f"{variable.label} {variable.name}"
    return bool(_SETTING.search(words)) and "revenue" not in words.lower()


def is_slack(variable: Variable) -> bool:
    return bool(re.search("slack|walras", f"{variable.label} {variable.name}", re.IGNORECASE))


def is_price(variable: Variable) -> bool:
    return bool(_PRICE.search(variable.label))


def _is_endowment(variable: Variable) -> bool:
    return bool(_ENDOWMENT.search(variable.label)) and not (is_price(variable) or variable.change)


class Pairing:
    def __init__(self, setup: Setup) -> None:
        self._setup, program = setup, setup.workspace.program
        self.variables = {name: program.variables[name] for name in setup.variables}
        self.is_paired = np.zeros(setup.variables.size, bool)
        # How many equations each variable is in.
        self.uses = Counter(n for e in program.equations for n in {t.variable for t in e.terms})
        self._spellings = {
            str(v.level).lower(): n for n, v in self.variables.items() if v.is_levels
        }
        self._spellings |= {name.lower(): name for name in self.variables}
        self.unpaired = [e for e in program.equations if setup.equations[e.name].size]
        # A short equation has the fewest ways to be paired, so it chooses first.
        self.unpaired.sort(key=lambda equation: len(equation.terms))
        for candidates in (self._by_name, self._by_stem, self._by_remainder, self._by_first_term):
            self.unpaired = [e for e in self.unpaired if not self._claim(candidates(e))]

    def exogeneity(self, name: str) -> float:
        """From 0, for a variable that nobody would make exogenous, to about 4."""
        variable, block = self.variables[name], self._setup.variables[name]
        return (
            2 * float(not self.is_paired[block.where].all())
            + 1.5 * is_setting(variable) * (1 - 0.5 * is_slack(variable))
            + 0.5 * (_is_endowment(variable) or bool(_FOREIGN.search(variable.label)))
            - 0.5 * is_price(variable)
            + 0.2 / (1 + self.uses[name])
        )

    def suits_numeraire(self, name: str) -> bool:
        variable = self.variables[name]
        return bool(_NUMERAIRE.search(variable.label)) and not variable.change

    def pair_by_dimension(self) -> None:
        """Give each unpaired equation the likeliest variable of its shape. A wilder guess."""
        names = sorted(
            (n for n, v in self.variables.items() if not is_setting(v)), key=self.exogeneity
        )
        self.unpaired = [
            equation
            for equation in sorted(self.unpaired, key=lambda e: -self._setup.equations[e.name].size)
            if not self._claim(numbers for name in names for numbers in self._alike(equation, name))
        ]

    def _claim(self, candidates: Iterator[Integers]) -> bool:
        for numbers in candidates:
            if not self.is_paired[numbers].any() and len(np.unique(numbers)) == len(numbers):
                self.is_paired[numbers] = True
                return True
        return False

    def _by_name(self, equation: Equation) -> Iterator[Integers]:
        """E_x determines x."""
        return self._named(equation, re.sub("^eq?_", "", equation.name.lower()))

    def _by_stem(self, equation: Equation) -> Iterator[Integers]:
        """E_xA and E_x_2 each determine a part of x."""
        for stem in self._stems(equation):
            yield from self._named(equation, stem)

    def _by_remainder(self, equation: Equation) -> Iterator[Integers]:
        for stem in self._stems(equation):
            block = self._setup.variables[self._spellings[stem]]
            rest = block.start + np.flatnonzero(~self.is_paired[block.where])
            if len(rest) == self._setup.equations[equation.name].size:
                yield rest

    def _stems(self, equation: Equation) -> list[str]:
        name = re.fullmatch("eq?_(.+)", equation.name.lower())
        stems = [name[1][: len(name[1]) - cut] for cut in range(4)] if name else []
        return [stem for stem in stems if stem in self._spellings]

    def _by_first_term(self, equation: Equation) -> Iterator[Integers]:
        """A market-clearing equation starts with a quantity, but is there to find a price."""
        if _CLEARING.search(f"{equation.name} {equation.label}"):
            return
        is_total = len(equation.terms) == 2 and bool(equation.terms[1].summed)
        for term in equation.terms[:1]:
            variable = self.variables.get(term.variable)
            if variable and not term.summed and not (is_total and _is_endowment(variable)):
                yield self._components(equation, term)

    def _named(self, equation: Equation, spelling: str) -> Iterator[Integers]:
        if not (name := self._spellings.get(spelling)):
            return
        block, rows = self._setup.variables[name], self._setup.equations[equation.name]
        if block.size == rows.size:
            yield np.arange(block.start, block.where.stop)
        for term in equation.terms:
            if term.variable == name and not term.summed:
                yield self._components(equation, term)
        # A market-clearing equation may be named for a price that is not in it.
        yield from self._alike(equation, name)

    def _alike(self, equation: Equation, name: str) -> Iterator[Integers]:
        """The variable's components over the equation's own sets."""
        block, rows = self._setup.variables[name], self._setup.equations[equation.name]
        if not rows.sets and not block.sets:
            yield np.array([block.start])
        if rows.sets and len(rows.sets) == len(block.sets):
            axes = [a.positions(b.labels) for a, b in zip(block.sets, rows.sets, strict=True)]
            if all((positions >= 0).all() for positions in axes):
                offsets = np.ravel_multi_index(np.ix_(*axes), block.shape, order="F")
                yield block.start + np.ravel(offsets)

    def _components(self, equation: Equation, term: Term) -> Integers:
        workspace = self._setup.workspace
        with workspace.phase(formulas=False):
            workspace.span = equation.span
            entries = TermEntries(equation, term, workspace)
            offsets = np.broadcast_to(entries.components(), entries.frame.shape).ravel()
        return self._setup.variables[term.variable].start + offsets
