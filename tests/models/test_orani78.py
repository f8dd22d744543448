"""ORANI 78: its size, its homogeneity, its closures, and real databases."""

import numpy as np
import pytest

from orani_lang.diagnostics import OrlangError
from tests.models import orani_data as od

BEYOND_TABLE_2 = """
    x0gdpexp p0gdpexp w0gdpexp w0gdpinc delV0tax_csi x2tot_i x5tot x4tot x0cif_c p0toft p1lab_io
    employ p1cap
"""
FOREIGN = ["pf4", "pf0cif", "wf4tot", "wf0cif_c", "p0toft"]


@pytest.fixture(scope="module")
def solve(models):
    return od.solver(models, "orani78")


@pytest.fixture(scope="module")
def australia(models):
    return od.read(models / "data" / "australia")


def assert_price_homogeneity(solution):
    od.assert_homogeneous(solution, "pwg", "xqero", but=[*FOREIGN, "g4tax"])
    for name in [*FOREIGN, "delB"]:
        np.testing.assert_allclose(solution[name], 0, atol=1e-6, err_msg=name)


def test_the_counts_are_those_of_tables_1_to_3(orlang, models, solve, tmp_path):
    files = od.write(od.with_all_of_dixon(od.toy(od.SETS["COM"])), tmp_path / "data")
    g, h, skills, composites, private = 4, 3, 3, 7, 2
    equations = 4 * g * g * h + 5 * g * g + 13 * g * h + 2 * skills * h + 14 * h + 22 * g
    equations += skills + 2 * composites + 11
    exogenous = 4 * g * g * h + 5 * g * g + 15 * g * h + 2 * skills * h + 13 * h + 19 * g
    exogenous += skills + composites + 5 - private

    solution = solve("short_run", "numeraire.shk", files=files, method="johansen")
    added = sum(solution[name].size for name in BEYOND_TABLE_2.split())
    assert sum(variable.size for variable in solution.values()) - added == equations + exogenous
    inputs = [models / name for name in ("orani78.tab", "orani78/short_run.cls")]
    printed = orlang("solve", *inputs, models / "orani78/numeraire.shk", "--file", "basedata=data")
    assert f"{equations + added:,} equations" in printed.output


@pytest.mark.parametrize(
    "closure",
    ["short_run", "long_run", "full_employment", "full_employment_by_skill", "balanced_trade"],
)
def test_price_homogeneity(solve, closure):
    assert_price_homogeneity(solve(closure, "numeraire.shk"))


def test_the_consumer_price_index_can_be_the_numeraire(solve):
    assert_price_homogeneity(solve("cpi_numeraire", "shock p3tot = 10;"))


def test_real_homogeneity(solve, tmp_path):
    data = od.with_all_of_dixon(od.toy()) | {"H5GV": np.ones((4, 2)), "H2IN": np.ones(3)}
    shocks = "".join(
        f"shock {name} = uniform 10;"
        for name in ("x1cap", "x1lnd", "x3tot", "x2priv", "q", "x4(EXOGEXP)")
    )
    # By (6.2), this shift in price is a shift of 10 per cent in volume.
    shocks += od.listed({"f4p": 100 * (1.1 ** (-1 / data["P018"]) - 1)})
    solution = solve("short_run", shocks, files=od.write(data, tmp_path / "data"), tolerance=1e-9)
    od.assert_homogeneous(solution, "xqew", "pgro")


def test_a_tariff_cut_keeps_the_accounts_and_cuts_each_rate_by_a_quarter(
    solve, australia, tmp_path
):
    solution = solve("short_run", "tariff_cut.shk")
    after = od.updated(solution, tmp_path / "after")
    od.assert_accounts_hold(solution, australia, after)
    taxed = australia["0TAR"] > 0
    old, new = (
        data["0TAR"][taxed] / (od.direct_use(data, 1) - data["0TAR"])[taxed]
        for data in (australia, after)
    )
    np.testing.assert_allclose(new, 0.75 * old, rtol=1e-6)


@pytest.mark.parametrize(
    ("closure", "shocks", "held", "freed"),
    [
        ("short_run", "export_boom.shk", "x1cap realwage x3tot x2priv", "employ_i delB r1cap"),
        ("long_run", "export_boom.shk", "r1cap realwage", "x1cap"),
        ("full_employment", "export_boom.shk", "employ_i", "realwage x1lab_i"),
        ("full_employment_by_skill", "export_boom.shk", "x1lab_i employ_i", "f1lab_i"),
        ("balanced_trade", "export_boom.shk", "delB f2ratio", "x3tot x2priv"),
        ("fixed_markup", "shock x3tot = 5;", "p1cap", "x1cap"),
        ("cpi_numeraire", "export_boom.shk", "p3tot", "phi"),
        ("inflation_target", "shock phi = 5;", "p3tot", "realwage employ_i"),
        ("short_run", "tariff_target.shk", "", "t0rate"),
        ("short_run", "sales_tax_target.shk", "", "t3rate"),
    ],
)
def test_each_closure_holds_and_frees_what_it_says(
    solve, australia, tmp_path, closure, shocks, held, freed
):
    solution = solve(closure, shocks)
    for name in held.split():
        np.testing.assert_allclose(solution[name], 0, atol=1e-8, err_msg=name)
    for name in freed.split():
        assert np.abs(solution[name]).max() > 0.01, name
    od.assert_accounts_hold(solution, australia, od.updated(solution, tmp_path / "after"))


