"""The detail that a model needs and published tables lack, filled in from the recipe."""

import numpy as np

from orani_lang.databases.input_output.table import (
    ASSUMED,
    DOMESTIC,
    FINAL_USERS,
    IMPORTED,
    INDUSTRIES,
    INVENTORIES,
    INVESTMENT,
    Table,
)
from orani_lang.databases.labels import Elements, check_label
from orani_lang.databases.ras import Reals
from orani_lang.databases.recipe import Section
from orani_lang.databases.report import Report, amount
from orani_lang.diagnostics import some_of

_TAXED_USERS = ("industries", *FINAL_USERS[:INVENTORIES])


def divide_surplus(table: Table, recipe: Section, report: Report) -> Reals:
    """Take land and other costs out of the operating surplus, and return the owners' wages."""
    names = {"labour": "owners' wages", "land": "land rentals", "other_costs": "other costs"}
    section = recipe.section("surplus").allow(*names)
    surplus = table.costs["capital"].clip(min=0)
    shares = {key: table.sectors.values(section, key, 0, least=0, most=1) for key in names}
    for i in np.flatnonzero(np.sum(list(shares.values()), axis=0) > 1 - 1e-9)[:1]:
        raise section.error(f"these shares leave {table.sectors.labels[i]} no capital rentals")
    for key, share in shares.items():
        table.costs["capital"] -= share * surplus
        if key != "labour":
            table.costs[key] += share * surplus
        if share.any():
            report.add(
                ASSUMED,
                f"Of the operating surplus, {amount(share @ surplus)} is {names[key]}. "
                f"Shares: {table.sectors.describe(share)}.",
            )
        else:
            report.add(ASSUMED, f"No part of the operating surplus is {names[key]}.")
    return np.asarray(shares["labour"] * surplus)


def divide_labour(
    table: Table, owners: Reals, recipe: Section, report: Report
) -> tuple[list[str], Reals]:
    """The occupations, and the wage bill by industry and occupation."""
    section = recipe.section("occupations")
    wages = np.stack(list(table.labour.values()), axis=1)
    if "" not in table.labour:
        if section:
            raise section.error("the table's own rows already give the occupations")
        weights = np.where(wages.any(axis=1, keepdims=True), wages, 1.0)
        return list(table.labour), wages + owners[:, None] * _shares(weights, axis=1)
    wages = wages + owners[:, None]
    if not section:
        report.add(ASSUMED, "There is one occupation, labour.")
        return ["labour"], wages
    names = [check_label(name, section, name) for name in section]
    weights = np.stack([table.sectors.values(section, name, 0, least=0) for name in names], axis=1)
    for i in np.flatnonzero(~weights.any(axis=1))[:1]:
        raise section.error(f"{table.sectors.labels[i]} has no weight in any occupation")
    shares = _shares(weights, axis=1)
    for name, share in zip(names, shares.T, strict=True):
        described = table.sectors.describe(share.round(10))
        report.add(ASSUMED, f"Share of {name} in the wage bill: {described}.")
    return names, wages * shares


def levy_tariffs(table: Table, recipe: Section, report: Report) -> Reals:
    """Tariff revenue by good. The basic value of an import includes its duty."""
    section = recipe.section("tariffs").allow("rates", "counted_in")
    # Rates are fractions. The limit catches most that are written as percentages.
    rates = table.sectors.values(section, "rates", 0, least=0, most=3)
    imports = table.flows[:, IMPORTED]
    if not rates.any():
        report.add(ASSUMED, "There are no tariffs.")
        return np.zeros(len(rates))
    if section.choice("counted_in", ["product_taxes", "imports"]) == "imports":
        duty = imports * (rates / (1 + rates))[:, None]
        effect = "The published imports include them."
    else:
        duty = imports * rates[:, None]
        imports += duty
        table.product_taxes -= duty.sum(axis=0)
        effect = "They move from each user's taxes on products into the value of its imports."
    report.add(
        ASSUMED,
        f"Tariffs raise {amount(duty.sum())}. {effect} Rates: {table.sectors.describe(rates)}.",
    )
    return np.asarray(duty.sum(axis=1))


