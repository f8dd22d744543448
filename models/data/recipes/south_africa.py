"""Turn IFPRI's 2003 SAM for South Africa into a 39-sector ORANI-G database.

    python south_africa.py south-africa-2003.xls south_africa39

The SAM has one account for each commodity, with its imports, margins and taxes. It does not say
which user pays them, so each user gets the same mix. The shares and elasticities below are assumed.
"""

import sys
from pathlib import Path

import numpy as np
import numpy.typing as npt
from python_calamine import CalamineWorkbook

from orani_lang.formats.database import write_database
from orani_lang.formats.header import Axis, Header

Reals = npt.NDArray[np.float64]

SKILLS = {"skilled": "lab1", "semiskilled": "lab2", "unskilled": "lab3"}
MARGINS = ("ctrct", "ctrcm", "cfnbs")
LAND_SHARE_OF_SURPLUS = {"aagri": 0.3, "acoal": 0.25, "agold": 0.25, "aomin": 0.25}
EXOGENOUS_INVESTMENT = ("aelwt", "agovt")
INDIVIDUAL_EXPORT_SHARE = 0.2
INDUSTRY_ELASTICITIES = {"SLAB": 0.35, "P028": 0.5, "SCET": 0.5}
EXPORT_ELASTICITY, FRISCH = -4.0, -2.0
LABEL_ROW = 6


class Table:
    """A sheet whose labels are in its first column and its seventh row."""

    def __init__(self, workbook: CalamineWorkbook, sheet: str) -> None:
        labels, *lines = workbook.get_sheet_by_name(sheet).to_python(False)[LABEL_ROW:]
        self.columns = [str(label) for label in labels]
        self._lines = {str(line[0]): line for line in lines}

    def block(self, rows: list[str], columns: list[str]) -> Reals:
        places = [self.columns.index(column) for column in columns]
        return np.array([[self._lines[row][at] or 0 for at in places] for row in rows], float)

    def row(self, row: str, columns: list[str]) -> Reals:
        return np.asarray(self.block([row], columns)[0])

    def total(self, rows: list[str], columns: list[str]) -> Reals:
        return np.asarray(self.block(rows, columns).sum(axis=1))

    def starting(self, prefix: str) -> list[str]:
        return [label for label in self.columns if label.startswith(prefix)]


def ratio(top: Reals, bottom: Reals) -> Reals:
    """Zero where the bottom is only rounding."""
    return np.asarray(top / np.where(np.abs(bottom) > 1e-6, bottom, np.inf))


def flows(sam: Table, goods: list[str], industries: list[str]) -> dict[str, Reals]:
    make = sam.block(industries, goods).T
    margin_accounts = sam.block(list(MARGINS), ["tcmd", "tcmm", "tcme"])
    domestic_margins, import_margins, export_margins = (
        np.outer(sam.row(account, goods), bought / bought.sum())
        for account, bought in zip(("tcmd", "tcmm", "tcme"), margin_accounts.T, strict=True)
    )
    exports = sam.total(goods, ["row"]) - export_margins.sum(axis=1)
    tariffs = sam.row("mtax", goods)
    at_home = make.sum(axis=1) - exports - sam.total(goods, ["tcmd", "tcmm", "tcme"])
    supply = np.stack([at_home, sam.row("row", goods) + tariffs], axis=1)
    sources = ratio(supply, supply.sum(axis=1, keepdims=True))

    # Inventories bear no margins or taxes. The other users share them by their spending.
    inventories = sam.total(goods, ["dstk"])[:, None] * sources
    basic = supply - inventories
    margins = np.stack([domestic_margins, import_margins], axis=1)
    taxes = sam.row("stax", goods)[:, None] * sources
    spending = (basic + margins.sum(axis=2) + taxes).sum(axis=1, keepdims=True)

    surplus = sam.row("cap", industries)
    land = surplus * [LAND_SHARE_OF_SURPLUS.get(industry, 0) for industry in industries]
    capital = surplus - land
    wages = [sam.block(sam.starting(skill), industries).sum(axis=0) for skill in SKILLS.values()]
    result = {"4BAS": exports, "4MAR": export_margins, "4TAX": 0 * exports, "6BAS": inventories}
    for user, purchases in {
        "1": sam.block(goods, industries),
        "2": np.outer(sam.total(goods, ["s-i"]), capital / capital.sum()),
        "3": sam.total(goods, sam.starting("h"))[:, None],
        "5": sam.total(goods, ["gov"])[:, None],
    }.items():
        shares = ratio(purchases, spending)
        for kind, total in {"BAS": basic, "MAR": margins, "TAX": taxes}.items():
            spread = np.einsum("cs...,ci->csi...", total, shares)
            result[user + kind] = spread if user in "12" else spread[:, :, 0]
    return result | {
        "1LAB": np.stack(wages, axis=1),
        "1CAP": capital,
        "1LND": land,
        "1OCT": 0 * land,
        "1PTX": sam.row("atax", industries),
        "MAKE": make,
        "0TAR": tariffs,
    }


def sets_of(header: str) -> list[str]:
    if header[1:] in ("BAS", "MAR", "TAX"):
        by_user = {"1": ["SRC", "IND"], "2": ["SRC", "IND"], "4": []}.get(header[0], ["SRC"])
        return ["COM", *by_user, *(["MAR"] if header[1:] == "MAR" else [])]
    if header in ("1CAP", "1LND", "1OCT", "1PTX", "EXIN", *INDUSTRY_ELASTICITIES):
        return ["IND"]
    special = {"1LAB": ["IND", "OCC"], "MAKE": ["COM", "IND"], "EXNT": [], "P021": []}
    return special.get(header, ["COM"])


def main(source: Path, target: Path) -> None:
    workbook = CalamineWorkbook.from_path(source)
    sam = Table(workbook, "SAM")
    industries = [label for label in sam.starting("a") if label != "atax"]
    goods = [label for label in sam.starting("c") if label != "cap"]
    values = flows(sam, goods, industries)

    armington = Table(workbook, "Elasticities").total(goods, ["SIGMAQ"])
    values |= dict.fromkeys(("1ARM", "2ARM", "3ARM"), armington)
    values |= {name: np.full(len(industries), x) for name, x in INDUSTRY_ELASTICITIES.items()}
    values |= {
        "P018": np.full(len(goods), EXPORT_ELASTICITY),
        "EXNT": np.array(EXPORT_ELASTICITY),
        "ITEX": 1.0 * (values["4BAS"] > INDIVIDUAL_EXPORT_SHARE * values["MAKE"].sum(axis=1)),
        "XPEL": Table(workbook, "Demand").row("hhd", goods),
        "P021": np.array(FRISCH),
        "EXIN": np.isin(industries, EXOGENOUS_INVESTMENT).astype(float),
    }

    # Without the SAM's first letter, an industry has the label of its main commodity.
    coded = {"COM": goods, "IND": industries, "MAR": list(MARGINS)}
    sets = {name: tuple(label[1:] for label in labels) for name, labels in coded.items()}
    sets["OCC"] = tuple(SKILLS)
    headers = [Header(name, np.array(labels), (), f"Set {name}") for name, labels in sets.items()]
    sets["SRC"] = ("dom", "imp")
    for name, array in values.items():
        headers.append(Header(name, array, tuple(Axis(s, sets[s]) for s in sets_of(name))))
    write_database(target, headers)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]))
