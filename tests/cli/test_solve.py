from pathlib import Path

import pytest

from orani_lang.formats.database import read_database
from orani_lang.formats.results import read_results
from tests.support import read_table

# Cobb-Douglas: half the budget goes on food, whose price rises by 10 per cent.
CPI, DEMAND = 100 * (1.1**0.5 - 1), 100 * (1 / 1.1 - 1)


def test_prints_results_and_accuracy(orlang, household):
    lines = orlang("solve", *household).stdout.splitlines()
    assert f"cpi {CPI:.4f} % Consumer price index" in [" ".join(line.split()) for line in lines]
    assert "4 equations. adaptive" in lines[-1]


def test_show_prints_only_what_is_asked_for(orlang, household):
    printed = orlang("solve", *household, "--show", 'DEMAND("food")').stdout
    assert printed.splitlines()[1].split()[:2] == ['demand("food")', f"{DEMAND:.4f}"]
    assert "cpi" not in printed


def test_show_gives_a_coefficient_before_and_after(orlang, household):
    Path("rise.shk").write_text("shock income = 100;")
    printed = orlang("solve", *household[:2], "rise.shk", "--show", 'total spend("rent")').stdout
    assert [line.split()[:3] for line in printed.splitlines()[:3]] == [
        ["Coefficient", "Before", "After"],
        ["TOTAL", "100.0000", "200.0000"],
        ['SPEND("rent")', "30.0000", "60.0000"],
    ]


def test_the_csv_lists_every_component(orlang, household):
    orlang("solve", *household, "-o", "out/results.csv", "-o", "results.sl4", "-o", "results.xlsx")
    goods = ("food", "fuel", "rent")
    expected = {(name, good): 0 for name in ("price", "demand") for good in goods}
    expected |= {
        ("price", "food"): 10,
        ("demand", "food"): DEMAND,
        ("income", ""): 0,
        ("cpi", ""): CPI,
    }
    assert read_table("out/results.csv") == pytest.approx(expected, abs=1e-6)
    for other in ("results.sl4", "results.xlsx"):
        assert read_results(Path(other)).variables[-1].values == pytest.approx(CPI, abs=1e-6)


def test_updated_data_start_the_next_simulation(orlang, household):
    Path("rise.shk").write_text("shock income = 100;")
    orlang("solve", *household[:2], "rise.shk", "--updated", "data=next.xlsx")
    orlang(
        "solve", *household[:2], "rise.shk", "--file", "DATA=next.xlsx", "--updated", "data=last"
    )
    assert read_database(Path("last"))["SPND"].values == pytest.approx([200, 80, 120])


@pytest.mark.parametrize(
    "options",
    [
        ["--method", "newton"],
        ["--steps", "two"],
        ["--method", "johansen", "--steps", "4"],
        ["--method", "gragg", "--steps", "2,3"],
        ["--method", "euler", "--tolerance", "1e-3"],
        ["--tolerance", "nan"],
        ["--file", "data"],
        ["-o", "results.doc"],
    ],
)
def test_wrong_usage(orlang, household, options):
    assert "Error:" in orlang("solve", *household, *options, status=2).stderr
