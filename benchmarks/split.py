"""Large balanced databases for benchmarks, made by splitting the elements of small ones.

A flow is multiplied by one share for each of its sets. Every account then holds a fixed share of
its parent's on both sides, so the data stay balanced, and as dense as they were. The results are
made-up data, good for timing and nothing else.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from orani_lang.databases.aggregation.sets import set_name
from orani_lang.databases.arrays import positions_in
from orani_lang.databases.balance import balance_database
from orani_lang.databases.labels import LONGEST_LABEL
from orani_lang.databases.report import Report
from orani_lang.formats.database import read_database, write_database
from orani_lang.formats.header import Axis, Database, Header

Reals = npt.NDArray[np.float64]
Integers = npt.NDArray[np.int64]


class Facts(NamedTuple):
    """A model's headers. Any other header that ranges over a split set is dropped."""

    flows: Collection[str]
    varied: Collection[str]
    copied: Collection[str]


ORANI = Facts(
    flows=[
        *(user + kind for user in "12345" for kind in ("BAS", "MAR", "TAX")),
        *("6BAS", "1LAB", "1CAP", "1LND", "1OCT", "1PTX", "0TAR", "3PUR"),
    ],
    varied=["1ARM", "2ARM", "3ARM", "SLAB", "P028", "SCET", "P018"],
    # Copying expenditure elasticities keeps their weighted mean.
    copied=["XPEL", "XPLH", "ITEX", "EXIN", "LCOM"],
)
GTAP = Facts(
    flows=[
        *(f"V{source}{user}{price}" for source in "DM" for user in "FPGI" for price in "BP"),
        *("EVFB", "EVFP", "EVOS", "VXSB", "VFOB", "VCIF", "VMSB", "VST", "VTWR"),
        *("SAVE", "VDEP", "VKB", "POP"),
    ],
    varied=["ESBV", "ESBD", "ESBM"],
    copied=[
        "DPSM",
        "ESBT",
        "ESBC",
        "ETRQ",
        "ESBQ",
        "INCP",
        "SUBP",
        "ESBG",
        "ESBI",
        "ESBS",
        "ETRE",
        "RFLX",
    ],
)
GTAP_FILES = ("sets.har", "basedata.har", "default.prm")
GTAP_MAKE = ("MAKS", "MAKB")

_ELASTICITY_SPREAD = 0.2
# A good that is made a margin delivers other goods with this share of its domestic sales.
_NEW_MARGIN_SHARE = 0.02


class Split(NamedTuple):
    """A set's new elements, with each one's parent and its share of that parent."""

    labels: tuple[str, ...]
    parents: Integers
    shares: Reals

    def subset(self, members: Sequence[int], parents: Sequence[int]) -> "Split":
        """Some of the elements, as the split of a subset whose old members were `parents`."""
        own = np.array([list(parents).index(parent) for parent in self.parents[list(members)]])
        labels = tuple(self.labels[member] for member in members)
        return Split(labels, own, _within(self.shares[list(members)], own))


def random_split(labels: Sequence[str], parts: Integers, random: np.random.Generator) -> Split:
    """Each element's first part keeps its label, so that shocks to it can still be read."""
    parents = np.repeat(np.arange(len(labels)), parts)
    names = []
    for position, parent in enumerate(parents.tolist()):
        suffix = f"_{position + 1}" if position and parents[position - 1] == parent else ""
        names.append(labels[parent][: LONGEST_LABEL - len(suffix)] + suffix)
    return Split(tuple(names), parents, _within(random.uniform(0.5, 1.5, len(parents)), parents))


