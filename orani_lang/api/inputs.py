"""Closures and shocks as callers give them: files, text, or lists of either."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path

from orani_lang.diagnostics import Source
from orani_lang.formats.files import read_text
from orani_lang.ir.commands import CommandFile
from orani_lang.syntax.commands import parse_commands

AnyPath = str | PathLike[str]
# A path, the statements themselves (text with a semicolon in it), or several of these.
Commands = AnyPath | Iterable[AnyPath] | None


def command_files(given: Commands, role: str) -> list[CommandFile]:
    if given is None:
        return []
    items = [given] if isinstance(given, str | PathLike) else list(given)
    return [parse_commands(_source(item, role)) for item in items]


def _source(item: AnyPath, role: str) -> Source:
    if isinstance(item, str) and (";" in item or not item.strip()):
        return Source(f"<{role}>", item)
    return read_text(Path(item))


def paths(files: Mapping[str, AnyPath] | None) -> dict[str, Path]:
    return {name.lower(): Path(path) for name, path in (files or {}).items()}
