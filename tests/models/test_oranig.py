"""ORANI-G: against ORANI 78 where they coincide, and against chapter 7's levels where not."""

import runpy

import numpy as np
import pytest

import orani_lang
from tests.models import orani_data as od

close = np.testing.assert_allclose
SAME_NAME = """
    phi x1cap x1lnd q x3tot f5 pf0cif f4p f1oct f1lab f1lab_o f1lab_i
    a0tot a0 a1tot a1_s a1 a1prim a1lab a1oct a2tot a2_s a2 a3_s a3 a1mar a2mar a3mar a4mar a5mar
"""
SAME_RESULT = """
    x1tot x0com p0 x1 p1 x2 p2 x3 p3 x3_s x4 x5 p5 x1lab p1lab p1cap x2tot p2tot x0imp x1mar
    x3mar p3tot w3tot x0gdpexp p0gdpexp w0gdpinc p0toft omega delB delV0tax_csi
"""
POWERS = "t0imp t1ptx t4 fsalestax f1tax f2tax f3tax f5tax f1tax_csi f2tax_csi f3tax_cs"
G_ONLY = f"{POWERS} realwage x2tot_i f5tot x6 f4q f4p_ntrad f4q_ntrad a1lab_o a1cap a1lnd"


@pytest.fixture(scope="module")
def solve(models):
    return od.solver(models, "oranig")


@pytest.fixture(scope="module")
def south_africa(models):
    return od.read(models / "data" / "south_africa")


def random_shocks(solve, files, names):
    random = np.random.default_rng(7)
    shapes = solve("short_run", "numeraire.shk", files=files, method="johansen")
    return {name: random.uniform(-6, 6, shapes[name].shape) for name in names.split()}


def index(percent):
    return 1 + np.asarray(percent) / 100