def split_set(
    database: Database, splits: Mapping[str, Split], facts: Facts, random: np.random.Generator
) -> Database:
    """Split the named sets in every header. Subsets need their own entry: see `Split.subset`."""
    result: Database = {}
    for name, header in database.items():
        if header.is_text:
            if split := splits.get(set_name(header)):
                result[name] = replace(header, values=np.array(split.labels))
            elif not header.long_name.lower().startswith("mapping"):
                result[name] = header
        elif not any(axis.name.upper() in splits for axis in header.axes):
            result[name] = header
        elif name in (*facts.flows, *facts.varied, *facts.copied):
            result[name] = grown = _grow(header, splits, divide=name in facts.flows)
            if name in facts.varied:
                grown.values[...] *= random.lognormal(0, _ELASTICITY_SPREAD, grown.values.shape)
    return result


def split_orani(
    source: Path,
    target_har: Path,
    goods: int,
    industries: int,
    skills: int,
    margins: int,
    seed: int,
) -> None:
    """An ORANI-G database of these sizes, none of them smaller than the source's."""
    random = np.random.default_rng(seed)
    database = balance_database(read_database(source), Report(), place=source)
    old = {name: database[name].values.tolist() for name in ("COM", "IND", "OCC", "MAR")}
    if margins > goods or any(
        size < len(labels)
        for size, labels in zip((goods, industries, skills, margins), old.values(), strict=True)
    ):
        raise ValueError("sets can only grow, and there cannot be more margins than goods")
    make = database["MAKE"].values.astype(float)
    com = random_split(old["COM"], _apportion(goods, np.ones(len(make))), random)
    occ = random_split(old["OCC"], _apportion(skills, np.ones(len(old["OCC"]))), random)
    # Industries follow their goods: two that made only the same good would be singular in the
    # long run.
    goods_made = np.bincount(com.parents) @ (make / make.sum(axis=1, keepdims=True))
    ind = random_split(old["IND"], _apportion(industries, goods_made), random)

    old_margins = positions_in(old["MAR"], old["COM"])
    part_number = np.arange(goods) - np.searchsorted(com.parents, com.parents)
    is_heir = np.isin(com.parents, old_margins)
    chosen = np.lexsort((part_number, ~is_heir))[:margins]
    heirs = sorted(chosen[is_heir[chosen]].tolist())
    mar = com.subset(heirs, old_margins)

    # Only some parts of a margin good stay margins, so its output is shared unlike its other uses.
    margin_sales = np.zeros(len(make))
    for user in "12345":
        margin_sales[old_margins] += (
            database[f"{user}MAR"].values.reshape(-1, len(old_margins)).sum(0)
        )
    sales = (make.sum(axis=1) - margin_sales)[com.parents] * com.shares
    sales[heirs] += margin_sales[com.parents[heirs]] * mar.shares
    new_make = _share_make(make, com._replace(shares=_within(sales, com.parents)), ind)
    ind = ind._replace(shares=_within(new_make.sum(axis=0), ind.parents))

    result = split_set(database, {"COM": com, "IND": ind, "OCC": occ, "MAR": mar}, ORANI, random)
    axes = (Axis("COM", com.labels), Axis("IND", ind.labels))
    result["MAKE"] = replace(database["MAKE"], values=new_make, axes=axes)
    if margins > len(heirs):
        _add_margins(result, heirs, sorted(chosen.tolist()))
    write_database(target_har, result.values())


def split_gtap(
    source_folder: Path, target_folder: Path, sector_parts: int, region_parts: int, seed: int
) -> None:
    """A GTAP 7 database with each sector and each region cut into this many parts."""
    random = np.random.default_rng(seed)
    files = {name: read_database(source_folder / name) for name in GTAP_FILES}
    old = {
        name: files["sets.har"][name].values.tolist() for name in ("COMM", "ACTS", "REG", "MARG")
    }
    if old["COMM"] != old["ACTS"]:
        raise ValueError("each activity must make the one commodity that bears its label")
    sectors = random_split(old["COMM"], np.full(len(old["COMM"]), sector_parts), random)
    regions = random_split(old["REG"], np.full(len(old["REG"]), region_parts), random)
    old_margins = positions_in(old["MARG"], old["COMM"])
    heirs = np.flatnonzero(np.isin(sectors.parents, old_margins)).tolist()
    splits = {"COMM": sectors, "ACTS": sectors, "REG": regions}
    splits["MARG"] = sectors.subset(heirs, old_margins)
    for name, database in files.items():
        result = split_set(database, splits, GTAP, random)
        for key in (key for key in GTAP_MAKE if key in database):
            make = _grow(database[key], splits, divide=True)
            diagonal = np.diag(1 / sectors.shares)[:, :, None]
            result[key] = replace(make, values=make.values * diagonal)
        write_database(target_folder / name, result.values())


