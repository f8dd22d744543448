"""The words in brackets that modify a statement. Each is used, or refused by name."""

import math
import re

from orani_lang.diagnostics import ModelError, did_you_mean
from orani_lang.ir.names import Name
from orani_lang.ir.statements import Bound
from orani_lang.syntax.scanner import number

Qualifier = list[Name]  # its words: (orig_level = V) has three

RELATIONS = {
    **{"=": "==", "<>": "!=", "<": "<", "<=": "<=", ">": ">", ">=": ">="},
    **{"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="},
}
_NUMBER = re.compile(r"[-+]?\s*([0-9]+\.?[0-9]*|\.[0-9]+)([ed][-+]?[0-9]+)?", re.IGNORECASE)


def bound(words: Qualifier) -> Bound | None:
    operator = RELATIONS.get(words[0].lower(), "==") if words else "=="
    if len(words) == 2 and operator not in ("==", "!=") and _NUMBER.fullmatch(words[1]):
        return Bound(operator, _finite(words[1]))
    return None


def _finite(word: Name) -> float:
    if not math.isfinite(value := number(word)):
        raise ModelError("this number is too large", word.span)
    return value


class Qualifiers:
    """Hands out a statement's qualifiers as they are asked for; `finish` refuses the rest."""

    def __init__(self, keyword: str, qualifiers: list[Qualifier]) -> None:
        self._keyword = keyword
        self._left = list(qualifiers)
        self._known: list[str] = []

    def words(self, first: str) -> Qualifier | None:
        """The qualifier that starts with this word."""
        self._known.append(first)
        for position, words in enumerate(self._left):
            if words[0].lower() == first:
                return self._left.pop(position)
        return None

    def flag(self, word: str) -> bool:
        words = self.words(word)
        if words and len(words) > 1:
            raise ModelError(f"expected ',' or ')' after {word}", words[1].span)
        return words is not None

    def choice(self, default: str, *options: str) -> str:
        spans = {words[0].lower(): words[0].span for words in self._left}
        chosen = [option for option in options if self.flag(option)]
        if len(chosen) > 1:
            raise ModelError(f"{chosen[0]} and {chosen[1]} exclude each other", spans[chosen[1]])
        return chosen[0] if chosen else default

    def value(self, key: str) -> Name | None:
        words = self.words(key)
        if words and (len(words) != 3 or words[1] != "="):
            raise ModelError(f"write {key} = one name or number", words[0].span)
        return words[2] if words else None

    def name_or_number(self, key: str) -> Name | float | None:
        value = self.value(key)
        return _finite(value) if value and _NUMBER.fullmatch(value) else value

    def bounds(self, defaults: tuple[Bound, ...] = ()) -> tuple[Bound, ...]:
        sides: dict[str, Bound] = {}
        for words in list(self._left):
            if found := bound(words):
                if found.operator[0] in sides:
                    raise ModelError("give one lower and one upper bound at most", words[0].span)
                sides[found.operator[0]] = found
                self._left.remove(words)
        return tuple(({default.operator[0]: default for default in defaults} | sides).values())

    def finish(self) -> None:
        for word, *_ in self._left:
            if word.lower() in self._known:
                raise ModelError(f"the qualifier {word} is given twice", word.span)
            raise ModelError(
                f"{word} is not a qualifier of this {self._keyword.capitalize()} statement",
                word.span,
                did_you_mean(word, self._known) or self._listing(),
            )

    def _listing(self) -> str:
        return f"It takes: {', '.join(dict.fromkeys(self._known))}." if self._known else ""
