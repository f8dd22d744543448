"""The parts of a compiled module that every later release must read: its version and sources.

A module is never run as it is found. Its model is compiled afresh from the text inside it, so it
cannot go stale, and a module from a stranger cannot run code.
"""

import ast
import hashlib
import os
from pathlib import Path
from typing import Any

from orani_lang.diagnostics import ModelError, Place, Source
from orani_lang.formats.files import read_bytes, read_text
from orani_lang.syntax.sources import ModelSources, gather_sources

FORMAT_VERSION = 1
_SEAL = "CHECKSUM = "


def read_model(path: Path, place: Place = None) -> ModelSources:
    """A `.tab` file with all that it includes, or a compiled module."""
    return _read_compiled(path) if path.suffix.lower() == ".py" else gather_sources(path, place)


def is_compiled(path: Path) -> bool:
    return f"\n{_SEAL}".encode() in read_bytes(path)


def stored_sources(
    sources: ModelSources, folder: Path | None
) -> tuple[list[tuple[str, list[str]]], str]:
    """Literals for each source's path and lines, and for the part that each source plays."""
    every = sources.all()
    paths = [source.path for source in every]
    texts = [
        (repr(_relative(source.path, folder)), [*map(repr, source.text.splitlines(True) or [""])])
        for source in every
    ]
    layout = {
        "includes": [(paths.index(by), name, every.index(s)) for by, name, s in sources.includes],
        "condensation": sources.condensation and every.index(sources.condensation),
    }
    return texts, repr(layout)


def _relative(path: str, folder: Path | None) -> str:
    """So that the model's data are still found when the module is used from anywhere."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix() if folder else path
    except ValueError:  # on another Windows drive
        return os.path.abspath(path)


def sealed(module: str) -> str:
    return f'{module}{_SEAL}"{hashlib.sha256(module.encode()).hexdigest()}"\n'


def _read_compiled(path: Path) -> ModelSources:
    text = read_text(path).text
    try:
        constants = _constants(text)
        version = constants["FORMAT_VERSION"]
        if version > FORMAT_VERSION:
            raise ModelError(
                f"this module has format {version}, and this release reads up to {FORMAT_VERSION}",
                path,
                "Upgrade orani-lang, or compile the model again.",
            )
        every = [
            Source(os.path.normpath(path.parent / name), str(content))
            for name, content in constants["SOURCES"]
        ]
        layout = constants["LAYOUT"]
        includes = tuple((every[by].path, name, every[n]) for by, name, n in layout["includes"])
        sources = ModelSources(
            every[0], includes, layout["condensation"] and every[layout["condensation"]]
        )
    except (SyntaxError, ValueError, TypeError, LookupError, RecursionError, MemoryError):
        raise ModelError("this is not a module that `orlang compile` wrote", path) from None
    if sealed(text.rpartition(_SEAL)[0]).rstrip() != text.rstrip():
        raise ModelError(
            "this module was edited after it was compiled, and edits would have no effect",
            path,
            "Change the model's .tab file instead, and compile it again.",
        )
    return sources


def _constants(text: str) -> dict[str, Any]:
    return {
        target.id: ast.literal_eval(statement.value)
        for statement in ast.parse(text).body
        if isinstance(statement, ast.Assign)
        and isinstance(target := statement.targets[0], ast.Name)
        and target.id in ("FORMAT_VERSION", "SOURCES", "LAYOUT")
    }
