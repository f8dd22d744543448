"""Shares out each commodity's imports, exports and their taxes among the trading regions."""

import numpy as np

from orani_lang.databases.labels import match_key
from orani_lang.databases.ras import Reals
from orani_lang.databases.recipe import Section
from orani_lang.databases.report import Report
from orani_lang.databases.sam.accounts import Sam
from orani_lang.databases.sam.layout import ADJUSTED
from orani_lang.databases.sam.merge import Merger, read_groups
from orani_lang.databases.sam.tables import Table, Tables
from orani_lang.diagnostics import some_of

# Each flow, and the tax on it.
_TAXES = {"imports": "tariffs", "exports": "export_taxes"}
_GOODS = ["commodities"]


def _totals(sam: Sam) -> dict[str, Reals]:
    return {
        "imports": sam.paid_by("commodities", "row"),
        "tariffs": sam.paid_by("commodities", "mtax"),
        "exports": sam.paid_to("commodities", "row"),
        "export_taxes": sam.paid_by("commodities", "etax"),
    }


def _scaled(shares: Reals, totals: Reals) -> Reals:
    sums = shares.sum(axis=1)
    return np.asarray(shares * (totals / np.where(sums != 0, sums, 1.0))[:, None])


def trade_by_region(
    published: Sam, merger: Merger, section: Section, merge: Section, tables: Tables, report: Report
) -> tuple[list[str], dict[str, Reals]]:
    """The regions, and for each of the four flows a table of commodities by regions."""
    goods, totals = published.named("commodities"), _totals(merger.detailed)
    section.allow(*totals, "rest")
    given = {key: tables.matrix(section, key, goods) for key in totals if key in section}
    # A SAM with several foreign accounts has its regions already.
    abroad = published.named("rest_of_world")
    if len(abroad) > 1:
        own = {
            "imports": Table(goods, abroad, published.block(["rest_of_world"], _GOODS).T),
            "exports": Table(goods, abroad, published.block(_GOODS, ["rest_of_world"])),
        }
        given = own | given
    named = {match_key(name): name for table in given.values() for name in table.columns}
    rest = section.text("rest", "row" if "row" in named or not named else "other")
    regions = list(({match_key(rest): rest} | named).values())
    flows = {key: np.zeros((len(goods), len(regions))) for key in totals}
    for key, table in given.items():
        flows[key] = np.nan_to_num(table.select(goods, regions))
        if key in _TAXES and (flows[key] < 0).any():
            good, region = np.argwhere(flows[key] < 0)[0]
            raise section.error(f"{key} of {goods[good]}, {regions[region]} are negative", key)

    def tell(heading: str, text: str, flags: np.ndarray) -> None:
        if flags.any():
            report.add(heading, f"{text}: {some_of(np.array(goods)[flags].tolist(), 12)}.")

    for key, tax in _TAXES.items():
        unknown = ~flows[key].any(axis=1)
        flows[key][unknown, 0] = 1.0
        flows[key] = _scaled(flows[key], totals[key])
        if given:
            text = f"With no regional figures, these {key} are all with {regions[0]}"
            tell("Assumed", text, unknown & (totals[key] != 0))
        stray = (flows[tax] != 0) & (flows[key] == 0)
        text = f"The {tax} of regions with no {key} are spread over the others"
        tell(ADJUSTED, text, stray.any(axis=1) & (totals[tax] != 0))
        flows[tax][stray] = 0.0
        uniform = flows[tax].sum(axis=1) == 0
        flows[tax][uniform] = flows[key][uniform]
        flows[tax] = _scaled(flows[tax], totals[tax])
        if given:
            text = f"With no regional figures, the rates of these {tax} are alike in all regions"
            tell("Assumed", text, uniform & (totals[tax] != 0))

    # The region for the rest comes last, and only if it is needed.
    used = regions[0] in named.values() or any(flow[:, 0].any() for flow in flows.values())
    order = [*range(1, len(regions)), *[0] * used]
    groups = read_groups("a region", [regions[i] for i in order], merge, report)
    final = _totals(merger.sam)
    merged = {}
    for key, flow in flows.items():
        merged[key] = merger.total(flow[:, order], _GOODS) @ groups.members.T
    for key, tax in _TAXES.items():
        # Repairs may have given a commodity a tax that it lacked.
        untaxed = merged[tax].sum(axis=1) == 0
        merged[tax][untaxed] = merged[key][untaxed]
    return groups.labels, {key: _scaled(flow, final[key]) for key, flow in merged.items()}
