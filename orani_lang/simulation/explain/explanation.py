"""Solve an experiment, and account for some of its results term by term."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orani_lang.diagnostics import notes
from orani_lang.ir.commands import Selection
from orani_lang.runtime.program import Integers, Mask
from orani_lang.simulation.experiment import Experiment, close_and_shock, set_up
from orani_lang.simulation.explain.choice import Chooser, Subject
from orani_lang.simulation.explain.contributions import Contributions, Reading, Totals
from orani_lang.simulation.explain.conventions import Reason
from orani_lang.simulation.outcome import Outcome, solve
from orani_lang.simulation.path import Progress
from orani_lang.simulation.shocks import Group

# Each part of a split costs one more solve at every pass.
_MOST_SEPARATE_SHOCKS = 20
_NEGLIGIBLE = 1e-6  # of a result's largest term


class Question(NamedTuple):
    numbers: Integers
    equation: Selection | None = None
    depth: int = 1  # how many equations deep to go
    follow: int = 2  # how many terms of each equation to go down into
    by_shock: bool = False


class Account(NamedTuple):
    """One result as the sum of its equation's other terms, largest first."""

    reading: Reading
    reason: Reason
    totals: Totals
    further: list["Account"]


class Explanation(NamedTuple):
    subject: Subject
    account: Account | None
    condition: Account | None


def explain(
    experiment: Experiment, question: Question, progress: Progress = lambda done: None
) -> tuple[Outcome, list[Explanation]]:
    groups = _split_of_shocks(experiment) if question.by_shock else []
    experiment = replace(experiment, groups=groups)
    _settle_complementarities(experiment)
    chooser = Chooser(experiment, question.numbers, question.equation)
    # Rows are chosen before solving, and which terms are largest is known only afterwards. So the
    # first choice rests on a one-step forecast, and where that proves wrong the run is repeated.
    wanted: dict[Reading, None] = {}
    run: tuple[Contributions, Outcome] | None = None

    def totals(reading: Reading) -> Totals:
        if run and reading in run[0]:
            return run[0].totals(reading, run[1].carried)
        wanted[reading] = None
        return chooser.forecast(reading)

    while True:
        found = [
            _explanation(subject, chooser, totals, question, experiment.exogenous)
            for subject in chooser.subjects
        ]
        if run and all(reading in run[0] for reading in wanted):
            return run[1], found
        rider = Contributions(wanted)
        if run:
            notes.info("note: solving again, since other terms proved the largest")
            with _afresh(experiment) as again:
                run = rider, solve(again, progress, rider)
        else:
            run = rider, solve(experiment, progress, rider)


@contextmanager
def _afresh(experiment: Experiment) -> Iterator[Experiment]:
    """The experiment on newly read data, without the notes that another run gives already."""
    was_quiet, notes.disabled = notes.disabled, True
    try:
        again = replace(close_and_shock(set_up(experiment.setup.request)), groups=experiment.groups)
        for name in _switches(experiment):
            again.setup.workspace.arrays[name][...] = experiment.setup.workspace.arrays[name]
        yield again
    finally:
        notes.disabled = was_quiet


def _switches(experiment: Experiment) -> list[str]:
    forms = [equation.levels for equation in experiment.setup.workspace.program.equations]
    return [form.switch.coefficient for form in forms if form and form.switch]


def _settle_complementarities(experiment: Experiment) -> None:
    """Their final states decide which equation holds which variable, and take a run to find."""
    if switches := _switches(experiment):
        with _afresh(replace(experiment, groups=[])) as trial:
            solve(trial)
        for name in switches:
            experiment.setup.workspace.arrays[name][...] = trial.setup.workspace.arrays[name]


def _split_of_shocks(experiment: Experiment) -> list[Group]:
    """Groups that hold each shock once: the user's subtotals, if they do not overlap."""
    variables, shocked = experiment.setup.variables, np.flatnonzero(experiment.shocks)
    if experiment.groups:
        counts = np.sum([np.isin(shocked, group.numbers) for group in experiment.groups], axis=0)
        if not (counts > 1).any():
            rest = shocked[counts == 0]
            return experiment.groups + [Group("other shocks", rest)] * bool(len(rest))
        notes.info("note: the subtotals overlap, so the split by shock does not use them")
    if len(shocked) <= _MOST_SEPARATE_SHOCKS:
        return [Group(variables.component_name(int(n)), np.array([n])) for n in shocked]
    return [Group(name, numbers) for name, numbers in variables.grouped(shocked).items()]


def _explanation(
    subject: Subject,
    chooser: Chooser,
    totals_of: Callable[[Reading], Totals],
    question: Question,
    exogenous: Mask,
) -> Explanation:
    def account(reading: Reading, reason: Reason) -> Account:
        totals = totals_of(reading)
        order = np.argsort(-np.abs(totals.amounts), kind="stable")
        totals = totals._replace(numbers=totals.numbers[order], amounts=totals.amounts[order])
        return Account(reading, reason, totals, [])

    condition = subject.condition and account(subject.condition, Reason.NAME)
    if subject.reading is None:
        return Explanation(subject, None, condition)
    top = account(subject.reading, chooser.reason(subject.reading))
    # A row that is read twice would only be rearranged.
    level, rows = [top], {subject.number: subject.reading.row}
    for _ in range(question.depth - 1):
        for parent in level:
            sizes = np.abs(parent.totals.amounts)
            matters = parent.totals.is_sound & (sizes > _NEGLIGIBLE * sizes.max(initial=0))
            for number in map(int, parent.totals.numbers[matters]):
                if len(parent.further) == question.follow:
                    break
                if exogenous[number] or number in rows:
                    continue
                if (row := chooser.pairing.row_for(number, rows.values())) is not None:
                    rows[number], reading = row, Reading(number, row)
                    parent.further.append(account(reading, chooser.reason(reading)))
        level = [child for parent in level for child in parent.further]
    return Explanation(subject, top, condition)
