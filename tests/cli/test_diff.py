from pathlib import Path

import numpy as np
import pytest

from orani_lang.formats.database import write_database
from orani_lang.formats.header import Axis, Header
from orani_lang.formats.results import Results, VariableResult, write_results


def vector(name="V", **values):
    return Header(name, np.array(list(values.values()), float), (Axis("COM", tuple(values)),))


@pytest.fixture
def diff(orlang):
    def run(first, second, *options, status=0):
        write_database(Path("a.har"), first)
        write_database(Path("b"), second)
        return orlang("diff", "a.har", "b", *options, status=status).stdout.splitlines()

    return run


def test_the_largest_differences_come_first(diff):
    sides = [vector(agr=1, man=100, srv=5)], [vector(agr=2, man=90, srv=5)]
    lines = diff(*sides)
    assert [line.split() for line in lines[1:3]] == [
        ["V(man)", "100", "90", "-10", "-10"],
        ["V(agr)", "1", "2", "+1", "+100"],
    ]
    assert lines[-1] == "2 of 3 numbers differ, in V."
    assert diff(*sides, "--relative")[1].startswith("V(agr)")
    assert diff(*sides, "--tolerance", "0.2", "--check", status=1)[-1].startswith("1 of 3")


def test_single_precision_is_not_a_difference(diff):
    assert diff([vector(agr=0.1)], [vector(AGR=0.1)], "--check") == ["All 1 numbers agree."]


def test_elements_are_matched_by_label_and_the_rest_is_reported(diff):
    first = [vector(agr=1, man=2, oil=3), vector("OLD", agr=1)]
    second = [vector(man=2, agr=1, gas=4), vector("NEW", agr=1)]
    assert diff(first, second, "--check", status=1) == [
        "Only in a.har: OLD",
        "Only in b: NEW",
        "Labels of COM: only a.har has oil",
        "Labels of COM: only b has gas",
        "Labels of COM: the elements are in another order",
        "All 2 numbers in common agree.",
    ]


@pytest.mark.parametrize(
    ("first", "second", "remark"),
    [
        (np.ones(2), np.ones(3), "V has the size 2 against 3"),
        (np.ones((2, 1)), np.ones((1, 2)), "V has the size 2 x 1 against 1 x 2"),
        (np.ones(2), np.ones((2, 2)), "V has the size 2 against 2 x 2"),
        (np.ones(1), np.array(["a"]), "V holds text in b, and numbers in the other"),
        (np.array(["a", "a"]), np.array(["a", "b"]), 'V: 2 is "a" against "b"'),
    ],
)
def test_arrays_that_cannot_be_subtracted_are_reported(diff, first, second, remark):
    assert diff([Header("V", first)], [Header("V", second)], "--check", status=1)[0] == remark


def write(name, values, part):
    header, none = vector(agr=values[0], man=values[1]), np.zeros(2, bool)
    x = VariableResult("x", "", header.axes, False, header.values, none, none, np.array([part]))
    write_results(Path(name), Results([x], ["tariffs"]))


@pytest.mark.parametrize("other", ["b.sl4", "b.csv", "b.xlsx", "b.har"])
def test_results_compare_across_formats(orlang, other):
    write("a.sl4", [0.1, 2], [0.1, 1])
    write(other, [0.1, 2], [0.1, 1])
    assert "numbers agree" in orlang("diff", "a.sl4", other, "--check").stdout
    write(other, [0.1, 3], [0.1, 1])
    assert orlang("diff", "a.sl4", other).stdout.splitlines()[1].split()[:3] == ["x(man)", "2", "3"]


def test_subtotals_are_compared_by_name(orlang):
    write("a.csv", [1, 2], [1, 1.0])
    write("b.sl4", [1, 2], [1, 1.5])
    assert "x[tariffs](man)" in orlang("diff", "a.csv", "b.sl4").stdout
    Path("c.csv").write_text("variable,element,value\nx,agr,1\nx,man,2\n")
    assert "Subtotals only in a.csv: tariffs" in orlang("diff", "a.csv", "c.csv").stdout


def test_a_row_missing_from_a_results_table_is_reported(orlang):
    rows = "variable,element,value\nx,a:c,1\nx,b:c,1\nx,a:d,1\n"
    Path("a.csv").write_text(rows)
    Path("b.csv").write_text(rows + "x,b:d,0\n")
    result = orlang("diff", "a.csv", "b.csv", "--check", status=1)
    assert "a.csv has no number for x(b,d)" in result.stdout
