"""Expressions set as mathematics, in MathML.

Browsers do not break a line inside a `math` element. So a long expression becomes several
elements, which the browser can wrap like words.
"""

from collections.abc import Callable, Iterable
from itertools import groupby
from typing import NamedTuple

from markupsafe import Markup

from orani_lang.ir import expressions as ex

# In characters. Anything wider is left open, so that it can break.
_WIDEST_GROUP, _WIDEST_FRACTION = 34, 52
_SIGNS = {"==": "=", "!=": "\u2260", "<=": "\u2264", ">=": "\u2265"}
_MINUS, _TIMES, _IN = "\u2212", "\u00b7", "\u2208"
_REDUCTIONS = {"sum": "\u2211", "prod": "\u220f", "maxs": "max", "mins": "min"}
_FUNCTIONS = {"loge": "ln"}


class _Piece(NamedTuple):
    markup: Markup
    width: float


_BREAK = _Piece(Markup(), 0)
Pieces = list[_Piece]


def _width(pieces: Pieces) -> float:
    return sum(piece.width for piece in pieces)


def _row(pieces: Pieces) -> Markup:
    return Markup("<mrow>{}</mrow>").format(Markup().join(piece.markup for piece in pieces))


def _token(tag: str, text: str, attributes: str = "") -> Pieces:
    return [_Piece(Markup(f"<{tag}{attributes}>{{}}</{tag}>").format(text), len(text))]


def _infix(sign: str) -> Pieces:
    """The form is stated because the sign may come first in its element."""
    return [_BREAK, *_token("mo", sign, ' form="infix"')]


def _word(text: str) -> Pieces:
    return [_BREAK, *_token("mtext", f"\u00a0{text}\u00a0", ' class="word"')]


def _element(tag: str, *parts: Pieces, width: float) -> Pieces:
    inside = Markup().join(map(_row, parts))
    return [_Piece(Markup(f"<{tag}>{{}}</{tag}>").format(inside), width)]


def _listed(parts: Iterable[Pieces]) -> Pieces:
    return [piece for part in parts for piece in (*_token("mo", ","), *part)][1:]


def _fenced(inside: Pieces, opening: str = "(", closing: str = ")") -> Pieces:
    is_tall = any("<mfrac>" in piece.markup or "<munder>" in piece.markup for piece in inside)
    is_whole = _width(inside) <= _WIDEST_GROUP
    # Brackets that span a break cannot stretch, so they are told apart by shape.
    opening, closing = ("[", "]") if opening == "(" and not is_whole else (opening, closing)
    stretch = "" if is_tall and is_whole else ' stretchy="false"'
    pieces = [*_token("mo", opening, stretch), *inside, *_token("mo", closing, stretch)]
    return [_Piece(_row(pieces), _width(pieces))] if is_whole else pieces


def _lines(pieces: Pieces) -> Markup:
    runs = (list(run) for is_break, run in groupby(pieces, _BREAK.__eq__) if not is_break)
    return Markup("<wbr>").join(
        Markup('<math displaystyle="true">{}</math>').format(_row(run)) for run in runs
    )


