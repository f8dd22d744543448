"""Finding, decoding and safely writing the user's files."""

import codecs
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import TracebackType
from typing import Self

from orani_lang.diagnostics import DataError, Place, Source, did_you_mean, note

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Python's codec rejects the five bytes that Windows-1252 leaves unassigned. Windows does not.
_WINDOWS_1252 = "".join(bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(256))
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_WINDOWS_ROOT = re.compile(r"[A-Za-z]:[\\/]|\\\\")
_STAGING_PREFIX = ".orlang-writing-"
_REMOVAL_SUFFIX = ".orlang-remove"


def read_bytes(path: Path, place: Place = None) -> bytes:
    """A file's content. `place` is where the user named it."""
    try:
        if path.is_dir():
            raise DataError(f"{path} is a folder, not a file", place)
        if path.is_char_device() or path.is_block_device():
            raise DataError(f"{path} is a device, not a file", place)
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        hint = did_you_mean(path.name, _names_in(path.parent))
        raise DataError(f"cannot find {path}", place, hint) from None
    except (OSError, ValueError) as error:
        raise DataError(f"cannot read {path}: {_reason(error)}", place) from None


def read_text(path: Path, place: Place = None) -> Source:
    """A text file in any usual encoding, with every line ending in a plain newline."""
    content = read_bytes(path, place)
    try:
        text = _decode(content).lstrip("\ufeff").rstrip("\0")
    except UnicodeDecodeError as error:
        message = f"{path} starts as {error.encoding.upper()} text, but is damaged"
        raise DataError(f"{message} at byte {error.start:,}", place) from None
    if "\0" in text or content.startswith((b"PK\x03\x04", b"%PDF-")):
        hint = "It must be plain text, not a HAR file, a workbook or a word processor's document."
        raise DataError(f"{path} is not a text file", place, hint)
    if "\r" in text:
        # A Windows file copied twice in text mode ends its lines with two returns.
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.rstrip().endswith("\x1a"):
        text = text.rstrip().rstrip("\x1a")
    return Source(str(path), text)


def decode_8_bit(content: bytes) -> str:
    """UTF-8 where the bytes allow it, and Windows-1252 otherwise."""
    try:
        return content.decode()
    except UnicodeDecodeError:
        return codecs.charmap_decode(content, "strict", _WINDOWS_1252)[0]


