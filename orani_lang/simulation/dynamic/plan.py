"""What a dynamic simulation is asked to do, and which statements each of its runs obeys."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from orani_lang.diagnostics import CommandError, note, some_of, warn
from orani_lang.ir import commands as cm
from orani_lang.simulation.experiment import Request

_RANGE = re.compile(r"\s*([0-9]{1,9})\s*(?:-|\u2013|:|\.\.)\s*([0-9]{1,9})\s*")
_MOST_PERIODS = 10_000
_CLOSURE_STATEMENTS = (cm.Status, cm.Rest, cm.Swap)

CommandFiles = Sequence[cm.CommandFile]


def read_periods(given: str | range) -> range:
    """`2004-2015` takes in both its ends."""
    found = _RANGE.fullmatch(given) if isinstance(given, str) else None
    periods = range(int(found[1]), int(found[2]) + 1) if found else given
    # A lone 20 could mean twenty periods, or the period numbered 20.
    if not isinstance(periods, range) or periods.step != 1 or not 0 <= periods.start < periods.stop:
        raise CommandError("give the first period and then the last, as in 2004-2015 or 1-20")
    if len(periods) > _MOST_PERIODS:
        raise CommandError(f"there may be {_MOST_PERIODS:,} periods at most")
    return periods


def spelt(periods: range) -> str:
    return str(periods[0]) if len(periods) == 1 else f"{periods[0]}-{periods[-1]}"


@dataclass(frozen=True)
class Plan:
    """`request` holds the model, its files and the closure."""

    request: Request
    periods: range
    baseline: CommandFiles = ()
    policy: CommandFiles = ()
    policy_closure: CommandFiles = ()

    @property
    def has_policy(self) -> bool:
        return bool(self.policy or self.policy_closure)

    @property
    def files(self) -> list[cm.CommandFile]:
        return [*self.request.command_files, *self.baseline, *self.policy_closure, *self.policy]

    def baseline_request(self, period: int) -> Request:
        files = [*self.request.command_files, *self.baseline]
        return replace(self.request, command_files=files, period=period)

    def policy_request(self, period: int) -> Request:
        """All but shocks. A policy closure with no list of its own only amends the baseline's."""
        own = [*self.policy_closure, *self.policy]
        lists_its_own = any(
            isinstance(command, cm.Status | cm.Rest) for command in self._in(own, period)
        )
        dropped = (cm.Shock, *_CLOSURE_STATEMENTS) if lists_its_own else (cm.Shock,)
        inherited = self.baseline_request(period).command_files
        files = _without(inherited, dropped) + _without(own, (cm.Shock,))
        return replace(self.request, command_files=files, period=period)

    def shocks_in(self, files: CommandFiles, period: int) -> list[cm.Shock]:
        return [command for command in self._in(files, period) if isinstance(command, cm.Shock)]

    def _in(self, files: CommandFiles, period: int) -> list[cm.Command]:
        return replace(self.request, command_files=files, period=period).commands()

    def check(self) -> None:
        """Refuse what linked periods cannot do, and point out what will have no effect."""
        for file in self.files:
            for command in file.commands:
                _refuse_unsupported(command)
            self._check_periods(file)
        swaps = [c for file in self.baseline for c in file.commands if isinstance(c, cm.Swap)]
        changes = [
            command
            for file in (*self.policy_closure, *self.policy)
            for command in file.commands
            if isinstance(command, _CLOSURE_STATEMENTS)
        ]
        if self.has_policy and swaps and not changes:
            note("the policy keeps this swap too; a policy closure can undo it", swaps[0].span)

    def _check_periods(self, file: cm.CommandFile) -> None:
        run, unused = self.periods, []
        for command in file.commands:
            for named in (command.periods or ()) if isinstance(command, cm.Period) else ():
                earlier = range(named.start, min(named.stop, run.start))
                later = range(max(named.start, run.stop), named.stop)
                unused += [(part, command.span) for part in (earlier, later) if part]
        if unused:
            names = some_of(list(dict.fromkeys(spelt(part) for part, _ in unused)))
            warn(
                f"the run covers {spelt(run)}, so what is given for {names} is unused", unused[0][1]
            )


def _without(files: CommandFiles, kinds: tuple[type[cm.Command], ...]) -> list[cm.CommandFile]:
    return [
        file._replace(commands=tuple(c for c in file.commands if not isinstance(c, kinds)))
        for file in files
    ]


def _refuse_unsupported(command: cm.Command) -> None:
    if isinstance(command, cm.Subtotal):
        raise CommandError(
            "subtotals are not supported over linked periods",
            command.span,
            "To find what a group of shocks contributes, run it as the policy.",
        )
    if isinstance(command, cm.Setting) and command.key == "solution file":
        raise CommandError(
            "a solution file cannot hold linked periods",
            command.span,
            "Write the results with -o, as .csv, .xlsx or .har.",
        )
