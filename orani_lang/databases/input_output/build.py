"""The steps from two published tables and a recipe to a balanced database."""

from pathlib import Path

import numpy as np

from orani_lang.databases.input_output import detail, repair
from orani_lang.databases.input_output.parameters import parameter_headers
from orani_lang.databases.input_output.table import (
    ADJUSTED,
    ASSUMED,
    CHECKED,
    DOMESTIC,
    EXPORTS,
    GOVERNMENT,
    HOUSEHOLDS,
    IMPORTED,
    INDUSTRIES,
    INVENTORIES,
    INVESTMENT,
    READ,
    SOURCES,
    read_table,
)
from orani_lang.databases.ras import Reals
from orani_lang.databases.recipe import Section
from orani_lang.databases.report import Report, amount
from orani_lang.formats.header import Axis, Database, Header

_SECTIONS = (
    *("domestic", "imports", "rows", "columns", "names", "groups", "checks"),
    *("surplus", "occupations", "tariffs", "margins", "taxes", "investment", "parameters"),
)
_SETS = {"COM": "Commodities", "IND": "Industries", "OCC": "Occupations", "MAR": "Margins"}
_USERS = {
    "1": "Intermediate",
    "2": "Investment",
    "3": "Household",
    "4": "Export",
    "5": "Government",
}
_COSTS = {
    "1CAP": ("capital", "Capital rentals"),
    "1LND": ("land", "Land rentals"),
    "1OCT": ("other_costs", "Other costs"),
    "1PTX": ("production_taxes", "Taxes less subsidies on production"),
}


def build_database(domestic: Path, imports: Path, recipe: Section) -> tuple[Database, Report]:
    report = Report(READ, ADJUSTED, ASSUMED, CHECKED)
    recipe.allow(*_SECTIONS)
    checks = recipe.section("checks").allow("gdp", "output", "tolerance", "least_rentals")
    tolerance = checks.number("tolerance", 0.01, least=0, most=1)
    least_rentals = checks.number("least_rentals", 0.01, least=1e-6, most=0.5)
    table = read_table(domestic, imports, recipe, report)

    repair.match_import_totals(table, tolerance, recipe, report)
    repair.balance_sectors(table, tolerance, report)
    repair.remove_negative_flows(table, report)
    owners_wages = detail.divide_surplus(table, recipe, report)
    repair.raise_low_rentals(table, least_rentals, report)
    occupations, wages = detail.divide_labour(table, owners_wages, recipe, report)
    # Tariffs come first, since duty on imported inventories changes the taxes to be moved.
    tariffs = detail.levy_tariffs(table, recipe, report)
    repair.move_inventory_taxes(table, report)
    output = table.flows[:, DOMESTIC].sum(axis=1)
    margin_goods, margins = detail.separate_margins(table, recipe, report)
    taxes = detail.spread_taxes(table, recipe, report)
    investors = detail.investor_shares(table, recipe, report)
    report.add(ASSUMED, "Each industry makes one commodity, which bears its label.")

    labels = tuple(table.sectors.labels)
    com, ind, src = Axis("COM", labels), Axis("IND", labels), Axis("SRC", SOURCES)
    occ = Axis("OCC", tuple(occupations))
    mar = Axis("MAR", tuple(labels[good] for good in margin_goods))
    headers = [
        Header(a.name, np.array(a.labels), (), f"Set {a.name} {_SETS[a.name]}")
        for a in (com, ind, occ, mar)
    ]
    axes = (com, src, ind)
    headers += _by_user("BAS", "basic flows", table.flows, investors, axes)
    headers.append(Header("6BAS", table.flows[..., INVENTORIES], (com, src), "Inventory changes"))
    headers += _by_user("MAR", "margins", margins, investors, (*axes, mar))
    headers += _by_user("TAX", "taxes less subsidies", taxes, investors, axes)
    headers.append(Header("1LAB", wages, (ind, occ), "Wage bills"))
    headers += [
        Header(name, table.costs[key], (ind,), text) for name, (key, text) in _COSTS.items()
    ]
    headers.append(Header("MAKE", np.diag(output), (com, ind), "Output by commodity and industry"))
    headers.append(Header("0TAR", tariffs, (com,), "Tariff revenue"))

    purchases = (table.flows + margins.sum(axis=-1) + taxes).sum(axis=1)
    export_shares = table.flows[:, DOMESTIC, EXPORTS] / output
    headers += parameter_headers(
        table.sectors, export_shares, purchases[:, HOUSEHOLDS], recipe, report
    )

    incomes = {"wages": wages.sum()}
    incomes |= {key.replace("_", " "): cost.sum() for key, cost in table.costs.items()}
    incomes |= {"taxes on products": taxes.sum(), "tariffs": tariffs.sum()}
    spending = dict(zip(table.users, purchases.sum(axis=0), strict=True))
    spending = {user: spending[user] for user in table.users[INVESTMENT:]}
    spending["imports"] = tariffs.sum() - table.flows[:, IMPORTED].sum()
    _check_gdp({"incomes": incomes, "expenditure": spending}, checks, tolerance, report)
    return {header.name: header for header in headers}, report


def _by_user(
    suffix: str, meaning: str, values: Reals, investors: Reals, axes: tuple[Axis, ...]
) -> list[Header]:
    """Headers 1 to 5 of one kind. `values` is by good, source, user and perhaps margin."""
    com, src, _, *rest = axes
    parts = {
        "1": (values[:, :, INDUSTRIES], axes),
        "2": (np.einsum("cs...,ci->csi...", values[:, :, INVESTMENT], investors), axes),
        "3": (values[:, :, HOUSEHOLDS], (com, src, *rest)),
        "4": (values[:, DOMESTIC, EXPORTS], (com, *rest)),
        "5": (values[:, :, GOVERNMENT], (com, src, *rest)),
    }
    # Adding zero makes a copy, and turns the -0.0 of a subsidy on nothing into 0.0.
    return [
        Header(user + suffix, part + 0.0, over, f"{_USERS[user]} {meaning}")
        for user, (part, over) in parts.items()
    ]


def _check_gdp(
    sides: dict[str, dict[str, float]], checks: Section, tolerance: float, report: Report
) -> None:
    for side, parts in sides.items():
        gdp = sum(parts.values())
        listed = ", ".join(f"{name} {amount(value)}" for name, value in parts.items())
        report.add(CHECKED, f"GDP from {side} is {amount(gdp)}: {listed}.")
    if "gdp" in checks:
        published = checks.number("gdp")
        if abs(gdp - published) > tolerance * abs(published):
            message = f"the tables give a GDP of {amount(gdp)}, not {amount(published)}"
            raise checks.error(message, "gdp", "Check the roles under [rows] and [columns].")
        gap = amount(round(gdp - published, 6))
        report.add(CHECKED, f"That differs by {gap} from the published {amount(published)}.")
