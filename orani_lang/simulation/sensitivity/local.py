"""Solve draws in processes on this machine.

Each process holds one draw at a time, so the death of one is laid to a known draw. The standard
pools cannot tell that: one hangs, and the other gives up on every draw.
"""

import multiprocessing
import os
import signal
from collections import Counter, deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait

from orani_lang.runtime.program import Floats
from orani_lang.simulation.sensitivity.job import Draw, Job, solve_draw

_ATTEMPTS = 3
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(
    job: Job, draws: Sequence[tuple[int, Floats]], processes: int
) -> Generator[Draw, None, None]:
    waiting, deaths = deque(draws), Counter[int]()
    workers: list[_Worker] = []
    try:
        while waiting or any(worker.draw for worker in workers):
            idle = sum(not worker.draw for worker in workers)
            for _ in range(min(processes - len(workers), len(waiting) - idle)):
                workers.append(_Worker())
            for worker in workers:
                if waiting and not worker.draw:
                    worker.start(job, waiting.popleft())
            ready = wait([worker.pipe for worker in workers if worker.draw])
            for worker in [worker for worker in workers if worker.pipe in ready]:
                assert worker.draw
                draw, worker.draw = worker.draw, None
                try:
                    solved: Draw = worker.pipe.recv()
                except (EOFError, OSError):
                    workers.remove(worker)
                    worker.stop()
                    deaths[draw[0]] += 1
                    if deaths[draw[0]] < _ATTEMPTS:
                        waiting.appendleft(draw)
                        continue
                    failure = f"its process died {_ATTEMPTS} times, perhaps for want of memory"
                    solved = Draw(draw[0], None, failure)
                yield solved
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    def __init__(self) -> None:
        # Spawning is the one way that every system has, and it starts BLAS afresh.
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end,), daemon=True)
        with _one_thread_each():
            self._process.start()
        far_end.close()
        self._has_job = False
        self.draw: tuple[int, Floats] | None = None

    def start(self, job: Job, draw: tuple[int, Floats]) -> None:
        self.draw = draw
        # A process that has died is found out when its answer is awaited.
        with suppress(OSError):
            if not self._has_job:
                self.pipe.send(job)
                self._has_job = True
            self.pipe.send(draw)

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


def _serve(pipe: Connection) -> None:
    # Ctrl-C reaches every process. The parent answers it, and stops this one.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(EOFError, OSError):
        job = pipe.recv()
        while True:
            pipe.send(solve_draw(job, *pipe.recv()))


@contextmanager
def _one_thread_each() -> Iterator[None]:
    """BLAS reads these as it loads. More threads would compete, and would round differently."""
    before = {name: os.environ.get(name) for name in _THREAD_LIMITS}
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
