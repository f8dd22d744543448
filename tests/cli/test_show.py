from pathlib import Path

import numpy as np
import pytest

from orani_lang.formats.database import write_database
from orani_lang.formats.header import Axis, Header
from orani_lang.formats.results import Results, VariableResult, write_results

COM = Axis("COM", ("agr", "man"))
SRC = Axis("SRC", ("dom", "imp"))
HEADERS = [
    Header("COM", np.array(COM.labels), long_name="Commodities"),
    Header("1BAS", np.arange(8.0).reshape(2, 2, 2), (COM, SRC, COM), "Basic flows", "V1BAS"),
    Header("LONG", np.arange(250.0)),
]


def words(result):
    return [line.split() for line in result.stdout.splitlines()]


@pytest.fixture
def har(orlang):
    write_database(Path("data.har"), HEADERS)
    return "data.har"


@pytest.mark.parametrize("name", ["data.har", "data", "data.xlsx"])
def test_it_lists_a_database_in_any_form(orlang, name):
    write_database(Path(name), HEADERS)
    expected = "1BAS real 2 x 2 x 2 COM*SRC*COM 28 V1BAS Basic flows"
    assert " ".join(words(orlang("show", name))[2]) == expected


def test_it_prints_sets_arrays_and_slices(orlang, har):
    assert words(orlang("show", har, "com"))[1:] == [["agr"], ["man"]]
    assert words(orlang("show", har, "v1bas"))[-1] == ["man", "imp", "man", "7"]
    assert words(orlang("show", har, '1BAS(COM,"IMP",*)'))[1:] == [
        ["COM\\COM", "agr", "man"],
        ["agr", "2", "3"],
        ["man", "6", "7"],
    ]


def test_a_long_array_is_cut_short_and_says_so(orlang, har):
    assert "and 50 more rows" in orlang("show", har, "LONG").stdout
    assert words(orlang("show", har, "LONG", "--all"))[-1] == ["250", "249"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("1BAZ", "Did you mean 1BAS?"),
        ("1BAS(agr)", "has 3 indices, not 1"),
        ("1BAS(agri,*,*)", "agri is not in the set COM"),
    ],
)
def test_a_wrong_name_gets_help(orlang, har, name, message):
    assert message in orlang("show", har, name, status=1).stderr


def test_it_shows_results_with_subtotals_and_levels(orlang):
    values, mask = np.array([10.0, 5]), np.array([True, False])
    levels = np.array([1.0, 2]), np.array([1.1, 2.1])
    price = VariableResult("p_P", "Price", (COM,), False, values, mask, mask, values[None], *levels)
    write_results(Path("r.sl4"), Results([price], ["tariffs"], command_text="shock p_P = 10;"))
    assert words(orlang("show", "r.sl4"))[-1] == ["p_P", "2", "COM", "5", "10", "shocked", "Price"]
    assert words(orlang("show", "r.sl4", "P"))[1:] == [
        ["COM", "value", "tariffs", "before", "after", "closure"],
        ["agr", "10", "10", "1", "1.1", "shocked"],
        ["man", "5", "5", "2", "2.1"],
    ]
    assert "shock p_P = 10;" in orlang("show", "r.sl4", "CMDF", "--headers").stdout


def test_it_opens_every_published_file(orlang, shared):
    for path in (shared / "data" / "har").iterdir():
        for name, *_ in words(orlang("show", path))[1:]:
            assert orlang("show", path, name).stdout.startswith(name)
