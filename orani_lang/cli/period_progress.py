"""Progress through linked periods: a bar on a terminal, and a line for each period in a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click


@contextmanager
def period_progress() -> Iterator[Callable[[str, int, float], None]]:
    """Gives a function to call with the run, the period, and the share of the work that is done."""
    if not sys.stderr.isatty():
        announced: set[int] = set()

        def announce(run: str, period: int, done: float) -> None:
            if period not in announced:
                announced.add(period)
                click.echo(f"solving period {period}", err=True)

        yield announce
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Solving", total=1.0)
        yield lambda run, period, done: bar.update(
            task, completed=done, description=f"Period {period}, {run:8}"
        )
