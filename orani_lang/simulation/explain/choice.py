"""Choose the row to read for a component, from the system at the initial data."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from orani_lang.diagnostics import CommandError, did_you_mean, some_of
from orani_lang.ir.commands import Selection
from orani_lang.ir.names import Element
from orani_lang.runtime.assembly import System
from orani_lang.runtime.program import Integers
from orani_lang.simulation.experiment import Experiment
from orani_lang.simulation.explain.contributions import Reading, Totals, columns_of
from orani_lang.simulation.explain.conventions import (
    Reason,
    block_of,
    claims_of,
    own_components,
    row_with_labels_of,
)
from orani_lang.simulation.explain.pairing import Pairing
from orani_lang.simulation.path import Path


class Subject(NamedTuple):
    """A component that the user asked about."""

    number: int
    reading: Reading | None  # an exogenous component may have none
    # An equation that is named for the component and does not hold it, as when a price clears a
    # market. It is read as an expression for its own first variable.
    condition: Reading | None
    appears_in: list[str]


def _tidy(matrix: csr_array) -> csr_array:
    matrix = matrix.copy()
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


class Chooser:
    def __init__(self, experiment: Experiment, numbers: Integers, asked: Selection | None) -> None:
        self._setup, self._asked = experiment.setup, asked
        self._claims = claims_of(self._setup)
        with np.errstate(all="ignore"):
            self._path = path = Path(experiment)
            self._changes = path.increment(path.start, 0.0, 1.0)[path.results]
            self._system = System(*map(_tidy, path.system()))
            self.pairing = Pairing(path, self._system.endogenous, self._claims)
            self.subjects = [self._subject(int(number)) for number in numbers]

    def forecast(self, reading: Reading) -> Totals:
        """The terms of a one-step solution, up to a common factor."""
        row = hstack([matrix[[reading.row]] for matrix in self._system], format="csr")
        numbers = self._path.moving[row.indices]
        others = numbers != reading.number
        return Totals(numbers[others], (row.data * self._changes[row.indices])[others])

    def reason(self, reading: Reading) -> Reason:
        if self._asked and reading in (subject.reading for subject in self.subjects):
            return Reason.ASKED
        for row, reason in self._claimed_rows(reading.number):
            if row == reading.row:
                return reason
        return Reason.FORCED if self.pairing.is_forced(reading.number) else Reason.MATCHED

    def _rows_holding(self, number: int) -> Integers:
        column = columns_of(self._path, np.array([number])).assemble(1).endogenous
        return np.flatnonzero(column.sum(axis=1))

    def _claimed_rows(self, number: int) -> list[tuple[int, Reason]]:
        name, found = block_of(self._setup.variables, number).name, []
        for claim in (claim for claim in self._claims if claim.variable == name):
            own = own_components(claim.equation, name, self._setup)
            if own is not None and len(places := np.flatnonzero(own == number)) == 1:
                start = self._setup.equations[claim.equation.name].start
                found.append((start + int(places[0]), claim.reason))
        return found

    def _subject(self, number: int) -> Subject:
        holding = self._rows_holding(number)
        row: int | None
        if self._asked:
            row = self._asked_row(self._asked, number, holding)
        elif self._path.experiment.exogenous[number]:
            row = next((row for row, _ in self._claimed_rows(number) if row in holding), None)
        else:
            row = self.pairing.row_for(number)
        reading = None if row is None else Reading(number, row)
        condition = None if self._asked else self._condition(number, holding)
        return Subject(number, reading, condition, list(self._setup.equations.grouped(holding)))

    def _condition(self, number: int, holding: Integers) -> Reading | None:
        setup = self._setup
        if self._path.experiment.exogenous[number]:
            return None
        name = block_of(setup.variables, number).name
        for equation, variable, reason in self._claims:
            if (variable, reason) != (name, Reason.NAME):
                continue
            row = row_with_labels_of(number, equation.name, setup)
            if row is None or row in holding:
                continue
            for term in equation.terms:
                if (own := own_components(equation, term.variable, setup)) is not None:
                    first = int(own[row - setup.equations[equation.name].start])
                    if row in self._rows_holding(first):
                        return Reading(first, row)
        return None

    def _asked_row(self, asked: Selection, number: int, holding: Integers) -> int:
        equations, subject = self._setup.equations, self._setup.variables.component_name(number)
        name = next((n for n in equations if n.lower() == asked.variable.lower()), None)
        blocks = equations.grouped(holding)
        elsewhere = f"{subject} is in {some_of(list(blocks), 20) or 'no equation'}."
        if name is None:
            hint = did_you_mean(asked.variable, equations) or elsewhere
            raise CommandError(
                f"the model has no equation named {asked.variable}", asked.variable.span, hint
            )
        rows = [int(row) for row in blocks.get(name, ())]
        if asked.numbers:
            raise CommandError("name an equation's row by its elements", asked.variable.span)
        if asked.arguments:
            labels = [a.label if isinstance(a, Element) else a for a in asked.arguments]
            name += "(" + ",".join(f'"{label}"' for label in labels) + ")"
            rows = [row for row in rows if equations.component_name(row).lower() == name.lower()]
        elif len(rows) > 1:
            own = [row for row, _ in self._claimed_rows(number)]
            own += (
                [row] if (row := row_with_labels_of(number, name, self._setup)) is not None else []
            )
            rows = [row for row in own if row in rows][:1] or rows
        if not rows:
            message = f"{subject} is not in {name}, or its coefficient there is zero"
            raise CommandError(message, asked.variable.span, elsewhere)
        if len(rows) > 1:
            raise CommandError(
                f"{subject} is in {len(rows):,} equations of {name}",
                asked.variable.span,
                f"Name one, such as: --equation '{equations.component_name(rows[0])}'",
            )
        return rows[0]
