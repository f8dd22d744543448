"""Say each note and warning once, however many periods give rise to it."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager

from orani_lang.diagnostics import notes

_FIGURE = re.compile(r"(?<= )-?[0-9][0-9,.]*(?:e[-+]?[0-9]+)?")


class Repeats(logging.Filter):
    """Messages that differ only in their figures count as one."""

    def __init__(self) -> None:
        super().__init__()
        self.when = ""  # the run and period, once the first is past
        self._first: dict[str, str] = {}
        self.latest: dict[str, tuple[str, str]] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        text = record.getMessage()
        key = _FIGURE.sub("", text)
        if key not in self._first:
            self._first[key] = text
            if self.when and record.levelno >= logging.WARNING:
                record.msg, record.args = "%s (%s)", (text, self.when)
            return True
        if record.levelno >= logging.WARNING and text != self._first[key]:
            self.latest[key] = (text, self.when)
        return False


@contextmanager
def said_once() -> Iterator[Repeats]:
    """A warning whose figures went on changing is given again at the end, as it last stood."""
    repeats = Repeats()
    notes.addFilter(repeats)
    try:
        yield repeats
    finally:
        notes.removeFilter(repeats)
        for text, when in repeats.latest.values():
            notes.warning("%s (%s, the last time that this arose)", text, when)