def separate_margins(table: Table, recipe: Section, report: Report) -> tuple[list[int], Reals]:
    """The margin goods, and their use by good, source, user and margin.

    At basic prices, a user's purchases of trade and transport mix margins with direct use.
    """
    section, sectors = recipe.section("margins"), table.sectors
    settings: dict[int, Section] = {}
    for name in section:
        picked = sectors.pick(section, name, [name])
        if len(picked) != 1 or picked[0] in settings:
            raise section.error(f"{name} must be one sector, given once", name)
        settings[picked[0]] = section.section(name).allow("share", "on", "highest_rate")
    if not settings:
        # Models expect the set to have an element, and with no flows any good will do.
        report.add(ASSUMED, f"There are no margins. MAR holds {sectors.labels[-1]}, with no flows.")
        return [len(sectors.labels) - 1], np.zeros((*table.flows.shape, 1))

    goods = sorted(settings)
    margins = np.zeros((*table.flows.shape, len(goods)))
    kinds = Elements("a kind of user", _TAXED_USERS)
    for position, good in enumerate(goods):
        setting = settings[good]
        for key in ("share", "on"):
            if key not in setting:
                raise setting.error(f"{setting.title} needs a setting called {key}")
        shares = kinds.values(setting, "share", 0, least=0, most=1)
        weights = _weights(sectors, setting, "on")
        weights[goods] = 0
        if not weights.any():
            raise setting.error("a margin must be on some good that is not itself a margin", "on")
        highest = setting.number("highest_rate", 1.0, least=0)
        by_user = np.concatenate([np.full(len(sectors.labels), shares[0]), shares[1:], [0]])
        wanted = by_user * table.flows[good, DOMESTIC]
        base = table.flows * weights[:, None, None]
        base[..., INVENTORIES] = 0
        # A user who buys few goods would otherwise pay absurd margins on them.
        carried = np.minimum(wanted, highest * (table.flows * (base > 0)).sum(axis=(0, 1)))
        margins[..., position] = _shares(base, axis=(0, 1)) * carried
        table.flows[good, DOMESTIC] -= carried
        line = (
            f"Of the sales of {sectors.labels[good]}, {amount(carried.sum())} is margins. "
            f"Share of each user's purchases: {kinds.describe(shares)}. "
            f"Spread over goods by value, with weights: {sectors.describe(weights)}."
        )
        if (limited := np.flatnonzero(carried < wanted)).size:
            line += (
                f" Another {amount((wanted - carried).sum())} stays direct use, to keep the margin "
                f"within {100 * highest:g}% of the goods bought by "
                f"{some_of([table.users[user] for user in limited])}."
            )
        report.add(ASSUMED, line)
    return goods, margins


def spread_taxes(table: Table, recipe: Section, report: Report) -> Reals:
    """Each user's taxes on products, by good and source."""
    section, sectors = recipe.section("taxes").allow(*_TAXED_USERS), table.sectors
    by_kind = [sectors.values(section, kind, 1, least=0) for kind in _TAXED_USERS]
    nothing = np.zeros(len(sectors.labels))
    weights = np.stack([by_kind[0]] * len(sectors.labels) + [*by_kind[1:], nothing], axis=1)
    base = table.flows * weights[:, None, :]
    taxes = _shares(base, axis=(0, 1)) * table.product_taxes
    for user in np.flatnonzero((table.product_taxes != 0) & ~base.any(axis=(0, 1)))[:1]:
        raise section.error(
            f"{table.users[user]} pays taxes on products of {amount(table.product_taxes[user])}, "
            "but buys no good that has a weight under [taxes]"
        )
    for good, _, user in np.argwhere((taxes < 0) & (taxes + table.flows <= 0))[:1]:
        raise section.error(
            f"the subsidy to {table.users[user]} on {sectors.labels[good]} exceeds its value",
            hint="Spread it over more goods under [taxes], or lower the tariffs.",
        )
    totals = [table.product_taxes[INDUSTRIES].sum(), *table.product_taxes[INVESTMENT:INVENTORIES]]
    for kind, weight, total in zip(_TAXED_USERS, by_kind, totals, strict=True):
        if total:
            report.add(
                ASSUMED,
                f"Taxes on products bought by {kind}, {amount(total)}, are spread over each "
                f"user's goods by value, with weights: {sectors.describe(weight)}.",
            )
    if subsidised := np.flatnonzero(table.product_taxes[INDUSTRIES] < 0).tolist():
        report.add(ASSUMED, f"Net of tariffs they are subsidies for {sectors.runs(subsidised)}.")
    return taxes


def investor_shares(table: Table, recipe: Section, report: Report) -> Reals:
    """Each industry's share in the investment purchases of each good."""
    section, sectors = recipe.section("investment").allow("weights", "buyers"), table.sectors
    usual = sectors.values(section, "weights", 1, least=0)
    weights = np.tile(usual, (len(usual), 1))
    report.add(
        ASSUMED,
        "Industries share each investment good in proportion to their capital rentals, "
        f"with weights: {sectors.describe(usual)}.",
    )
    buyers = section.section("buyers")
    for name in buyers:
        goods = sectors.pick(buyers, name, [name])
        weights[goods] = special = _weights(sectors, buyers, name)
        report.add(ASSUMED, f"For {name} those weights are: {sectors.describe(special)}.")
    shares = _shares(weights * table.costs["capital"], axis=1)
    invested = table.flows[..., INVESTMENT].sum(axis=1)
    for good in np.flatnonzero((invested > 0) & ~shares.any(axis=1))[:1]:
        raise section.error(f"no industry has a weight in the investment in {sectors.labels[good]}")
    if idle := np.flatnonzero(invested @ shares == 0).tolist():
        raise section.error(
            f"{sectors.runs(idle)} would invest nothing",
            hint="Every industry needs some investment, to give its capital a price.",
        )
    return shares


def _weights(sectors: Elements, section: Section, key: str) -> Reals:
    """Weights by sector. A plain list of sectors gives each a weight of one."""
    if not isinstance(section.raw(key), str | list):
        return sectors.values(section, key, 0, least=0)
    weights = np.zeros(len(sectors.labels))
    weights[sectors.pick(section, key)] = 1
    return weights


def _shares(weights: Reals, axis: int | tuple[int, ...]) -> Reals:
    totals = weights.sum(axis=axis, keepdims=True)
    return np.asarray(weights / np.where(totals != 0, totals, 1))
