"""Choose what a report shows first.

Nothing is known of the model, so the choice goes by the words that economists use in labels, and
then by how many equations use a variable. Each figure appears under its own label, so a poor
choice is dull and not misleading.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orani_lang.report.html.contents import Report, Series
from orani_lang.runtime.program import Integers

_KEY_FIGURES = (
    r"real (gdp|gross domestic)|gdp (quantity|volume)",
    r"equivalent variation|\bev\b|welfare",
    r"employment",
    r"real (household|private) (consumption|spending)",
    r"consumer price|\bcpi\b",
    r"export volume|(real|volume of) (world )?(exports|trade)",
    r"import volume|(real|volume of) imports",
    r"real investment",
    r"terms of trade",
    r"real wage",
)
_RANKED = (
    r"equivalent variation|\bev\b|welfare",
    r"activity level|^(\w+ )?output|^activity",
    r"^employment",
    r"^export|^(\w+ )?exports",
    r"^import|^(\w+ )?imports",
)
_MOST_KEY_FIGURES, _MOST_HEADLINES, _MOST_CHARTS = 6, 60, 4
_SMALL_MODEL = 40  # moving components
_STILL = 1e-7


class Component(NamedTuple):
    series: int  # its place in the report
    number: int


class Highlights(NamedTuple):
    key_figures: list[Component]
    headlines: list[Component]
    left_out: int  # headlines for which there is no room
    charts: list[int]
    paths: list[int]


def choose_highlights(report: Report, shown: Integers | Sequence[int]) -> Highlights:
    """`shown` are the components that the user asked to see, which then come first."""
    series, variables = report.series, report.setup.variables
    places = {each.name: at for at, each in enumerate(series)}
    asked = [
        (places[name], numbers - variables[name].start)
        for name, numbers in variables.grouped(np.unique(np.asarray(shown, int))).items()
    ]
    wanted = [Component(at, int(numbers[0])) for at, numbers in asked if len(numbers) == 1]
    is_small = sum(np.count_nonzero(each.moves) for each in series) <= _SMALL_MODEL
    headlines = wanted + [
        Component(at, int(number))
        for at, each in enumerate(series)
        if is_small or each.size == 1
        for number in np.flatnonzero(each.moves)
        if Component(at, int(number)) not in wanted
    ]
    scalars = [at for at, _ in headlines if series[at].size == 1 and _stirs(series[at], report)]
    named = [Component(at, 0) for at in _first_with(_KEY_FIGURES, scalars, series)]
    key_figures = wanted or named[:_MOST_KEY_FIGURES]
    charts = [at for at, numbers in asked if len(numbers) > 1] or _charts(report)
    # A summary such as a poverty rate has a path, but its rises are not gains.
    featured = [places[name] for name in report.featured if series[places[name]].size > 1]
    most = max(_MOST_HEADLINES, len(wanted))
    paths = (featured + charts)[: max(2, len(featured))]
    return Highlights(key_figures, headlines[:most], len(headlines[most:]), charts, paths)


def _stirs(series: Series, report: Report) -> bool:
    return bool(np.abs(series.columns[report.main][~series.exogenous]).max(initial=0) > _STILL)


def _rank(series: Series) -> int:
    return sum(size > 1 for size in series.shape)


def _first_with(patterns: Sequence[str], places: list[int], series: list[Series]) -> list[int]:
    """For each pattern, the simplest array whose label has it soonest, and then the longest."""
    found: list[int] = []
    for pattern in patterns:
        matches = [
            (_rank(series[at]), match.start(), -series[at].size, order)
            for order, at in enumerate(places)
            if at not in found and (match := re.search(pattern, series[at].label.lower()))
        ]
        found += [places[min(matches)[-1]]] if matches else []
    return found


def _charts(report: Report) -> list[int]:
    series, equations = report.series, report.setup.workspace.program.equations
    uses = Counter(name for e in equations for name in {term.variable for term in e.terms})
    uneven = [
        at
        for at, each in enumerate(series)
        if each.unit != "level"
        and _stirs(each, report)
        and np.ptp(each.columns[report.main]) > _STILL
    ]
    uneven.sort(key=lambda at: (_rank(series[at]), -uses[series[at].name]))
    quantities = [at for at in uneven if not re.search("price|tax|shift", series[at].label.lower())]
    chosen = dict.fromkeys([*_first_with(_RANKED, quantities, series), *uneven])
    return [*chosen][:_MOST_CHARTS]