def test_fixed_markups_make_prices_independent_of_demand(solve, tmp_path):
    # Section 14's claim needs one good to an industry, and no fixed land.
    data = od.with_zeros()
    data["MAKE"][:] = [[305, 0, 0], [0, 0, 0], [0, 160, 0], [0, 0, 170]]
    data["1LND"][:] = 0
    files = od.write(od.balanced(data), tmp_path / "data")
    solution = solve("fixed_markup", "shock x3tot = 5;", files=files)
    np.testing.assert_allclose(solution["p0"], 0, atol=1e-8)
    assert solution["x1tot"].min() > 0.5


@pytest.mark.parametrize("closure", ["short_run", "long_run"])
def test_zeros_anywhere(solve, tmp_path, closure):
    data = od.with_zeros()
    files = od.write(data, tmp_path / "data")
    assert_price_homogeneity(solve(closure, "numeraire.shk", files=files))
    solution = solve(closure, "tariff_cut.shk", files=files)
    after = od.updated(solution, tmp_path / "after")
    od.assert_accounts_hold(solution, data, after)
    assert all((after[name][data[name] == 0] == 0).all() for name in od.FLOWS)


def test_flows_and_elasticities_that_a_database_lacks_take_defaults(solve, tmp_path):
    data = od.toy()
    needed = ["MAR", "1BAS", "2BAS", "3BAS", "4BAS", "5BAS", "1LAB", "1CAP", "MAKE"]
    for name in set(od.FLOWS) - set(needed):
        data[name][:] = 0
    od.balanced(data)
    defaults = dict.fromkeys(["1ARM", "2ARM", "3ARM"], 2) | {"SLAB": 0.35, "P028": 0.5}
    defaults |= {"SCET": 0.5, "P018": -4, "XPEL": 1, "P021": -2, "EXIN": 0}
    data |= {name: np.full_like(data[name], value) for name, value in defaults.items()}
    data["ITEX"] = 1.0 * (data["4BAS"] > 0.2 * data["MAKE"].sum(axis=1))
    bare, full = (
        solve("short_run", "wage_cut.shk", files=od.write(version, tmp_path / name))
        for name, version in {"bare": {n: data[n] for n in needed}, "full": data}.items()
    )
    np.testing.assert_allclose(bare["x3"], full["x3"], atol=1e-9)
    np.testing.assert_allclose(bare["x1tot"], full["x1tot"], atol=1e-9)


@pytest.mark.parametrize(
    ("header", "place", "message"),
    [
        ("1CAP", 1, r"(?s)costs equal its output.*cropping"),
        ("4BAS", 2, r"(?s)sales equal its output.*wool"),
        ("STOK", 2, r"(?s)exceed depreciation.*shops"),
        ("CRTH", (1, 0), r"(?s)equal within a composite.*barley"),
        ("H4TX", (0, 1), r"(?s)add to one.*wheat"),
    ],
)
def test_bad_data_are_named(solve, tmp_path, header, place, message):
    data = od.with_all_of_dixon(od.toy())
    data[header][place] += 5000
    with pytest.raises(OrlangError, match=message):
        solve("short_run", "numeraire.shk", files=od.write(data, tmp_path / "data"))


def test_a_database_of_ten_households_runs_as_it_stands(solve, shared, tmp_path):
    path = shared / "data" / "oranig-33.har"
    data = {name: x.astype(float) for name, x in od.read(path).items() if x.dtype.kind != "U"}
    assert_price_homogeneity(solve("short_run", "numeraire.shk", files={"basedata": path}))
    solution = solve("short_run", "tariff_cut.shk", files={"basedata": path})
    od.assert_accounts_hold(solution, data, od.updated(solution, tmp_path / "after"), 1e-6)

    spending = data["3PUR"].sum(axis=0)
    frisch = spending.sum() / (spending / data["P21H"]).sum()
    assert float(solution.before("FRISCH")) == pytest.approx(frisch)
    marginal = (data["XPLH"] * data["3PUR"]).sum(axis=1)
    shares = solution.before("EPS") * solution.before("S3COM")
    np.testing.assert_allclose(shares, marginal / marginal.sum(), atol=1e-6)
