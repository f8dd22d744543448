"""Split a model's text into statements, so that one fault cannot spoil the rest."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from orani_lang import limits
from orani_lang.diagnostics import ModelError, Source, Span

KEYWORDS = {
    *("set", "subset", "file", "coefficient", "variable", "mapping", "include"),
    *("read", "write", "display", "transfer", "formula", "zerodivide", "assertion"),
    *("equation", "complementarity", "update", "omit", "substitute", "backsolve"),
    *("postsim", "loop", "break", "cycle"),
}

# What a word processor makes of quotes, dashes and spaces. Each keeps its length, and so its span.
_PASTED = {
    **dict.fromkeys(map(ord, "\u201c\u201d\u201e"), '"'),
    **dict.fromkeys(map(ord, "\u2010\u2011\u2013\u2212"), "-"),
    **dict.fromkeys(map(ord, "\u00a0\u2007\u202f\u200b\ufeff"), " "),
}
_OPAQUE = re.compile(r'!\[\[!|![^!]*!|#[^#]*#|"[^"\n]*"|[!#]')
_STRONG_MARK = re.compile(r"!\[\[!|!\]\]!")
_STATEMENT = re.compile(r'\s*((?:[^;#"]+|#[^#]*#|"[^"\n]*"|["#])*+)(;?)')
_KEYWORD = re.compile(r"formula\s*&\s*equation\b|[\w@]+", re.IGNORECASE)
_BRACKET = re.compile(r'#[^#]*#|"[^"\n]*"|[(\[{)\]}]')
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_KEYWORD_ON_NEW_LINE = re.compile(
    rf'#[^#]*#|"[^"\n]*"|\n[^\S\n]*({"|".join(sorted(KEYWORDS))})(?![\w@])', re.IGNORECASE
)


class Chunk(NamedTuple):
    """One statement: its keyword, and the text from there to the semicolon."""

    keyword: str  # lower case; empty if the file's first statement has none
    carried_over: bool
    body: str
    offset: int  # of the body in the source
    span: Span
    terminated: bool


def plain(text: str) -> str:
    return text if text.isascii() else text.translate(_PASTED)


def number(text: str) -> float:
    """Fortran's 1d-6 is a number too."""
    return float("".join(text.lower().replace("d", "e").split()))


def blank(text: str) -> str:
    """Spaces in place of the text, with its line ends kept."""
    return "\n".join(" " * len(line) for line in text.split("\n"))


def scan(source: Source) -> Iterator[Chunk]:
    text = _without_comments(source)
    keyword = ""
    for found in _STATEMENT.finditer(text):
        start, end = found.start(1), found.start(1) + len(found[1].rstrip())
        if start == end:
            continue
        word = _KEYWORD.match(text, start)
        spelt = "".join(word[0].lower().split()) if word else ""
        stated = word is not None and (spelt in KEYWORDS or "&" in spelt)
        if word and spelt == "include":  # our own keyword, so GEMPACK's models may use the name
            stated = bool(re.match(r"""\s*(["']|\S+\.tab)""", text[word.end() : end]))
        keyword, offset = (spelt, word.end()) if word and stated else (keyword, start)
        span = Span(source, start, end)
        yield Chunk(keyword, not stated, text[offset:end], offset, span, bool(found[2]))


def split_at_keyword(chunk: Chunk) -> tuple[Chunk, Chunk] | None:
    """The two statements that a chunk would be, had a semicolon not been left out."""
    for found in _KEYWORD_ON_NEW_LINE.finditer(chunk.body):
        before = chunk.body[: found.start()].rstrip()
        word = _KEYWORD.match(chunk.body, found.start(1)) if found[1] else None
        if not word or re.search(r"(^|\b(from|to|is))$", before, re.IGNORECASE):
            continue
        source, start, end = chunk.span
        first = Span(source, start, chunk.offset + len(before))
        second = Span(source, chunk.offset + word.start(), end)
        keyword = "".join(word[0].lower().split())
        body, offset = chunk.body[word.end() :], chunk.offset + word.end()
        return (
            chunk._replace(body=before, span=first, terminated=False),
            Chunk(keyword, False, body, offset, second, chunk.terminated),
        )
    return None


def runaway_comment(chunk: Chunk) -> ModelError | None:
    """For a statement that cannot be read: is it really a comment, opened by a mark that closed
    an earlier one? That is what comes of writing comments as a command file has them."""
    source, start, _ = chunk.span
    before = source.text[source.text.rfind("\n", 0, start) + 1 : start].rstrip()
    if not (before.endswith("!") and before.count("!") % 2 and "]]!" not in before):
        return None
    opening = source.text.rfind("!", 0, source.text.rfind("\n", 0, start) + 1)
    if opening < 0 or ";" not in source.text[opening:start]:
        return None
    return _never_closed(source, opening)


def check_brackets(chunk: Chunk) -> None:
    def fault(message: str, position: int) -> ModelError:
        at = chunk.offset + position
        return ModelError(message, Span(chunk.span.source, at, at + 1))

    opened: list[re.Match[str]] = []
    for found in _BRACKET.finditer(chunk.body):
        mark = found[0]
        if mark in _CLOSING:
            opened.append(found)
            if len(opened) > limits.NESTING:
                raise fault(f"brackets are nested more than {limits.NESTING} deep", found.start())
        elif len(mark) == 1:
            if not opened:
                raise fault(f"this '{mark}' closes no bracket", found.start())
            last = opened.pop()
            if mark != _CLOSING[last[0]]:
                raise fault(f"this '{last[0]}' is closed by '{mark}'", last.start())
    if opened:
        raise fault(f"this '{opened[-1][0]}' is never closed", opened[-1].start())


def _without_comments(source: Source) -> str:
    text = plain(source.text)
    pieces: list[str] = []
    position = 0
    closed: list[re.Match[str]] = []
    while found := _OPAQUE.search(text, position):
        start, end = found.span()
        if found[0] == "![[!":
            end = _end_of_strong_comment(source, start)
        elif len(found[0]) == 1:
            raise _unclosed(source, found, closed)
        elif found[0][0] == "#" and re.search(r";\s*\n", found[0]):
            raise _never_closed(
                source, found.start()
            )  # its end is really the start of the next label
        else:
            closed.append(found)
        opaque = text[start:end]
        pieces += [text[position:start], blank(opaque) if opaque[0] == "!" else opaque]
        position = end
    return "".join(pieces) + text[position:]


def _end_of_strong_comment(source: Source, start: int) -> int:
    depth = 0
    for mark in _STRONG_MARK.finditer(source.text, start):
        depth += 1 if mark[0] == "![[!" else -1
        if depth == 0:
            return mark.end()
    raise ModelError(
        "this '![[!' comment has no '!]]!' to close it", Span(source, start, start + 4)
    )


def _unclosed(source: Source, lone: re.Match[str], closed: list[re.Match[str]]) -> ModelError:
    """After one lost mark the rest pair up wrongly, so the lone last one is seldom the culprit.

    The culprit is the first that swallows a statement and ends where a new one seems to open.
    """
    mark = lone[0]
    for found in closed:
        after = source.text[found.end() :].partition("\n")[0]
        swallows = "\n" in found[0]
        if found[0][0] == mark and swallows and mark in after and after.count(mark) % 2:
            return _never_closed(source, found.start())
    return _never_closed(source, lone.start())


def _never_closed(source: Source, opening: int) -> ModelError:
    mark = source.text[opening]
    kind = "comment" if mark == "!" else "label"
    return ModelError(
        f"this {kind} is never closed",
        Span(source, opening, opening + 1),
        f"In a model, a {kind} needs a '{mark}' at each end.",
    )
