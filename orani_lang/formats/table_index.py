"""The optional `_index` table, which holds what a header's own table cannot say."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from orani_lang.diagnostics import DataError, did_you_mean
from orani_lang.formats.cells import cell_text
from orani_lang.formats.header import Header
from orani_lang.formats.sheet import TITLE_ROWS, Sheet

INDEX_NAME = "_index"
VALUE_TITLE = "value"
# Ends the name of a set whose labels are the table's own, though a set has the same name.
OWN_LABELS = " (own labels)"
TYPES = ("real", "single", "integer", "text")

_TITLES = ("header", "type", "sets", "coefficient", "long name", "table")


@dataclass(frozen=True)
class Entry:
    """One header. Each of `sets` is a set's name, or the size of an axis with no labels."""

    name: str
    table: str
    type: str = ""
    sets: tuple[str, ...] = ()
    coefficient: str = ""
    long_name: str = ""
    place: str = ""


def read_index(sheet: Sheet) -> list[Entry]:
    for row in sheet.used_rows[:TITLE_ROWS]:
        if "header" in (text.lower() for text in sheet.texts(row)):
            break
    else:
        raise DataError(f"the index needs a row of titles: {', '.join(_TITLES)}", sheet.place())
    table = sheet.below(row)
    titles = [title.lower().replace("_", " ") for title in table.titles]
    entries = []
    for line, cells in enumerate(zip(*table.cells, strict=True)):
        given = dict(zip(titles, map(cell_text, cells), strict=True))
        name, kind, sets, coefficient, long_name, source = (given.get(t, "") for t in _TITLES)
        kind, place = kind.lower(), table.place(line)
        if not name:
            raise DataError("this row of the index names no header", place)
        if kind and kind not in TYPES:
            hint = did_you_mean(kind, TYPES) or f"The types are {', '.join(TYPES)}."
            raise DataError(f'"{kind}" is not a type of header', place, hint)
        axes = tuple(word.strip() for word in sets.split("*")) if sets else ()
        entries.append(Entry(name, source or name, kind, axes, coefficient, long_name, place))
    return entries


def index_rows(entries: Sequence[Entry]) -> Iterator[Sequence[str | None]]:
    width = len(_TITLES) if any(entry.table != entry.name for entry in entries) else -1
    yield _TITLES[:width]
    for entry in entries:
        table = "" if entry.table == entry.name else entry.table
        cells = entry.name, entry.type, "*".join(entry.sets), entry.coefficient, entry.long_name
        yield [cell or None for cell in (*cells, table)[:width]]


def sets_in(headers: Sequence[Header]) -> dict[str, tuple[str, ...]]:
    """The sets that a database lists, by the header's name or by a long name "Set NAME ..."."""
    named: dict[str, tuple[str, ...]] = {}
    described: dict[str, tuple[str, ...]] = {}
    for header in headers:
        if header.is_text and not header.axes and are_distinct(labels := header.values.tolist()):
            named[header.name.casefold()] = tuple(labels)
            words = header.long_name.casefold().split()
            if len(words) > 1 and words[0] == "set":
                described.setdefault(words[1], tuple(labels))
    return named | described


def are_distinct(labels: Sequence[str]) -> bool:
    return len({label.casefold() for label in labels}) == len(labels)


def unnamed_set(position: int) -> str:
    """The column title of an axis that has no name."""
    return f"#{position + 1}"
