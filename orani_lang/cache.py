"""A folder of parsers and compiled code. It never holds numbers, and losing it does no harm."""

import contextlib
import hashlib
import os
import sys
from functools import cache
from pathlib import Path

from orani_lang.version import __version__

_COMPILER_PACKAGES = ("ir", "syntax", "passes", "codegen", "runtime")
_MOST_ENTRIES = 200
_DIGEST_SIZE = hashlib.sha256().digest_size


def folder() -> Path | None:
    """The cache folder, or None where there can be none."""
    try:
        if chosen := os.environ.get("ORLANG_CACHE"):
            path = Path(chosen)
        else:
            base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
            path = Path(base or Path.home() / ".cache") / "orani-lang"
        path.mkdir(parents=True, exist_ok=True, mode=0o700)
    except (OSError, RuntimeError):
        return None
    return path


@cache
def compiler_identity() -> object:
    """Changes whenever the compiler does, in a checkout too."""
    package = Path(__file__).resolve().parent
    files = [
        (path.name, path.stat().st_mtime_ns)
        for name in _COMPILER_PACKAGES
        for path in sorted((package / name).glob("**/*.*"))
        if path.suffix != ".pyc"
    ]
    return __version__, sys.version, files


def key_for(inputs: object, kind: str) -> str:
    return f"{hashlib.sha256(repr(inputs).encode()).hexdigest()[:40]}.{kind}"


def fetch(key: str) -> bytes | None:
    """What was stored under the key, unless it is absent or damaged."""
    if (place := folder()) is None:
        return None
    try:
        stored = (place / key).read_bytes()
    except OSError:
        return None
    content = stored[_DIGEST_SIZE:]
    return content if hashlib.sha256(content).digest() == stored[:_DIGEST_SIZE] else None


def store(key: str, content: bytes) -> None:
    # The digest exposes a half-written entry, so two runs may write the same key at once.
    if (place := folder()) is not None:
        with contextlib.suppress(OSError):
            (place / key).write_bytes(hashlib.sha256(content).digest() + content)
            entries = [*place.glob("*.model"), *place.glob("*.parser")]
            if len(entries) > _MOST_ENTRIES:
                for old in sorted(entries, key=os.path.getmtime)[: _MOST_ENTRIES // 2]:
                    old.unlink()
