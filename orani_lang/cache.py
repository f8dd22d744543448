"""A folder of parsers and compiled code. It never holds numbers, and losing it does no harm."""

import contextlib
import hashlib
import os
import sys
from pathlib import Path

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


def fetch(key: str) -> bytes | None:
    """What was stored under the key, unless it is absent or damaged."""
    if (cache := folder()) is None:
        return None
    try:
        stored = (cache / key).read_bytes()
    except OSError:
        return None
    content = stored[_DIGEST_SIZE:]
    return content if hashlib.sha256(content).digest() == stored[:_DIGEST_SIZE] else None


def store(key: str, content: bytes) -> None:
    # The digest exposes a half-written entry, so two runs may write the same key at once.
    if (cache := folder()) is not None:
        with contextlib.suppress(OSError):
            (cache / key).write_bytes(hashlib.sha256(content).digest() + content)
