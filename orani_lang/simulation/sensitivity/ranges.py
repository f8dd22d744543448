"""Read a stated range, such as `SIGMA = triangular +-50% independently`."""

import math
import re
from typing import NamedTuple

from orani_lang.diagnostics import CommandError, Source, Span
from orani_lang.ir.commands import Selection
from orani_lang.syntax.commands import parse_selections

_ORIGIN = "--vary"
_SIZE = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_NUMBER = rf"[-+]?{_SIZE}"
_RANGE = re.compile(
    r"\s*(?P<shape>uniform|triangular)\s*"
    rf"(?:(?:\+/?-|\u00b1)\s*(?P<width>{_SIZE})\s*(?P<percent>%)?"
    rf"|(?P<low>{_NUMBER})\s+to\s+(?P<high>{_NUMBER})(?:\s+peak\s+(?P<peak>{_NUMBER}))?)"
    r"(?:\s+(?P<how>together|independently))?\s*;?\s*",
    re.IGNORECASE,
)
_NAMES = re.compile(r'(?:"[^"]*"|[^="])*')
_FORMS = """Write NAME = uniform RANGE or NAME = triangular RANGE, where RANGE is like one of:
  +-50%    +-0.5    1 to 3    1 to 3 peak 1.5
Add `independently` for each element to vary on its own."""


class Distribution(NamedTuple):
    """On the interval from -1 to 1. It is triangular if it has a peak, and otherwise uniform."""

    peak: float | None = None


class Range(NamedTuple):
    span: Span
    selections: tuple[Selection, ...]
    distribution: Distribution
    centre: float | None  # None is each element's own value
    half_width: float
    is_relative: bool  # the half-width is a share of the centre
    independently: bool


def parse_range(text: str) -> Range:
    source = Source(_ORIGIN, text)
    names = next(_NAMES.finditer(text))[0]
    found = text[len(names) :].startswith("=") and _RANGE.fullmatch(text, len(names) + 1)
    whole = Span(source, 0, len(text))
    if not found or not names.strip():
        raise CommandError("cannot read this range", whole, _FORMS)
    selections = parse_selections(names, _ORIGIN)
    numbers = {key: float(found[key]) for key in ("width", "low", "high", "peak") if found[key]}
    if not all(abs(number) < 1e150 and math.isfinite(number) for number in numbers.values()):
        raise CommandError("a number in this range is too large", whole)
    peak = 0.0 if found["shape"].lower() == "triangular" else None
    if "width" in numbers:
        centre, half_width = None, numbers["width"] / (100 if found["percent"] else 1)
    else:
        centre = (numbers["low"] + numbers["high"]) / 2
        half_width = (numbers["high"] - numbers["low"]) / 2
    if half_width <= 0:
        fault = "runs backwards: put the lower end first" if half_width else "has no width"
        raise CommandError(f"this range {fault}", whole)
    if "peak" in numbers:
        if peak is None or centre is None:
            raise CommandError("only a triangular range has a peak", whole)
        if not numbers["low"] <= numbers["peak"] <= numbers["high"]:
            raise CommandError("the peak must lie within the range", whole)
        # Rounded, so that a peak stated at the middle is exactly there.
        peak = round((numbers["peak"] - centre) / half_width, 14) + 0.0
    independently = (found["how"] or "").lower() == "independently"
    is_relative = bool(found["percent"])
    return Range(
        whole, selections, Distribution(peak), centre, half_width, is_relative, independently
    )
