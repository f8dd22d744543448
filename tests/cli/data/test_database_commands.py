"""`orlang data from-io`, `aggregate` and `balance`."""

import csv
from pathlib import Path

import numpy as np
import pytest

from orani_lang.formats.database import read_database
from tests.databases.samples import DOMESTIC, assert_balanced, write_tables

FROM_IO = ("data", "from-io", "domestic.csv", "imports.csv", "recipe.toml")


@pytest.fixture(autouse=True)
def inputs(tmp_path):
    write_tables(tmp_path)
    (tmp_path / "map.toml").write_text('[sets.COM]\ngoods = ["farming", "factories"]\n')


def square(path):
    with open(path, encoding="utf-8-sig") as file:
        (_, *labels), *rows = csv.reader(file)
    return labels, np.array([row[1:] for row in rows], float)


def test_from_tables_to_a_smaller_database_in_every_format(orlang):
    built = orlang(*FROM_IO, "-o", "base", "-o", "base.har", "-o", "base.xlsx")
    assert "GDP from incomes is 280" in built.stdout
    for source in ("base", "base.har", "base.xlsx"):
        orlang("data", "aggregate", source, "map.toml", "-o", "small")
        small = read_database(Path("small"))
        assert small["MAKE"].values.tolist() == [[300, 0], [0, 150]]
        assert_balanced(small, rtol=1e-6)
    assert "balance already" in orlang("data", "balance", "base").stdout


def test_a_square_table_is_merged_and_balanced(orlang):
    Path("sam.csv").write_text(",a,b,h\na,0,0,40\nb,0,0,60\nh,41,61.01,0\n")
    Path("map.toml").write_text('[sets.ACCOUNTS]\nfirms = "a..b"')
    orlang("data", "aggregate", "sam.csv", "map.toml", "-o", "small.csv")
    result = orlang("data", "balance", "small.csv", "-o", "even.csv")
    labels, values = square("even.csv")
    assert labels == ["firms", "h"]
    np.testing.assert_allclose(values, [[0, 101], [101, 0]])
    assert "SAM(firms,h): 100 changes by 1." in result.stdout


def test_a_published_sam_that_was_rounded(orlang, shared):
    arguments = ("data", "balance", shared / "data/kenya-2019-sam.csv", "-o", "even.csv")
    assert "arice has receipts of 37" in orlang(*arguments, status=1).stderr
    orlang(*arguments, "--limit", 10)
    labels, values = square("even.csv")
    assert len(labels) == 108
    np.testing.assert_allclose(values.sum(axis=0), values.sum(axis=1), rtol=1e-13)


@pytest.mark.parametrize(
    "arguments",
    [
        (*FROM_IO, "-o", "imports.csv"),
        (*FROM_IO, "-o", "."),
        ("data", "aggregate", "base", "map.toml", "-o", "base/../base"),
        ("data", "aggregate", "base", "map.toml", "-o", "map.toml"),
        ("data", "balance", "base", "-o", "base/MAKE.csv"),
    ],
)
def test_no_command_writes_over_its_input(orlang, arguments):
    orlang(*FROM_IO, "-o", "base")
    assert "would change the input" in orlang(*arguments, status=1).stderr


def test_a_fault_leaves_nothing_behind(orlang, tmp_path):
    before = sorted(tmp_path.iterdir())
    assert "can be read but not" in orlang(*FROM_IO, "-o", "a.har", "-o", "b.xls", status=1).stderr
    write_tables(tmp_path, DOMESTIC.replace(",-,", ",?,"))
    assert "domestic.csv:4:5" in orlang(*FROM_IO, "-o", "base", status=1).stderr
    assert sorted(tmp_path.iterdir()) == before