def _within(weights: Reals, parents: Integers) -> Reals:
    return np.asarray(weights / np.bincount(parents, weights)[parents])


def _apportion(total: int, weights: Reals) -> Integers:
    """Whole numbers of at least one that add to the total, in proportion to the weights."""
    parts = np.ones(len(weights), np.int64)
    for _ in range(total - len(weights)):
        parts[np.argmax(weights / (parts + 1))] += 1
    return parts


def _grow(header: Header, splits: Mapping[str, Split], divide: bool) -> Header:
    values, axes = header.values.astype(float), list(header.axes)
    for k, axis in enumerate(axes):
        if split := splits.get(axis.name.upper()):
            values = values.take(split.parents, axis=k)
            if divide:
                values *= split.shares.reshape(-1, *[1] * (values.ndim - k - 1))
            axes[k] = Axis(axis.name, split.labels)
    return replace(header, values=values, axes=tuple(axes))


def _share_make(make: Reals, com: Split, ind: Split) -> Reals:
    """Deal each industry's new goods out among its parts, to keep the matrix nearly diagonal."""
    result = np.zeros((len(com.labels), len(ind.labels)))
    for industry, column in enumerate(make.T):
        parts = np.flatnonzero(ind.parents == industry)
        made = column[com.parents] * com.shares
        goods = np.argsort(-column[com.parents], kind="stable")[: np.count_nonzero(made)]
        turns = np.arange(max(len(parts), len(goods)))
        dealt = goods[turns % len(goods)]
        result[dealt, parts[turns % len(parts)]] = made[dealt] / np.bincount(dealt)[dealt]
    return result


def _add_margins(database: Database, present: list[int], wanted: list[int]) -> None:
    """Make further goods margins. Each user's spending and each good's sales stay as they are."""
    labels = tuple(database["COM"].values[wanted].tolist())
    added = [good for good in wanted if good not in present]
    database["MAR"] = replace(database["MAR"], values=np.array(labels))
    before = _household_purchases(database)
    for user in "12345":
        header, basic = database[f"{user}MAR"], database[f"{user}BAS"].values
        # Seen as goods by source by buyer, whatever sets this user lacks.
        flows = basic.reshape(len(basic), 1 if user == "4" else 2, -1)
        carried = _NEW_MARGIN_SHARE * flows[added, 0]
        flows[added, 0] -= carried
        totals = flows.sum(axis=(0, 1))
        new = (flows / np.where(totals != 0, totals, 1))[..., None] * carried.T
        values = np.concatenate([header.values, new.reshape(*basic.shape, -1)], axis=-1)
        database[header.name] = replace(
            header,
            values=values[..., np.argsort(present + added)],
            axes=(*header.axes[:-1], Axis("MAR", labels)),
        )
    after = _household_purchases(database)
    if "3PUR" in database:
        database["3PUR"].values[...] *= (after / np.where(before != 0, before, 1))[:, None]
    if "XPEL" in database:
        database["XPEL"].values[...] *= after.sum() / (database["XPEL"].values @ after)


def _household_purchases(database: Database) -> Reals:
    flows = (database[f"3{kind}"].values for kind in ("BAS", "MAR", "TAX"))
    return np.asarray(sum(flow.reshape(len(flow), -1).sum(axis=1) for flow in flows))
