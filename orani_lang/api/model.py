"""A model, ready to be solved under any closure."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from orani_lang.api.dynamic import DynamicSolution, shock_files, solve_periods
from orani_lang.api.inputs import AnyPath, Commands, command_files, paths
from orani_lang.api.solution import Solution
from orani_lang.codegen.loader import load_program
from orani_lang.codegen.stored import read_model
from orani_lang.simulation.dynamic.plan import Plan, read_periods
from orani_lang.simulation.experiment import Request, close_and_shock, set_up
from orani_lang.simulation.outcome import solve
from orani_lang.simulation.settings import Options
from orani_lang.syntax.sources import ModelSources


def load(path: AnyPath, files: Mapping[str, AnyPath] | None = None) -> "Model":
    """Compile a `.tab` file, or a module from `orlang compile`.

    `files` binds the model's logical files to HAR files, CSV folders or workbooks.
    """
    sources = read_model(Path(path))
    load_program(sources)
    return Model(sources, paths(files))


class Model:
    """Made by `load`."""

    def __init__(self, sources: ModelSources, files: dict[str, Path]) -> None:
        self._sources, self._files = sources, files

    def __repr__(self) -> str:
        return f"<Model {self._sources.main.path}>"

    def solve(
        self,
        closure: Commands,
        shocks: Commands = None,
        *,
        files: Mapping[str, AnyPath] | None = None,
        method: str | None = None,
        steps: int | Iterable[int] | None = None,
        subintervals: int | None = None,
        tolerance: float | None = None,
        condense: bool = True,
    ) -> Solution:
        """Run one simulation. It writes nothing.

        `closure` and `shocks` are each a path, statements as text, or a list of these.
        With no method here or in those files, steps adapt until the error is below `tolerance`.
        """
        counts = (steps,) if isinstance(steps, int) else None if steps is None else tuple(steps)
        request = Request(
            self._sources,
            command_files(closure, "closure") + command_files(shocks, "shocks"),
            self._files | paths(files),
            Options(method, counts, tolerance, subintervals, condense),
        )
        return Solution(solve(close_and_shock(set_up(request))))

    def dynamic(
        self,
        closure: Commands,
        baseline: Commands,
        periods: str | range,
        *,
        policy: Commands = None,
        policy_closure: Commands = None,
        files: Mapping[str, AnyPath] | None = None,
        updated: Mapping[str, AnyPath] | None = None,
        method: str | None = None,
        steps: int | Iterable[int] | None = None,
        subintervals: int | None = None,
        tolerance: float | None = None,
        condense: bool = True,
    ) -> DynamicSolution:
        """Solve linked periods, such as "2004-2015": a baseline, and any policy on top of it.

        `baseline` and `policy` may also be CSV files or workbooks with a column for each period.
        `updated={"data": "db.har"}` saves each period's data, as db-baseline-2004.har and so on.
        If a period fails, the `PeriodError` holds the earlier ones in `finished`.
        """
        counts = (steps,) if isinstance(steps, int) else None if steps is None else tuple(steps)
        options = Options(method, counts, tolerance, subintervals, condense)
        closures = command_files(closure, "closure")
        plan = Plan(
            Request(self._sources, closures, self._files | paths(files), options),
            read_periods(periods),
            shock_files(baseline, "baseline"),
            shock_files(policy, "policy"),
            command_files(policy_closure, "policy closure"),
        )
        return solve_periods(plan, paths(updated))
