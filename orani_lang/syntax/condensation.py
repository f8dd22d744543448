"""Omissions and substitutions from a `.sti` file: the answers once typed at TABLO's prompts."""

import re
from collections.abc import Iterator
from itertools import takewhile

from orani_lang.diagnostics import ModelError, Source, Span
from orani_lang.ir.names import Name
from orani_lang.ir.statements import Omit, Statement, Substitute


def parse_condensation(source: Source) -> Iterator[Statement]:
    answers = _answers(source)
    # Everything before "c" chooses options and names files; everything after "e" names the output.
    if not any(answer.lower() == "c" for answer in answers):
        return
    for answer in answers:
        match answer.lower():
            case "":
                continue
            case "o":
                lines = takewhile(bool, answers)
                yield Omit(answer.span, tuple(name for line in lines for name in _names(line)))
            case "b" | "s":
                variable, equation = next(answers, None), next(answers, None)
                if not variable or not equation:
                    raise ModelError(
                        f"'{answer}' needs a variable on the next line and an equation after it",
                        answer.span,
                    )
                yield Substitute(answer.span, variable, equation)
            case "e":
                return
            case _:
                raise ModelError(
                    f"the condensation action '{answer}' is not supported",
                    answer.span,
                    "The actions are o (omit), s (substitute), b (backsolve) and e (exit).",
                )


def _names(line: Name) -> Iterator[Name]:
    source, start, _ = line.span
    for word in re.finditer(r"[^\s,]+", line):
        yield Name(word[0], Span(source, start + word.start(), start + word.end()))


def _answers(source: Source) -> Iterator[Name]:
    start = 0
    for line in source.text.split("\n"):
        if not line.startswith("!"):
            answer = line.partition("!")[0].strip()
            at = start + line.find(answer)
            yield Name(answer, Span(source, at, at + len(answer)))
        start += len(line) + 1