def assert_price_homogeneity(solution):
    od.assert_homogeneous(solution, "pw", "xqegot", but=["pf0cif", "p0toft"])
    for name in ("p0toft", "delB", "delBshare", "delRevenue", "delRealRevenue"):
        close(solution[name], 0, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("closure", ["short_run", "long_run", "revenue_neutral"])
def test_price_homogeneity(solve, closure):
    assert_price_homogeneity(solve(closure, "numeraire.shk"))


def test_real_homogeneity(solve, tmp_path):
    names = ["x1cap", "x1lnd", "x3tot", "x2tot_i", "x6", "q", "f4q(TRADEXP)", "f4q_ntrad"]
    shocks = "".join(f"shock {name} = uniform 10;" for name in names)
    solution = solve("short_run", shocks, files=od.write(od.toy(), tmp_path / "data"))
    od.assert_homogeneous(solution, "xqew", "pgot")


def test_it_agrees_with_orani78_where_the_theories_coincide(models, solve, tmp_path):
    """Every export is individual and untaxed, and there is no production tax or depreciation."""
    data = od.toy() | {"ITEX": np.ones(4), "DPRC": np.zeros(3), "BETA": np.full(3, 12.0)}
    data["4TAX"][:] = data["1PTX"][:] = 0
    files = od.write(od.balanced(data), tmp_path / "data")
    shared = random_shocks(solve, files, SAME_NAME)
    factors = np.array([[-5.0, 3, 8], [4, -6, 2], [7, 1, -9]])
    # Both move in a straight line, so the rates and their powers follow the same path.
    tariff = data["0TAR"] / od.direct_use(data, 1)
    household = data["3TAX"] / (data["3BAS"] + data["3TAX"])
    in_78 = {"realwage": -10, "x2priv": 9, "a1fac": factors}
    in_78 |= {"t0rate": np.full(4, -60), "t3rate": np.full((4, 2), 40)}
    in_g = dict(zip(["a1lab_o", "a1cap", "a1lnd"], factors, strict=True))
    in_g |= {"f1lab_io": -10, "x2tot_i": 9, "x6": np.full((4, 2), shared["x3tot"])}
    in_g |= {"t0imp": -60 * tariff, "f3tax": 40 * household}

    ours = solve(
        "short_run",
        "swap realwage = f1lab_io;" + od.listed(shared | in_g),
        files=files,
        tolerance=1e-8,
    )
    dixon = orani_lang.load(models / "orani78.tab", files).solve(
        models / "orani78" / "short_run.cls", od.listed(shared | in_78), tolerance=1e-8
    )
    made = data["MAKE"] > 0
    close(ours["q1"].values[made], dixon["q1"].values[made], rtol=0, atol=1e-6)
    for name in SAME_RESULT.split():
        close(ours[name], dixon[name], rtol=0, atol=1e-6, err_msg=name)
    assert np.abs(ours["x1tot"]).max() > 3


@pytest.fixture(scope="module")
def everything(solve, tmp_path_factory):
    """Every exogenous variable shocked, with two collective exports and all three rules."""
    folder = tmp_path_factory.mktemp("everything")
    data = od.toy() | {"ITEX": np.array([1.0, 1, 0, 0]), "STOK": np.array([300.0, 400, 500])}
    files = od.write(data, folder / "data")
    shocks = random_shocks(solve, files, f"{SAME_NAME} {G_ONLY}")
    swap = 'swap finv1("cropping") = finv3("cropping");'
    solution = solve("short_run", swap + od.listed(shocks), files=files, tolerance=1e-8)
    after = od.updated(solution, folder / "after")
    reverse = swap + od.listed({name: od.reverse_of(x) for name, x in shocks.items()})
    back = solve("short_run", reverse, files={"basedata": folder / "after"}, tolerance=1e-8)
    return data, solution, after, od.updated(back, folder / "back")


def test_updated_data_balance_and_the_reverse_shocks_return_them(everything):
    data, solution, after, returned = everything
    od.assert_accounts_hold(solution, data, after)
    for name in [*od.FLOWS, "STOK"]:
        close(returned[name], data[name], rtol=1e-7, atol=1e-7, err_msg=name)


def test_collective_exports_follow_one_demand_curve(everything):
    data, solution, _, _ = everything
    x = {name: index(values) for name, values in solution.items()}
    base = od.purchases(data, "4")[2:]
    price = (base * x["p4"][2:] * x["f4q"][2:]).sum() / base.sum()
    bundle = x["f4q_ntrad"] * (price / (x["phi"] * x["f4p_ntrad"])) ** -3
    close(x["x4"][2:], bundle * x["f4q"][2:], rtol=1e-7)
    relative = x["p4"][:2] / (x["phi"] * x["f4p"])
    close(x["x4"][:2], x["f4q"][:2] * relative ** data["P018"][:2], rtol=1e-7)


def test_each_industry_follows_its_investment_rule(everything):
    data, solution, _, _ = everything
    x = {name: index(values) for name, values in solution.items()}
    ratio = od.purchases(data, "2").sum(axis=(0, 1)) / data["STOK"]
    growth = (1 + ratio * x["x2tot"] / x["x1cap"]) / (1 + ratio)
    close((growth**-30 * x["p1cap"] / x["p2tot"])[0], x["omega"], rtol=1e-7)
    close(x["x2tot"][1:], [x["x1cap"][1], x["x2tot_i"]], rtol=1e-7)


def test_tax_powers_and_revenues_match_the_updated_data(everything):
    data, solution, after, _ = everything

    def powers(flows):
        result = {f"t{user}": 1 + flows[f"{user}TAX"] / flows[f"{user}BAS"] for user in "12345"}
        result["t0imp"] = 1 / (1 - flows["0TAR"] / od.direct_use(flows, 1))
        return result | {"t1ptx": 1 / (1 - flows["1PTX"] / od.costs(flows))}

    for name, power in powers(after).items():
        close(power / powers(data)[name], index(solution[name]), rtol=1e-7, err_msg=name)
    for name, deflator in {"delRevenue": "phi", "delRealRevenue": "p3tot"}.items():
        real = od.revenue(after) / index(solution[deflator]) - od.revenue(data)
        close(solution[name], real, atol=1e-5, err_msg=name)


def test_the_coal_tax_is_revenue_neutral(solve, south_africa, tmp_path):
    solution = solve("revenue_neutral", "coal_tax.shk")
    after = od.updated(solution, tmp_path / "after")
    od.assert_accounts_hold(solution, south_africa, after)
    assert od.revenue(after) == pytest.approx(od.revenue(south_africa), rel=1e-12)
    coal = list(after["COM"]).index("coal")
    old, new = (1 + d["1TAX"][coal].sum() / d["1BAS"][coal].sum() for d in (south_africa, after))
    assert new / old == pytest.approx(1.5, abs=1e-4)
    assert after["4TAX"][coal] == 0
    assert solution["f3tax_cs"] < 0
    assert (solution["x1tot"].sel(IND=["electricity", "petroleum", "metals"]) < 0).all()
    assert solve("short_run", "coal_tax.shk")["delRevenue"] > 0.2 * south_africa["1BAS"][coal].sum()


def test_the_long_run_holds_what_it_says(solve, south_africa, tmp_path):
    solution = solve("long_run", "coal_tax.shk")
    after = od.updated(solution, tmp_path / "after")
    close(solution["x2tot"], solution["x1cap"], atol=1e-5)
    close(solution["p1cap"], solution["p2tot"], atol=1e-5)
    old, new = (
        (od.purchases(d, "4").sum() - od.direct_use(d, 1).sum() + d["0TAR"].sum()) / od.gdp(d)[0]
        for d in (south_africa, after)
    )
    assert new == pytest.approx(old, abs=1e-8)
    assert solution["employ_i"] == 0
    assert solution["realwage"] < 0


@pytest.mark.parametrize("closure", ["short_run", "long_run", "revenue_neutral"])
def test_zeros_anywhere(solve, tmp_path, closure):
    data = od.with_zeros()
    files = od.write(data, tmp_path / "data")
    assert_price_homogeneity(solve(closure, "numeraire.shk", files=files))
    solution = solve(closure, "shock fsalestax = uniform 3;", files=files)
    od.assert_accounts_hold(solution, data, od.updated(solution, tmp_path / "after"))


def test_new_taxes_are_saved_when_the_data_had_no_header_for_them(solve, tmp_path):
    data, taxes = od.toy(), ["0TAR", "1PTX", *(f"{user}TAX" for user in "12345")]
    for name in taxes:
        data[name][:] = 0
    untaxed = {name: values for name, values in od.balanced(data).items() if name not in taxes}
    shocks = "".join(f"shock {name} = uniform 2;" for name in ("t0imp", "t1ptx", "t4", "fsalestax"))
    solution = solve("short_run", shocks, files=od.write(untaxed, tmp_path / "data"))
    od.assert_accounts_hold(solution, data, od.updated(solution, tmp_path / "after"))


def test_an_existing_database_runs_as_it_stands(solve, shared, tmp_path):
    files = {"basedata": shared / "data" / "oranig-33.har"}
    data = {n: x.astype(float) for n, x in od.read(files["basedata"]).items() if n in od.FLOWS}
    assert_price_homogeneity(solve("short_run", "numeraire.shk", files=files))
    solution = solve("short_run", "wage_cut.shk", files=files)
    od.assert_accounts_hold(solution, data, od.updated(solution, tmp_path / "after"), 1e-6)
    assert solution["employ_i"] > 0


def test_the_south_african_database_is_rebuilt_from_the_sam(
    orlang, models, shared, south_africa, tmp_path
):
    recipes, workbook = models / "data" / "recipes", shared / "data" / "south-africa-2003.xls"
    script = runpy.run_path(str(recipes / "south_africa.py"))
    script["main"](workbook, tmp_path / "full")
    orlang("data", "aggregate", "full", recipes / "south_africa_small.toml", "-o", "small")
    rebuilt = od.read(tmp_path / "small")
    for name in od.SHAPES.keys() & south_africa.keys():
        close(rebuilt[name], south_africa[name], rtol=1e-12, atol=1e-9, err_msg=name)

    sam = script["Table"](script["CalamineWorkbook"].from_path(workbook), "SAM")
    incomes = [*sam.starting("lab"), "cap", "atax", "stax", "mtax"]
    close(od.gdp(rebuilt), sam.total(incomes, sam.starting("a") + sam.starting("c")).sum())
