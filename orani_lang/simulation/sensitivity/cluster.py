"""Solve draws on a Dask cluster, whose machines need none of the user's files."""

import pickle
import warnings
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from orani_lang.diagnostics import CommandError, OrlangError, SimulationError, note
from orani_lang.runtime.program import Floats
from orani_lang.simulation.sensitivity.job import Draw, Job, Runner, solve_draw
from orani_lang.version import __version__

_PATIENCE = 10  # seconds, for the scheduler to answer


@contextmanager
def cluster_runner(address: str) -> Iterator[Runner]:
    try:
        import distributed
    except ImportError:
        hint = 'In your clone of orani-lang, run: pip install ".[dask]"'
        raise CommandError("a cluster needs Dask, which is not installed", hint=hint) from None
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise CommandError(f"cannot reach a Dask scheduler at {address}", hint=str(error)) from None
    with client:
        yield partial(_run, client)


def _run(client: Any, job: Job, draws: Sequence[tuple[int, Floats]]) -> Generator[Draw, None, None]:
    import distributed

    completed: Any = distributed.as_completed
    try:
        if not client.nthreads():
            note("the cluster has no workers yet, so the draws wait for one")
        with warnings.catch_warnings():
            # Dask advises scattering large data, but scattered data are lost with their worker.
            # The scheduler keeps a task's arguments, and so can always make its result again.
            warnings.filterwarnings("ignore", "Sending large graph")
            parcel = client.submit(bytes, pickle.dumps(job), pure=False)
        numbers = {
            client.submit(_solve, parcel, __version__, number, values, pure=False): number
            for number, values in draws
        }
        for future in completed(numbers, loop=client.loop):
            number = numbers.pop(future)
            try:
                draw = future.result()
            except distributed.KilledWorker:
                draw = Draw(
                    number, None, "each worker that took it died, perhaps for want of memory"
                )
            future.release()
            yield draw
    except OrlangError:
        raise
    except Exception as error:
        raise SimulationError(
            f"the cluster failed: {type(error).__name__}: {error}",
            hint=f"Its scheduler must be running, and each machine needs orani-lang {__version__}.",
        ) from None


def _solve(parcel: bytes, version: str, number: int, values: Floats) -> Draw:
    if version != __version__:
        raise SimulationError(f"a worker has orani-lang {__version__}, and this is {version}")
    return solve_draw(pickle.loads(parcel), number, values)
