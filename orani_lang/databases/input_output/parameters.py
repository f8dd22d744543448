"""The elasticities and switches of an ORANI-G database: the recipe's, or else defaults."""

from typing import NamedTuple

import numpy as np

from orani_lang.databases.input_output.table import ASSUMED
from orani_lang.databases.labels import Elements
from orani_lang.databases.ras import Reals
from orani_lang.databases.recipe import Section
from orani_lang.databases.report import Report
from orani_lang.formats.header import Axis, Header

# A good that exports this much of its output has an export demand curve of its own.
_INDIVIDUAL_EXPORT_SHARE = 0.2


class _Parameter(NamedTuple):
    over: str
    meaning: str
    default: float
    least: float = 0.0
    most: float = np.inf


_PARAMETERS = {
    "1ARM": _Parameter("COM", "Armington elasticity, intermediate use", 2.0),
    "2ARM": _Parameter("COM", "Armington elasticity, investment", 2.0),
    "3ARM": _Parameter("COM", "Armington elasticity, households", 2.0),
    "SLAB": _Parameter("IND", "Substitution between occupations", 0.35),
    "P028": _Parameter("IND", "Substitution between primary factors", 0.5),
    "SCET": _Parameter("IND", "Transformation between outputs", 0.5),
    "P018": _Parameter("COM", "Export demand elasticity", -4.0, -np.inf, 0.0),
    "EXNT": _Parameter("", "Collective export demand elasticity", -4.0, -np.inf, 0.0),
    "ITEX": _Parameter("COM", "1 for goods with their own export demand curve", 0.0, most=1.0),
    "XPEL": _Parameter("COM", "Household expenditure elasticity", 1.0),
    "P021": _Parameter("", "Frisch parameter", -2.0, -np.inf, -1.0),
    "EXIN": _Parameter("IND", "1 for industries whose investment is exogenous", 0.0, most=1.0),
}


def parameter_headers(
    sectors: Elements, export_shares: Reals, budget: Reals, recipe: Section, report: Report
) -> list[Header]:
    """`budget` is household spending by good, at purchasers' prices."""
    section = recipe.section("parameters").allow(*_PARAMETERS)
    headers = []
    for name, (over, meaning, default, least, most) in _PARAMETERS.items():
        origin = "" if name in section else " (the default)"
        if not over:
            value = section.number(name, default, least, most)
            report.add(ASSUMED, f"{name}. {meaning}{origin}: {value:g}.")
            headers.append(Header(name, np.array(value), (), meaning))
            continue
        start: float | Reals = default
        if name == "ITEX":
            start = (export_shares >= _INDIVIDUAL_EXPORT_SHARE).astype(float)
            origin = origin and f" (those that export {_INDIVIDUAL_EXPORT_SHARE:.0%} or more)"
        values = sectors.values(section, name, start, least, most)
        if most == 1 and not np.isin(values, (0, 1)).all():
            raise section.error(f"{name} is a switch, so each value must be 0 or 1", name)
        line = f"{name}. {meaning}{origin}: {sectors.describe(values)}."
        if name == "XPEL":
            if values @ budget <= 0:
                raise section.error("households must buy some good whose XPEL is above zero", name)
            mean = values @ budget / budget.sum()
            values = values / mean
            if not np.isclose(mean, 1, rtol=1e-12, atol=0):
                line += f" All are divided by {mean:.4g}, so that marginal budget shares add to 1."
        report.add(ASSUMED, line)
        headers.append(Header(name, values, (Axis(over, tuple(sectors.labels)),), meaning))
    return headers
