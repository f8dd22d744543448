"""The files that commands take, which say so when they are given in each other's place."""

from pathlib import Path
from typing import Any

import click

from orani_lang.diagnostics import some_of

_KINDS = {
    ".tab": "a model",
    ".cls": "a closure",
    ".shk": "a file of shocks",
    ".cmf": "a command file",
    ".har": "a database",
    ".sl4": "a solution",
    ".html": "a report",
    ".csv": "a table",
    ".xls": "a workbook",
    ".xlsx": "a workbook",
}
_TABLES = (".csv", ".xls", ".xlsx")
_STATEMENTS = (".cls", ".shk", ".cmf")
_ORDER = "The model comes first, and then the closure and the shocks."
_OPTIONS = "Results are written with -o PATH, and data are bound with --file NAME=PATH."


class _Input(click.Path):
    """Refuses a suffix that marks another kind of file. One that we do not know may be anything."""

    def __init__(self, wanted: str, suffixes: tuple[str, ...], hints: dict[str, str]) -> None:
        super().__init__(path_type=Path)
        self._wanted, self._suffixes, self._hints = wanted, suffixes, hints

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        path = Path(str(super().convert(value, param, ctx)))
        suffix = path.suffix.lower()
        if path.is_dir():
            self.fail(f"{path} is a folder, not {self._wanted}. {self._near(path)}", param, ctx)
        if suffix in _KINDS and suffix not in self._suffixes:
            hint = self._hints.get(suffix, _OPTIONS)
            self.fail(f"{path} is {_KINDS[suffix]}, not {self._wanted}. {hint}", param, ctx)
        return path

    def _near(self, folder: Path) -> str:
        suffixes = [suffix for suffix in self._suffixes if suffix not in _TABLES]
        beside = [Path(f"{folder}{suffix}") for suffix in suffixes]
        inside = sorted(path for path in folder.glob("*") if path.suffix.lower() in suffixes)
        found = [str(path) for path in (*beside, *inside) if path.is_file()]
        return f"Name a file, such as {some_of(found, 3)}." if found else _OPTIONS


_RUN = "`orlang run SIM.cmf` runs one."
_SOLVE = "Try `orlang solve MODEL CLOSURE SHOCKS`."

MODEL = _Input("a model", (".tab",), {".cls": _ORDER, ".shk": _ORDER, ".cmf": f"{_RUN} {_ORDER}"})
COMMANDS = _Input("a closure or shocks", _STATEMENTS, {".tab": _ORDER})
SHOCKS_BY_PERIOD = _Input("shocks", (*_STATEMENTS, *_TABLES), {".tab": _ORDER})
COMMAND_FILE = _Input("a command file", _STATEMENTS, {".tab": _SOLVE})
