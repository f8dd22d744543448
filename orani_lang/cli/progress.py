"""A progress bar that appears only on a terminal, and only once a run proves long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_PATIENCE = 1.0  # seconds


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share of the work that is done."""
    started = time.monotonic()
    show: Callable[[float], None] | None = None
    with ExitStack() as stack:

        def report(done: float) -> None:
            nonlocal show
            if show is None and sys.stderr.isatty() and time.monotonic() - started > _PATIENCE:
                show = _open_bar(stack, description)
            if show:
                show(done)

        yield report


def _open_bar(stack: ExitStack, description: str) -> Callable[[float], None]:
    from rich.console import Console
    from rich.progress import Progress

    bar = stack.enter_context(
        Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    )
    task = bar.add_task(description, total=1.0)
    return lambda done: bar.update(task, completed=done)
