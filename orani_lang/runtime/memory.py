"""Refuse work that cannot fit in the machine's memory, before it starts."""

import os
from functools import cache
from pathlib import Path

from orani_lang.diagnostics import Place, SimulationError


@cache
def memory_size() -> int | None:
    """Bytes that this process may use, where the system tells."""
    sizes = []
    if hasattr(os, "sysconf"):
        import resource

        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
        sizes.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    container = Path("/sys/fs/cgroup/memory.max")
    if os.access(container, os.R_OK) and (limit := container.read_text().strip()).isdigit():
        sizes.append(int(limit))
    return min((size for size in sizes if size > 0), default=None)


def check_memory(needed: float, what: str, place: Place = None, hint: str = "") -> None:
    if (available := memory_size()) and needed > available:
        raise SimulationError(
            f"{what} needs about {needed / 1e9:,.1f} GB of memory, "
            f"and this machine has {available / 1e9:,.1f} GB",
            place,
            hint,
        )
