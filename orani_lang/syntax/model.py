"""Parse a model's sources into one list of statements, collecting every syntax error."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache

from orani_lang.diagnostics import ModelError, OrlangError, Source, Span, did_you_mean
from orani_lang.ir.statements import Statement, Unreadable
from orani_lang.syntax.builder import TabloBuilder
from orani_lang.syntax.condensation import parse_condensation
from orani_lang.syntax.grammar import Grammar
from orani_lang.syntax.scanner import (
    KEYWORDS,
    Chunk,
    check_brackets,
    runaway_comment,
    scan,
    split_at_keyword,
)
from orani_lang.syntax.sources import ModelSources, included_name
from orani_lang.syntax.statements import RULES, SETS_DEFAULT, SETS_VPQ_TYPE, StatementBuilder


@dataclass
class ParsedModel:
    statements: list[Statement] = field(default_factory=list)
    errors: list[OrlangError] = field(default_factory=list)
    warnings: list[tuple[str, Span]] = field(default_factory=list)


@cache
def _grammar() -> Grammar[TabloBuilder]:
    return Grammar("tablo", sorted(set(RULES.values())), TabloBuilder, ModelError)


def parse_model(sources: ModelSources) -> ParsedModel:
    parser = _ModelParser(sources)
    parser.parse_file(sources.main)
    if sources.condensation:
        parser.parsed.statements += parse_condensation(sources.condensation)
    for extra in sources.extras:
        parser.parse_file(extra)
    return parser.parsed


class _ModelParser:
    def __init__(self, sources: ModelSources) -> None:
        self.parsed = ParsedModel()
        self._includes = {(parent, name): source for parent, name, source in sources.includes}

    def parse_file(self, source: Source) -> None:
        builder = StatementBuilder()
        # Statements that inherit a misspelt keyword would each give a false error.
        keyword_is_doubtful = False
        for chunk in scan(source):
            keyword_is_doubtful &= chunk.carried_over
            if keyword_is_doubtful:
                self._give_up(chunk)
            else:
                keyword_is_doubtful = not self._parse_chunk(chunk, builder)

    def _parse_chunk(self, chunk: Chunk, builder: StatementBuilder) -> bool:
        """False if the statement's keyword seems to be misspelt."""
        while True:
            try:
                self._parse_statement(chunk, builder)
                return True
            except ModelError as error:
                if runaway := runaway_comment(chunk):
                    raise runaway from None  # it hides statements, so other errors would be false
                if misspelt := _misspelt_keyword(chunk):
                    self._give_up(chunk, [misspelt])
                    return False
                halves = split_at_keyword(chunk)
                if halves is None:
                    self._give_up(chunk, [error])
                    return True
                self._parse_chunk(halves[0], builder)
                chunk = halves[1]

    def _parse_statement(self, chunk: Chunk, builder: StatementBuilder) -> None:
        source = chunk.span.source
        if chunk.keyword == "include":
            included = self._includes.get((source.path, included_name(chunk) or ""))
            if included is None:
                raise ModelError('write Include "file.tab";', chunk.span)
            self.parse_file(included)
        elif not chunk.keyword:
            raise ModelError("a statement starts with a keyword, such as Set", chunk.span)
        elif not (chunk.keyword == "variable" and SETS_VPQ_TYPE.fullmatch(chunk.body)):
            check_brackets(chunk)
            rule = "only_heading" if SETS_DEFAULT.fullmatch(chunk.body) else RULES[chunk.keyword]
            with _grammar().lock:
                _grammar().builder.reset()
                tree = _grammar().parse(rule, chunk.body, source, chunk.offset)
                self.parsed.warnings += _grammar().builder.warnings
            self.parsed.statements += builder.build(chunk, rule, tree.children)
        if not chunk.terminated:
            end = Span(source, chunk.span.end, chunk.span.end + 1)
            self.parsed.errors.append(ModelError("a ';' is missing after this statement", end))

    def _give_up(self, chunk: Chunk, errors: Iterable[OrlangError] = ()) -> None:
        self.parsed.errors += errors
        names = re.findall(r"[\w@]+", re.sub(r"#[^#]*#", " ", chunk.body))
        self.parsed.statements.append(Unreadable(chunk.span, tuple(names)))


def _misspelt_keyword(chunk: Chunk) -> ModelError | None:
    word = re.match(r"\w{3,}", chunk.body) if chunk.carried_over else None
    hint = did_you_mean(word[0], map(str.capitalize, KEYWORDS)) if word else ""
    if not word or not hint:
        return None
    span = Span(chunk.span.source, chunk.offset, chunk.offset + word.end())
    return ModelError(f"{word[0]} is not a keyword", span, hint)
