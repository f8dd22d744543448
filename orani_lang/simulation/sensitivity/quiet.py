"""Gather one thread's warnings, while other threads' go on as usual."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from orani_lang.diagnostics import notes

_held = threading.local()


def _passes(record: logging.LogRecord) -> bool:
    messages: list[str] | None = getattr(_held, "messages", None)
    if messages is not None and record.levelno >= logging.WARNING:
        messages.append(record.getMessage())
    return messages is None or not _held.silent


@contextmanager
def collected_warnings(silent: bool = True) -> Iterator[list[str]]:
    # The filter stays, since removing it could disturb another thread that is logging.
    notes.addFilter(_passes)
    outer = getattr(_held, "messages", None), getattr(_held, "silent", True)
    messages: list[str] = []
    _held.messages, _held.silent = messages, silent
    try:
        yield messages
    finally:
        _held.messages, _held.silent = outer
