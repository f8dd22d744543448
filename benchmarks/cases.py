"""What is timed, and the targets."""

import shutil
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from benchmarks.split import split_gtap, split_orani
from orani_lang.bundled import models_folder

SEED = 1
MODELS = models_folder()
ORANI = [
    str(MODELS / name)
    for name in ("orani78.tab", "orani78/short_run.cls", "orani78/tariff_cut.shk")
]
GTAP, BRAZIL = "gtap7-20x41", "oranig-brazil"
JOHANSEN = ["--method", "johansen"]

# Fills a new folder, given the folder of published models.
Prepare = Callable[[Path, Path], None]


class Case(NamedTuple):
    name: str
    folder: str  # cases that share one share their matrix, and so their baseline
    arguments: list[str]
    seconds: float
    gigabytes: float | None = None
    first_run: bool = False  # with an empty cache


def _copy(name: str) -> Prepare:
    def prepare(folder: Path, published: Path) -> None:
        shutil.copytree(published / name, folder, dirs_exist_ok=True)

    return prepare


def _larger_gtap(folder: Path, published: Path) -> None:
    _copy(GTAP)(folder, published)
    split_gtap(published / GTAP, folder, sector_parts=2, region_parts=2, seed=SEED)


def _dixon(margins: int) -> Prepare:
    def prepare(folder: Path, _: Path) -> None:
        split_orani(MODELS / "data/australia", folder / "data.har", 115, 113, 9, margins, SEED)

    return prepare


# Each folder, the published model that it needs, and how it is filled.
FOLDERS: dict[str, tuple[str | None, Prepare]] = {
    "gtap": (GTAP, _copy(GTAP)),
    "gtap-40x82": (GTAP, _larger_gtap),
    "brazil": (BRAZIL, _copy(BRAZIL)),
    "dixon": (None, _dixon(8)),
    "dixon-margins": (None, _dixon(115)),
    "bundled": (None, lambda folder, published: None),
    "regional": (None, lambda folder, published: None),
}

_RUN = ["run", "sim.cmf"]
_SOLVE = ["solve", *ORANI, "--file", "basedata=data.har", "-o", "results.sl4"]
_REGIONAL = ["solve", *(str(Path(__file__).parent / f"regional.{s}") for s in ("tab", "cmf"))]

CASES = [
    Case("gtap-gragg", "gtap", _RUN, 25, 1.5),
    Case("gtap-johansen", "gtap", [*_RUN, *JOHANSEN], 5, 1.5),
    Case("gtap-40x82", "gtap-40x82", [*_RUN, *JOHANSEN], 90, 8),
    Case("oranig-brazil", "brazil", _RUN, 5, 1),
    Case("dixon-johansen", "dixon", [*_SOLVE, *JOHANSEN], 2.5, 1),
    Case("dixon-adaptive", "dixon", _SOLVE, 8, 1),
    Case("dixon-all-margins", "dixon-margins", [*_SOLVE, *JOHANSEN], 15, 4),
    Case("regional", "regional", [*_REGIONAL, "-o", "results.sl4"], 0),
    Case("readme", "bundled", ["solve", *ORANI], 0.8),
    Case("check-gtap", "gtap", ["check", "gtapv7.tab"], 1.5, first_run=True),
]
