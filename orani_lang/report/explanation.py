"""Explanations as text for a terminal."""

import re
import textwrap
from collections.abc import Iterator

import click
import numpy as np

from orani_lang.formats.listing import printable
from orani_lang.report.terminal import figure, print_table
from orani_lang.runtime.program import Equation, Floats, Integers
from orani_lang.simulation.explain.conventions import Reason, block_of
from orani_lang.simulation.explain.explanation import Account, Explanation
from orani_lang.simulation.outcome import Outcome

_WHY = {
    Reason.ASKED: "as you asked",
    Reason.NAME: "which is named for it",
    Reason.SUBSTITUTE: "from which the model substitutes it",
    Reason.LEFT: "which has it on the left",
    Reason.FORCED: "the only one that can determine it in this closure",
    Reason.MATCHED: "where a shift would move it most",
}
_WIDTH, _MOST_LINES = 100, 12
_VISIBLE = 5e-5  # anything smaller prints as zero


def print_explanation(outcome: Outcome, explanation: Explanation, top: int) -> None:
    """`top` is the number of components to list under a variable that has several."""
    printer = _Printer(outcome, top)
    subject, account, condition = explanation
    name = printer.name(subject.number)
    printer.heading(subject.number)
    if outcome.experiment.exogenous[subject.number]:
        given = "this is its shock" if outcome.values[subject.number] else "it is not shocked"
        adjusts = " The other terms of this equation adjust to fit it." if account else ""
        _say(f"It is exogenous, and {given}.{adjusts}")
    if account:
        printer.account(account)
    elif not outcome.experiment.exogenous[subject.number]:
        _say("No equation could be matched to it. Name one with --equation.")
    used = account and printer.equation(account).name
    if others := [equation for equation in subject.appears_in if equation != used]:
        _say(f"\n{name} is {'also ' * bool(used)}in {', '.join(others)}.")
    if outcome.experiment.groups:
        printer.by_shock(subject.number)
    if account:
        printer.further(account, "")
    if condition:
        _say(
            f"\n{printer.equation(condition).name} is named for {name} but does not contain it. "
            "It is the condition that this variable adjusts to meet:\n"
        )
        printer.heading(condition.reading.number)
        printer.account(condition, gives_reason=False)


def _say(text: str) -> None:
    for line in text.split("\n"):
        click.echo(textwrap.fill(printable(line), _WIDTH, break_on_hyphens=False))


def _statement(equation: Equation) -> list[str]:
    """As the model has it, less its heading and comments."""
    text = re.sub(r"(?s)!\[\[!.*?!\]\]!|![^!]*!|#[^#]*#", "", equation.span.text)
    text = re.sub(rf"(?is)\A.*?(?<![\w@]){re.escape(equation.name)}(?![\w@])", "", text, count=1)
    lines = [" ".join(line.split()) for line in text.splitlines() if line.strip()]
    return lines if len(lines) <= _MOST_LINES else [*lines[: _MOST_LINES - 1], "..."]


