"""One sensitivity analysis: its central solution, its design, and its draws as they come in."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from orani_lang.diagnostics import CommandError, counted, note
from orani_lang.runtime.memory import check_memory
from orani_lang.runtime.program import Floats, Integers
from orani_lang.simulation.experiment import Experiment
from orani_lang.simulation.outcome import Outcome, solve
from orani_lang.simulation.path import Progress
from orani_lang.simulation.sensitivity.designs import Plan, make_design
from orani_lang.simulation.sensitivity.inputs import find_inputs
from orani_lang.simulation.sensitivity.job import Draw, Job, Runner, make_job
from orani_lang.simulation.sensitivity.ranges import Range
from orani_lang.simulation.sensitivity.statistics import Statistics, summarise
from orani_lang.simulation.sensitivity.store import Store, identity


class Study:
    """Call `solve_central`, then `run`. Making one checks the ranges and solves nothing."""

    central: Outcome
    components: Integers  # those whose results are gathered, in increasing order
    results: Floats  # a row for each draw, and a column for each of those

    def __init__(self, experiment: Experiment, ranges: Sequence[Range], plan: Plan) -> None:
        setup = experiment.setup
        if not (setup.workspace.program.equations and setup.settings.simulate):
            raise CommandError("no equations are solved, so there are no results to vary")
        if setup.bindings.updated or setup.settings.solution_file:
            note("a sensitivity analysis writes no updated data and no solution file")
        if experiment.groups:
            note("subtotals are left out of a sensitivity analysis")
        self.experiment, self.ranges = replace(experiment, groups=[]), ranges
        self.inputs = find_inputs(ranges, self.experiment)
        self.design = make_design(plan, self.inputs.distributions)
        self.solved = np.zeros(len(self.design.weights), bool)
        self.failures: dict[int, str] = {}
        self.warnings: dict[int, tuple[str, ...]] = {}
        self.store: Store | None = None

    def solve_central(self, progress: Progress = lambda done: None) -> Outcome:
        """The simulation as its files state it."""
        self.central = solve(self.experiment, progress)
        return self.central

    def run(
        self,
        runner: Runner,
        components: Integers | None = None,
        folder: Path | None = None,
        progress: Progress = lambda done: None,
    ) -> None:
        """Gather these components, or all of them. A folder keeps them all."""
        layout, count = self.experiment.setup.variables, len(self.solved)
        chosen = None if folder else components
        self.components = np.arange(layout.size) if chosen is None else chosen
        check_memory(
            8 * count * (len(self.components) + len(self.inputs.names)),
            f"holding {counted(count, 'draw')}",
            hint="Use fewer draws, or leave out -o and --keep and choose results with --show.",
        )
        self.results = np.zeros((count, len(self.components)))
        job = make_job(
            self.experiment, self.inputs.slots, slice(None) if chosen is None else chosen
        )
        if folder:
            self._resume(job, folder)
        waiting = [(int(n), self.values(int(n))) for n in np.flatnonzero(~self.solved)]
        if not waiting:
            return
        with closing(runner(job, waiting)) as draws:
            for done, draw in enumerate(draws, count - len(waiting) + 1):
                if self.store and draw.results is not None:
                    self.store.keep(draw)
                self._take(draw)
                progress(done / count)

    def values(self, number: int) -> Floats:
        """The inputs of one draw."""
        return self.inputs.values(self.design.points[number])

    def statistics(self, coverage: float) -> Statistics:
        return summarise(self.design, self.results, self.solved, coverage)

    def _resume(self, job: Job, folder: Path) -> None:
        about, layout = identity(job, self.inputs, self.design), self.experiment.setup.variables
        self.store = Store(folder, about, self.design, self.central.results, layout)
        for draw in self.store.earlier():
            self._take(draw)
        if self.solved.any():
            note(f"{folder} already holds {self.solved.sum():,} of the {len(self.solved):,} draws")

    def _take(self, draw: Draw) -> None:
        if draw.warnings:
            self.warnings[draw.number] = draw.warnings
        if draw.results is None:
            self.failures[draw.number] = draw.failure
        else:
            self.results[draw.number], self.solved[draw.number] = draw.results, True