def _decode(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    # Unmarked UTF-16 is mostly ASCII here, so every second byte is zero.
    even, odd = content[0:4096:2], content[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 4 and low.count(0) <= len(low) / 50:
            with suppress(UnicodeDecodeError):
                return content.decode(encoding)
    # A UTF-8 file with a few Windows characters pasted in is still UTF-8.
    text = content.decode(errors="surrogateescape")
    strays = 0 if text.isascii() else len(_STRAY_BYTE.findall(text))
    if strays and len(text) - len(text.encode("ascii", "ignore")) < 2 * strays:
        return decode_8_bit(content)
    return _STRAY_BYTE.sub(lambda m: _WINDOWS_1252[ord(m[0]) & 0xFF], text) if strays else text


def find_file(name: str, folder: Path) -> Path:
    """The file that a path written in a user's file means, whether or not it exists yet."""
    name = name.strip()
    written = Path(name.replace("\\", "/"))
    if _WINDOWS_ROOT.match(name):
        # os.path.exists, unlike Path.exists, is false for a name too long or odd to look up.
        if os.name == "nt" and os.path.exists(written.parent):
            return written
        found = _entry(folder, written.name)
        note(f"{name} is not on this computer, so {found} is used")
        return found
    found = folder
    for part in written.parts:
        found = _entry(found, part)
    return found


def _entry(folder: Path, name: str) -> Path:
    if os.path.exists(folder / name):
        return folder / name
    matches = sorted(entry for entry in _names_in(folder) if entry.casefold() == name.casefold())
    if len(matches) > 1:
        message = f"{name} could mean {' or '.join(matches)}, which differ only in letter case"
        raise DataError(message, folder, "Spell the name as one of them is spelled.")
    return folder / (matches[0] if matches else name)


def _names_in(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)
    except (OSError, ValueError):
        return []


def same_file(first: Path, second: Path) -> bool:
    """Whether two paths lead to one existing file or folder, by any links or spellings."""
    try:
        return first.samefile(second)
    except (OSError, ValueError):
        return False


def destination(path: Path) -> Path:
    """Where a staged path will end up, which is the path to name in a message."""
    return Path(*(part for part in path.parts if not part.startswith(_STAGING_PREFIX)))


class OutputSet:
    """Outputs that appear together once all are written, or not at all.

    Each is written under its own name in a hidden folder beside its destination, so that
    putting it in place is one rename. A staged folder is merged into an existing one.
    """

    def __init__(self) -> None:
        self._staging: dict[Path, Path] = {}
        self._new_folders: list[Path] = []
        self._latest: Path | None = None

    def __enter__(self) -> Self:
        return self

    def stage(self, path: Path) -> Path:
        """The path to write to in place of `path`."""
        if path.name in ("", ".."):
            path = path.resolve()
        self._latest = path
        folder = path.parent
        if folder not in self._staging:
            try:
                self._new_folders += [f for f in (folder, *folder.parents) if not f.exists()]
                folder.mkdir(parents=True, exist_ok=True)
                made = tempfile.mkdtemp(prefix=_STAGING_PREFIX, dir=folder)
            except (OSError, ValueError) as error:
                raise _cannot_write(path, _reason(error)) from None
            self._staging[folder] = folder / Path(made).name
        return self._staging[folder] / path.name

    def remove(self, path: Path) -> None:
        """Delete a file when the outputs are put in place."""
        self.stage(path.with_name(path.name + _REMOVAL_SUFFIX)).touch()

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        try:
            if error is None:
                self._publish()
            elif isinstance(error, OSError) and self._latest:
                raise _cannot_write(self._latest, _reason(error)) from None
        finally:
            for staging in self._staging.values():
                shutil.rmtree(staging, ignore_errors=True)
            for folder in sorted(self._new_folders, reverse=True):
                with suppress(OSError, ValueError):
                    folder.rmdir()

    def _publish(self) -> None:
        # Every destination is checked before the first one changes.
        moves = [move for to, staging in self._staging.items() for move in _moves(staging, to)]
        # Removals go first: where letter case is ignored, one may name a file being replaced.
        moves.sort(key=lambda move: move[1].suffix != _REMOVAL_SUFFIX)
        for staged, target in moves:
            try:
                if target.suffix == _REMOVAL_SUFFIX and destination(target) == target:
                    target.with_suffix("").unlink(missing_ok=True)
                else:
                    os.replace(staged, target)
            except OSError as error:
                raise _cannot_write(target, _reason(error)) from None


def _moves(staging: Path, folder: Path) -> Iterator[tuple[Path, Path]]:
    for staged in sorted(staging.iterdir()):
        target = folder / staged.name
        if staged.is_dir() and target.is_dir():
            yield from _moves(staged, target)
            continue
        if target.exists():
            _check_replaceable(staged, target)
        yield staged, target


def _check_replaceable(staged: Path, target: Path) -> None:
    if staged.is_dir() or not target.is_file():
        found = "a folder" if target.is_dir() else "a file" if target.is_file() else "a device"
        raise _cannot_write(target, f"{found} has that name")
    try:
        # This fails for a read-only file, and on Windows for one that Excel has open.
        target.open("r+b").close()
    except OSError as error:
        raise _cannot_write(target, _reason(error), "Is it read-only, or open elsewhere?") from None


@contextmanager
def write_whole(path: Path) -> Iterator[Path]:
    """A path to write to, which replaces `path` only if the block finishes."""
    with OutputSet() as outputs:
        yield outputs.stage(path)


def _cannot_write(path: Path, reason: str, hint: str = "") -> DataError:
    return DataError(f"cannot write {destination(path)}: {reason}", hint=hint)


def _reason(error: Exception) -> str:
    if isinstance(error, FileExistsError):
        return f"{error.filename} is a file, not a folder"
    reason: str = getattr(error, "strerror", None) or str(error)
    return reason[:1].lower() + reason[1:]