class _Printer:
    def __init__(self, outcome: Outcome, top: int) -> None:
        self._outcome, self._top = outcome, top
        self._setup = outcome.experiment.setup
        self._program = self._setup.workspace.program
        self.name = self._setup.variables.component_name

    def equation(self, account: Account) -> Equation:
        name = block_of(self._setup.equations, account.reading.row).name
        return next(equation for equation in self._program.equations if equation.name == name)

    def _result(self, number: int) -> str:
        variable = self._program.variables[block_of(self._setup.variables, number).name]
        return figure(self._outcome.values[number]) + ("  " if variable.change else " %")

    def heading(self, number: int, place: str = "") -> None:
        label = self._program.variables[block_of(self._setup.variables, number).name].label
        result = printable(f"{place}{self.name(number)} = {self._result(number).rstrip()}")
        click.echo(f"{click.style(result, bold=True)}  {printable(label)}".rstrip())

    def further(self, account: Account, place: str) -> None:
        for count, child in enumerate(account.further, 1):
            click.echo()
            self.heading(child.reading.number, f"{place}{count}. ")
            self.account(child)
            self.further(child, f"{place}{count}.")

    def account(self, account: Account, gives_reason: bool = True) -> None:
        equation, totals = self.equation(account), account.totals
        row = self._setup.equations.component_name(account.reading.row)
        why = f", {_WHY[account.reason]}" * gives_reason
        _say(f"From {row}{why} ({equation.span.source.path}:{equation.span.line}):\n")
        for line in _statement(equation):
            click.echo(f"    {printable(line)}")
        click.echo()
        if not totals.is_sound:
            _say(
                f"The coefficient of {self.name(account.reading.number)} here reaches or crosses "
                "zero at some step, so these figures may mean little. Try more steps, or name "
                "another equation with --equation.\n"
            )
        rows = [*self._terms(account)]
        is_switched = equation.levels and equation.levels.switch
        for amount, what in (
            (totals.late, "terms that were zero at first"),
            (totals.gap, "moving to or from a bound" if is_switched else "Newton corrections"),
        ):
            rows += [[what, "", "", figure(amount), ""]] * int(abs(amount) >= _VISIBLE)
        if not rows:
            _say("No other term of this equation moves.")
            return
        total = totals.amounts.sum() + totals.late + totals.gap
        print_table(["Term", "Its result", "Of which", "Contribution", ""], [*rows, _total(total)])

    def _terms(self, account: Account) -> Iterator[list[str]]:
        """A line for each variable, and under it the largest of its components."""
        numbers, amounts = account.totals.numbers, account.totals.amounts
        least, groups = _least(amounts), []
        for name in self._setup.variables.grouped(numbers):
            block = self._setup.variables[name]
            within = (numbers >= block.start) & (numbers < block.where.stop)
            if count := _worth_listing(amounts[within], least):
                groups.append((name, numbers[within][:count], amounts[within][:count]))
        for name, members, parts in sorted(groups, key=lambda group: -abs(group[2].sum())):
            is_shock = self._outcome.experiment.exogenous[members].all()
            label = "(shock) " * int(is_shock) + self._program.variables[name].label
            if len(members) == 1:
                yield [self.name(members[0]), self._result(members[0]), "", figure(parts[0]), label]
                continue
            yield [self._pattern(name, members), "", "", figure(parts.sum()), label]
            shown = len(members) if 0 < self._top == len(members) - 1 else self._top
            for number, part in zip(members[:shown], parts[:shown], strict=True):
                yield ["  " + self.name(number), self._result(number), figure(part), "", ""]
            if 0 < shown < len(members):
                yield [f"  {len(members) - shown:,} more", "", figure(parts[shown:].sum()), "", ""]

    def _pattern(self, name: str, numbers: Integers) -> str:
        """Such as x(COM,"dom"), with a set wherever the components differ."""
        block = self._setup.variables[name]
        places = np.unravel_index(numbers - block.start, block.shape, order="F")
        arguments = [
            members.name if np.ptp(place) else f'"{members.labels[place[0]]}"'
            for members, place in zip(block.sets, places, strict=True)
        ]
        return f"{name}({','.join(arguments)})"

    def by_shock(self, number: int) -> None:
        parts, groups = self._outcome.subtotals[:, number], self._outcome.experiment.groups
        order = np.argsort(-np.abs(parts), kind="stable")
        order = order[: _worth_listing(parts[order], _least(parts))]
        rows = [[groups[k].description, "", "", figure(parts[k]), ""] for k in order]
        click.echo()
        print_table(["Shock", "", "", "Contribution", ""], [*rows, _total(parts.sum())])


def _total(amount: float) -> list[str]:
    return ["Total", "", "", figure(amount), ""]


def _least(amounts: Floats) -> float:
    """What may go unlisted: it would print as zero, and is small beside the largest amount."""
    return min(_VISIBLE / 10, 1e-3 * float(np.abs(amounts).max(initial=0)))


def _worth_listing(largest_first: Floats, least: float) -> int:
    """How many to keep, so that those left out come to no more than `least` in all."""
    return int(np.count_nonzero(np.cumsum(np.abs(largest_first[::-1])) > least))