class Typesetter:
    def __init__(self, link: Callable[[str], Markup]) -> None:
        """`link` gives the markup for a declared name."""
        self._link = link

    def expression(self, node: ex.Expression) -> Markup:
        return _lines(self._pieces(node))

    def relation(self, first: ex.Expression, *rest: tuple[str, ex.Expression]) -> Markup:
        """Expressions joined by signs or words, as in `a = b`."""
        pieces = self._pieces(first)
        for sign, node in rest:
            between = _word(sign) if sign[0].isalpha() else _infix(_SIGNS.get(sign, sign))
            pieces += [*between, *self._pieces(node)]
        return _lines(pieces)

    def ranges(self, quantifiers: Iterable[ex.Quantifier]) -> Markup:
        return Markup(", ").join(_lines(self._range(over)) for over in quantifiers)

    def _name(self, name: str, style: str) -> Pieces:
        markup = Markup('<mi mathvariant="normal" class="{}">{}</mi>').format(
            style, self._link(name)
        )
        return [_Piece(markup, len(name))]

    def _range(self, over: ex.Quantifier) -> Pieces:
        pieces = [*_token("mi", over.index), *_token("mo", _IN), *self._name(over.set, "set")]
        if over.condition:
            pieces += [*_infix(":"), *self._pieces(over.condition)]
        return pieces

    def _pieces(self, node: ex.Expression) -> Pieces:
        match node:
            case ex.Number():
                digits = f"{abs(node.value):.12g}".replace("-", _MINUS)
                return _token("mo", _MINUS) * (node.value < 0) + _token("mn", digits)
            case ex.Reference():
                style = "variable" if isinstance(node, ex.VariableRef) else "coefficient"
                name, below = self._name(node.name, style), self._arguments(node.arguments)
                width = _width(name) + 0.6 * _width(below)
                return _element("msub", name, below, width=width) if below else name
            case ex.Add(terms=(first, *rest)):
                return [*self._term(first), *(p for term in rest for p in self._signed(term))]
            case ex.Negate():
                return [*_token("mo", _MINUS), *self._factor(node.operand, is_last=True)]
            case ex.Binary():
                return self._binary(node)
            case ex.Compare():
                return self._comparison(node)
            case ex.Logical():
                left, right = (self._clause(side, node) for side in (node.left, node.right))
                return [*left, *_word(node.operator), *right]
            case ex.Not():
                return [*_word("not"), *_fenced(self._pieces(node.operand))]
            case ex.If():
                body, condition = self._pieces(node.body), self._pieces(node.condition)
                return _fenced([*body, *_word("if"), *condition], "{", "}")
            case ex.Reduce():
                return self._reduction(node)
            case ex.Function():
                return self._function(node)
        return self._of_elements(node)

    def _of_elements(self, node: ex.Expression) -> Pieces:
        match node:
            case ex.Index():
                return _token("mi", node.name)
            case ex.Element():
                return _token("mtext", f"\u201c{node.label}\u201d")
            case ex.Mapped():
                return [*self._name(node.mapping, "set"), *_fenced(self._pieces(node.operand))]
            case ex.Offset():
                sign = _token("mo", _MINUS if node.by < 0 else "+")
                return [*self._pieces(node.operand), *sign, *_token("mn", str(abs(node.by)))]
            case ex.InSet():
                return [
                    *self._pieces(node.operand),
                    *_token("mo", _IN),
                    *self._name(node.set, "set"),
                ]
            case ex.Position():
                inside = _listed([self._pieces(node.operand), self._name(node.set, "set")])
                return [*_token("mi", "pos"), *_fenced(inside)]
        raise AssertionError(node)

    def _arguments(self, nodes: Iterable[ex.Expression]) -> Pieces:
        return _listed(map(self._pieces, nodes))

    def _term(self, node: ex.Expression) -> Pieces:
        return _fenced(self._pieces(node)) if isinstance(node, ex.Add) else self._pieces(node)

    def _signed(self, node: ex.Expression) -> Pieces:
        is_negative = _is_negative(node)
        term = ex.negative(node) if is_negative else node
        return [*_infix(_MINUS if is_negative else "+"), *self._factor(term, is_last=True)]

    def _factor(self, node: ex.Expression, is_last: bool = False) -> Pieces:
        """A sum's sign reaches over all the factors after it, so only the last may be bare."""
        if isinstance(node, ex.Add) or _is_negative(node) or (not is_last and _ends_open(node)):
            return _fenced(self._pieces(node))
        return self._pieces(node)

    def _binary(self, node: ex.Binary) -> Pieces:
        if node.operator == "^":
            is_plain = isinstance(node.left, ex.Reference | ex.Number) and not _is_negative(
                node.left
            )
            base, power = self._pieces(node.left), self._pieces(node.right)
            base = base if is_plain else _fenced(base)
            width = base[-1].width + 0.7 * _width(power)
            return [*base[:-1], *_element("msup", base[-1:], power, width=width)]
        if node.operator == "/":
            top, bottom = self._pieces(node.left), self._pieces(node.right)
            if (width := max(_width(top), _width(bottom))) <= _WIDEST_FRACTION:
                return _element("mfrac", top, bottom, width=width)
            below = bottom if isinstance(node.right, ex.Reference | ex.Number) else _fenced(bottom)
            return [*_fenced(top), *_infix("/"), *below]
        # A product's leading sign needs no brackets.
        is_bare = _is_negative(node.left) and not _ends_open(node.left)
        left = self._pieces(node.left) if is_bare else self._factor(node.left)
        product = [*left, *_infix(_TIMES), *self._factor(node.right, is_last=True)]
        is_short = _width(product) <= _WIDEST_GROUP
        return [piece for piece in product if piece != _BREAK] if is_short else product

    def _comparison(self, node: ex.Compare) -> Pieces:
        left, right = node.left, node.right
        # Elements are compared by their positions, which the reader need not see.
        if isinstance(left, ex.Position) and isinstance(right, ex.Position):
            left, right = (left.operand, right.operand) if left.set == right.set else (left, right)
        sign = _token("mo", _SIGNS.get(node.operator, node.operator))
        return [*self._pieces(left), *sign, *self._pieces(right)]

    def _clause(self, node: ex.Expression, parent: ex.Logical) -> Pieces:
        is_mixed = isinstance(node, ex.Logical) and node.operator != parent.operator
        return _fenced(self._pieces(node)) if is_mixed else self._pieces(node)

    def _reduction(self, node: ex.Reduce) -> Pieces:
        sign = _token("mo", _REDUCTIONS[node.operator], ' movablelimits="false"')
        below = self._range(node.over)
        head = _element("munder", sign, below, width=0.6 * _width(below))
        return [*head, *self._factor(node.body, is_last=True)]

    def _function(self, node: ex.Function) -> Pieces:
        inside = self._arguments(node.arguments)
        if node.name == "abs":
            return _fenced(inside, "|", "|")
        if node.name == "sqrt" and _width(inside) <= _WIDEST_FRACTION:
            return _element("msqrt", inside, width=_width(inside) + 1)
        return [*_token("mi", _FUNCTIONS.get(node.name, node.name)), *_fenced(inside)]


def _is_negative(node: ex.Expression) -> bool:
    return isinstance(node, ex.Negate) or (isinstance(node, ex.Number) and node.value < 0)


def _ends_open(node: ex.Expression) -> bool:
    """Whether a factor written after this would seem to lie within one of its sums."""
    if isinstance(node, ex.Binary) and node.operator == "*":
        return _ends_open(node.right)
    return _ends_open(node.operand) if isinstance(node, ex.Negate) else isinstance(node, ex.Reduce)
