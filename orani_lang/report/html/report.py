"""A simulation's results as one page. Its scripts draw the charts and the full table."""

import base64
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from orani_lang.diagnostics import DataError
from orani_lang.formats.files import destination
from orani_lang.ir.commands import Shock
from orani_lang.report.html.contents import Report, Series, file_name
from orani_lang.report.html.highlights import Component, choose_highlights
from orani_lang.report.html.page import write_page
from orani_lang.runtime.program import Integers

_SCRIPTS = ("results.js", "bars.js", "paths.js", "table.js", "report.js")
_MOST_CHARACTERS = 20_000  # of a file of shocks, which may list a number for every component
_LARGEST = float(np.finfo(np.float32).max)


class _Row(NamedTuple):
    name: str
    label: str
    aside: str
    figures: list[str]
    result: str
    share: float  # of the largest percentage change among the headlines
    is_shocked: bool


def write_report(path: Path, report: Report, shown: Integers | Sequence[int]) -> None:
    for series in report.series:
        if not all((np.abs(values) <= _LARGEST).all() for values in series.columns.values()):
            message = f"{series.name} has a value that is too large to show, or not a number"
            raise DataError(message, destination(path))
    setup, highlights = report.setup, choose_highlights(report, shown)
    model, files = file_name(setup.request.sources.main.path), setup.workspace.files
    write_page(
        path,
        "report",
        _SCRIPTS,
        title=_title(report) or model,
        report=report,
        model=model,
        inputs=[
            file_name(str(binding.path))
            for name, binding in files.bindings.items()
            if files.declared[name].role == "old"
        ],
        key_figures=_rows(report, highlights.key_figures, decimals=2),
        headlines=_rows(report, highlights.headlines, decimals=4),
        left_out=highlights.left_out,
        exogenous=[series for series in report.series if series.exogenous.any()],
        texts=[(file_name(f.source.path), _shortened(f.source.text)) for f in report.files],
        data=_packed(report) | highlights._asdict(),
    )


def _title(report: Report) -> str:
    """The verbal description, or else the name of the last file with shocks."""
    if description := " ".join(report.setup.settings.description.split()):
        return description
    paths = [f.source.path for f in report.files if any(isinstance(c, Shock) for c in f.commands)]
    if not paths or paths[-1].startswith("<"):
        return ""
    words = Path(paths[-1]).stem.replace("_", " ")
    return words[:1].upper() + words[1:]


def _shortened(text: str) -> str:
    if len(text) <= _MOST_CHARACTERS:
        return text.strip()
    return f"{text[:_MOST_CHARACTERS]}\n... and {len(text) - _MOST_CHARACTERS:,} more characters"


def _split_label(label: str) -> tuple[str, str]:
    """A closing remark in square brackets, such as a source's symbol, is set less boldly."""
    words, bracket, rest = label.rpartition(" [")
    return (words, f"[{rest}") if bracket and rest.endswith("]") else (label, "")


def _figure(value: float, series: Series, decimals: int) -> str:
    if decimals < 4 and abs(value) < 0.1:
        decimals += 1 + (abs(value) < 0.01)
    decimals = max(0, min(decimals, 7 - len(f"{abs(value):.0f}")))
    text = f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "\u2212")
    return text + "%" * (series.unit == "percent")


def _rows(report: Report, components: list[Component], decimals: int) -> list[_Row]:
    chosen = [(report.series[at], number) for at, number in components]
    shares = [
        float(series.columns[report.main][number])
        * (series.unit == "percent" and not series.shocked[number])
        for series, number in chosen
    ]
    largest = max([1e-4, *map(abs, shares)])
    return [
        _Row(
            _component_name(series, number),
            *_split_label(series.label),
            [_figure(series.columns[at][number], series, decimals) for at in report.summary],
            _figure(series.columns[report.main][number], series, decimals),
            share / largest,
            bool(series.shocked[number]),
        )
        for (series, number), share in zip(chosen, shares, strict=True)
    ]


def _labels(series: Series) -> list[tuple[str, ...]]:
    pairs = zip(series.axes, series.shape, strict=True)
    return [axis.labels or tuple(map(str, range(1, size + 1))) for axis, size in pairs]


def _component_name(series: Series, number: int) -> str:
    places = zip(_labels(series), np.unravel_index(number, series.shape, order="F"), strict=True)
    elements = ", ".join(labels[place] for labels, place in places)
    return f"{series.name}({elements})" if elements else series.name


def _compressed(parts: list[np.ndarray]) -> str:
    """Single precision, with the numbers' first bytes together and so on, which packs better."""
    values = np.concatenate([np.zeros(0), *parts]).astype("<f4")
    planes = values.view(np.uint8).reshape(-1, 4).T.tobytes()
    return base64.b64encode(zlib.compress(planes, 4)).decode()


def _packed(report: Report) -> dict[str, Any]:
    """Each column holds every component in turn, and NaN where a variable lacks it."""
    sets: dict[tuple[str, ...], int] = {}
    series = [
        {
            "name": each.name,
            "label": each.label,
            "heading": _split_label(each.label),
            "unit": each.unit,
            "size": each.size,
            "axes": [sets.setdefault(labels, len(sets)) for labels in _labels(each)],
        }
        for each in report.series
    ]
    columns = [
        _compressed([each.columns.get(at, np.full(each.size, np.nan)) for each in report.series])
        for at in range(len(report.columns))
    ]
    return {
        "sets": list(sets),
        "series": series,
        "titles": report.columns,
        "columns": columns,
        "status": _compressed([np.where(s.shocked, 2, s.exogenous) for s in report.series]),
        "main": report.main,
        "subtotals": report.subtotals,
        "runs": report.runs,
        "periods": report.periods,
    }
