"""The South African model within a period.

Where a test asks for a coarse path, Newton's corrections still bring the end to full precision.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import orani_lang
from orani_lang.diagnostics import OrlangError
from orani_lang.formats.database import read_database, write_database
from tests.databases.sam.sample import write_sample
from tests.models.thurlow import (
    Levels,
    assert_in_equilibrium,
    assert_obeys_the_paper,
    assert_reproduces_its_sam,
    imported,
)

SHOCKS = """
final_level TMR(COM,"eu") = uniform 0; shock PWMR("oil",REG) = uniform 15;
shock PWER("food","asia") = 10; shock ALPHAVA("farm") = 5; shock ALPHAVAF("low",ACT) = uniform 8;
shock TVA("plant") = 0.03; shock TQ("serv") = 0.02; shock TER("goods","eu") = 0.04;
shock TA("shop") = 0.01; shock TF("high") = 0.02; shock POP("poor") = 4; shock TRGOV("poor") = 3;
"""


@pytest.fixture(scope="module")
def model(models):
    return orani_lang.load(models / "thurlow_sa.tab")


@pytest.fixture(scope="module")
def folder(models):
    return models / "thurlow_sa"


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    """With re-exports of oil, which is not made at home."""
    where = tmp_path_factory.mktemp("sample")
    return imported(where / "data", *write_sample(where, loops=[(3, "abroad", "oil")]))


def test_the_bundled_example_runs_from_the_command_line(orlang, models, folder):
    files = [models / "thurlow_sa.tab", folder / "standard.cls", folder / "tariff_cut.shk"]
    result = orlang("solve", *files)
    assert "p_RGDP" in result.stdout
    assert "1,251,468.1000" in result.stdout
    assert "fgt0" in result.stdout
    assert not result.stderr


def test_a_tariff_cut_for_one_partner_diverts_trade_to_it(model, folder):
    solution = model.solve(folder / "standard.cls", folder / "tariff_cut.shk", tolerance=1e-3)
    assert_in_equilibrium(solution)
    assert_obeys_the_paper(solution)
    tariffs, imports = solution.after("TMR"), solution["QMR"].sel(COM="cvehi")
    assert abs(tariffs.sel(REG="eu")).max() < 1e-15
    assert_allclose(tariffs.drop_sel(REG="eu"), solution.before("TMR").drop_sel(REG="eu"))
    assert imports.sel(REG="eu") > 0 > imports.drop_sel(REG="eu").max()


def test_with_no_shock_the_sam_is_reproduced(model, folder, sample, caplog):
    for files in ({}, sample):
        assert_reproduces_its_sam(model.solve(folder / "standard.cls", [], files=files))
    assert "warning" not in caplog.text


def test_large_shocks_obey_the_printed_equations(model, folder, sample):
    solution = model.solve(folder / "standard.cls", SHOCKS, files=sample, tolerance=1e-3)
    assert_in_equilibrium(solution)
    assert_obeys_the_paper(solution)
    v = Levels(solution.after)
    assert v.QRE.sel(COM="oil") > 0
    assert v.QQ.sel(COM="gold") == v.QX.sel(COM="oil") == v.QAM.sel(ACT="plot") == 0


def test_prices_are_homogeneous(model, folder, sample):
    solution = model.solve(folder / "standard.cls", folder / "numeraire.shk", files=sample)
    for name in ("PA", "PVA", "PQ", "PDS", "PMR", "PER", "PXAC", "EXR", "WEFF", "YI", "YG", "GDP"):
        assert_allclose(solution[name], 10, atol=1e-6)
    for name in ("QA", "QF", "QH", "QHA", "QMR", "QER", "QINV", "RWF", "RGDP", "ETA", "NEWK"):
        assert_allclose(solution[name], 0, atol=1e-6)


def test_returns_to_scale_are_constant(model, folder, sample):
    sizes = ["SUPPLY", "POP", "QGBAR", "QDST", "QRE", "TRGOV", "TRROW", "TRFAC"]
    shocks = "".join(f"percent_change {name} = uniform 10;" for name in sizes)
    solution = model.solve(
        folder / "standard.cls", f"{shocks} percent_change FSAV = 10;", files=sample
    )
    for name in ("QA", "QF", "QH", "QMR", "QER", "QINV", "RGDP"):
        assert_allclose(solution[name], 10, atol=1e-6)
    assert_allclose(solution["PQ"], 0, atol=1e-6)


def on_curve(s, factor):
    wage, supply = (1 + s[name].sel(FAC=factor) / 100 for name in ("RWF", "QFS"))
    return abs(wage - 1) > 1e-3 and abs(supply - wage**0.5) < 1e-9


def still(*arrays):
    return all(abs(array).max() < 1e-7 for array in arrays)


def spread(array):
    return float(array.max() - array.min())


def rise(s, name):
    return s.after(name) / s.before(name)


CLOSURES = {
    "standard": lambda s: (
        on_curve(s, "high")
        and still(s["RWF"].sel(FAC="low"), s["QF"].sel(FAC="cap"), s["QFS"].sel(FAC="land"))
        and still(s["MPS"], s["TINS"], s["FSAV"], s["RGOV"], s["CPI"])
    ),
    "labour_supply": lambda s: on_curve(s, "high") and on_curve(s, "low"),
    "fixed_employment": lambda s: still(s["QF"].sel(FAC=["high", "low", "cap"])),
    "unemployment": lambda s: still(s["RWF"].sel(FAC=["high", "low"])),
    "full_employment": lambda s: still(s["QFS"], s["WFDIST"]) and not still(s["QF"].sel(FAC="cap")),
    "investment_driven": lambda s: (
        still(s["QINV"], s["MPS"].sel(INSDNG="firms"))
        and spread(rise(s, "MPS").sel(INSDNG=["poor", "rich"])) < 1e-9
    ),
    "balanced": lambda s: (
        still(s["INVSHR"], s["GOVSHR"]) and spread(s["MPS"].sel(INSDNG=["poor", "rich"])) < 1e-9
    ),
    "fixed_deficit": lambda s: still(s["GSAV"]) and spread(rise(s, "TINS")) < 1e-9,
    "fixed_exchange_rate": lambda s: still(s["EXR"]) and not still(s["FSAV"]),
    "mining_output": lambda s: still(s["QVA"].sel(ACT="mine"), s["QFS"].sel(FAC="cap")),
}


def test_every_closure_file_is_tested(folder):
    assert {path.stem for path in folder.glob("*.cls")} == set(CLOSURES)


@pytest.mark.parametrize("name", CLOSURES)
def test_each_closure_holds_what_it_says(model, folder, sample, name):
    shocks = 'final_level TMR(COM,"eu") = uniform 0; shock ALPHAVA("shop") = 3;'
    solution = model.solve(folder / f"{name}.cls", shocks, files=sample, tolerance=1e-3)
    assert_in_equilibrium(solution)
    assert CLOSURES[name](solution)


@pytest.mark.parametrize(
    ("swap", "holds"),
    [
        ("CPI = DPI", lambda s: still(s["DPI"]) and not still(s["CPI"])),
        ("DMPS = IADJ", lambda s: still(s["QINV"]) and not still(s["DMPS"])),
        ("DTINS = GSAV", lambda s: still(s["GSAV"]) and spread(s["TINS"]) < 1e-9),
        ("GADJ = GSAV", lambda s: still(s["GSAV"]) and s["RGOV"] < 0),
        ('F_WAGE("low") = F_TOTAL("low")', lambda s: still(s["QFS"].sel(FAC="low"))),
    ],
)
def test_the_documented_swaps(model, folder, sample, swap, holds):
    shocks = f'swap {swap}; final_level TMR(COM,"eu") = uniform 0;'
    solution = model.solve(folder / "standard.cls", shocks, files=sample, tolerance=1e-3)
    assert_in_equilibrium(solution)
    assert holds(solution)


def test_a_shock_and_its_reverse_return_to_the_sam(model, folder, sample, tmp_path, caplog):
    there = model.solve(
        folder / "standard.cls", "shock PWMR = uniform 25;", files=sample, tolerance=1e-3
    )
    there.write_updated("basedata", tmp_path / "later")
    files = {"basedata": tmp_path / "later"}
    back = model.solve(
        folder / "standard.cls", "shock PWMR = uniform -20;", files=files, tolerance=1e-3
    )
    assert_allclose(back.before("RGDP"), there.after("RGDP"), rtol=1e-10)
    assert_reproduces_its_sam(back)
    assert "warning" not in caplog.text


@pytest.mark.parametrize("suffix", [".har", ".xlsx"])
def test_other_forms_of_the_database_give_the_same_results(model, folder, sample, tmp_path, suffix):
    files = imported(
        tmp_path / f"data{suffix}", *write_sample(tmp_path, loops=[(3, "abroad", "oil")])
    )
    first, second = (
        model.solve(folder / "standard.cls", "shock PWMR = uniform 2;", files=data)
        for data in (sample, files)
    )
    assert_allclose(second["QA"], first["QA"], atol=1e-5)


def test_an_unbalanced_database_names_the_account(model, folder, tmp_path):
    files = imported(tmp_path / "data", *write_sample(tmp_path))
    database = read_database(files["basedata"])
    accounts = database["ACC"].values.tolist()
    database["SAM"].values[accounts.index("oil"), accounts.index("rich")] += 1
    write_database(files["basedata"], database.values())
    with pytest.raises(OrlangError, match=r"(?s)receipts equal its payments.*oil"):
        model.solve(folder / "standard.cls", [], files=files)


def test_the_bundled_sam_exercises_the_theory(model, folder):
    v = Levels(model.solve(folder / "standard.cls", []).before)
    assert v.QF.FAC.values.tolist() == ["skilled", "semiskilled", "unskilled", "cap"]
    assert v.QMR.shape == (17, 5)
    assert np.count_nonzero(v.QXAC, axis=1).max() > 1
    assert len(v.QT) > 1
    assert (v.QM == 0).any()
