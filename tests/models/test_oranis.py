"""ORANI-S against Fitzgerald's equations in levels, his section 2, and ORANI 78."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import orani_lang
from orani_lang.formats.database import read_database, write_database
from orani_lang.formats.header import Header
from tests.models import orani_data as od

RISE = "period 1; shock x3tot = 2;"
MIXED = """shock x3tot = 6; shock f2ratio = -3; shock realwage = 2; shock phi = 4; shock q = 1;
    shock t0rate = uniform -25; shock f4p = 5 0 -4 2; shock pf0cif = -3 2 0 6;
    shock f1lab_i = 1 -2 0; shock f1oct = 3 0 -2;"""


@pytest.fixture(scope="module")
def model(models):
    return orani_lang.load(models / "oranis.tab")


@pytest.fixture(scope="module")
def closure(models):
    return models / "oranis" / "standard.cls"


def write(data, folder, **extra):
    """`extra` holds ORANI-S's own headers."""
    files = od.write(data, folder)
    headers = [Header(name, np.array(values, float)) for name, values in extra.items()]
    write_database(folder, [*read_database(folder).values(), *headers])
    return files


def each(value):
    return np.full(3, value)


def one_product_each():
    """Barley is a non-competing import. Land is in one industry, so its mobility is moot."""
    data = od.toy()
    for name in od.FLOWS:
        if od.SHAPES[name].startswith("COM SRC"):
            data[name][1, 0] = 0
        elif name.startswith("4"):
            data[name][1] = 0
    data["MAKE"] = np.array([[210.0, 0, 0], [0, 0, 0], [0, 200, 0], [0, 0, 220]])
    data["1LND"][1:], data["ITEX"][1] = 0, 0
    data = od.balanced(data)
    # The two investment rules coincide where capital earns the required 7% and is not growing.
    investment = od.purchases(data, "2").sum(axis=(0, 1))
    data["STOK"] = (data["1CAP"] - investment) / 0.07
    data["DPRC"] = investment / data["STOK"]
    return data


def test_all_68_equations_are_labelled(models):
    labels = re.findall(r"Equation \w+ # ((?:\(\d+\),? )+)", (models / "oranis.tab").read_text())
    assert {int(n) for n in re.findall(r"\d+", " ".join(labels))} == set(range(1, 69))


@pytest.mark.parametrize("method", ["johansen", "adaptive"])
def test_the_switches_reproduce_orani_78(model, closure, models, tmp_path, method):
    data = one_product_each()
    if method == "adaptive":
        # Beyond the first order the rules differ, so leave them one industry to allocate to.
        data["EXIN"][1] = 1
    files = write(data, tmp_path / "data", OR77=1, CTAX=0)
    ours = model.solve(closure, MIXED + "shock f1cap = 4 -2 1;", files=files, method=method)
    theirs = orani_lang.load(models / "orani78.tab").solve(
        [models / "orani78" / "short_run.cls", "swap x2priv = f2ratio;"],
        MIXED + "shock x1cap = 4 -2 1;",
        files=files,
        method=method,
    )
    same = """x1tot x0com x0imp x1lab x2tot x3_s x4 x5 p0 p1 p1cap p2tot p3tot pf4 employ_i
        x0gdpexp w0gdpexp w0gdpinc w3tot w2priv delB""".split()  # noqa: SIM905
    tolerance = 1e-9 if method == "johansen" else 1e-6
    for name in same + ["omega"] * (method == "johansen"):
        assert np.abs(theirs[name]).max() > 0.05, name
        assert_allclose(ours[name], theirs[name], rtol=0, atol=tolerance, err_msg=name)
    assert_allclose(ours["p1lnd"], theirs["p1fac"][2, 0], rtol=0, atol=tolerance)
    assert_allclose(ours["x1norm"], ours["x1tot"], atol=1e-9)
    assert_allclose(ours["p1shadow"], ours["p1cap"], atol=tolerance)


def test_a_sustained_rise_in_demand_follows_section_2(model, closure, models):
    solution = model.dynamic(closure, models / "oranis" / "sustained_rise.shk", "1-8")
    output, stocks, overtime, persons, prices, capital = (
        solution[name].values[0]
        for name in ("x1tot_i", "x1stock_i", "overtime", "employ_i", "p3tot", "x1cap_i")
    )
    # Stocks and overtime come first, and prices move little.
    assert stocks[0] < 0 < persons[0] < overtime[0] < output[0]
    assert 0 < prices[0] < output[0] / 4
    assert (solution["p1tot"] - solution["p1norm"])[0, 0].max() < 0.11
    assert capital[0] == 0
    # Then come persons, capital and the rebuilding of stocks, while overtime fades.
    assert (np.diff(persons) > 0).all()
    assert persons[-1] > 3 * persons[0]
    assert (np.diff(capital) > 0).all()
    assert (np.diff(overtime) < 0).all()
    assert abs(overtime[-1]) < overtime[0] / 10
    assert stocks[-1] > 0


def test_actual_and_normal_output_converge(model, closure, tmp_path):
    # Capital that turns over quickly, and keener pricing, bring the end within 40 periods.
    data = od.toy()
    data["STOK"] = data["1CAP"]
    files = write(data, tmp_path / "data", LAM1=each(0.6))
    solution = model.dynamic(closure, RISE, "1-40", files=files, method="johansen")
    for actual, desired in (("x1tot", "x1norm"), ("x1lab", "x1labdes"), ("x1stock", "x1stockdes")):
        gaps = np.abs(solution[actual] - solution[desired]).values[0].reshape(40, -1).max(axis=1)
        assert gaps[-5:].max() < gaps[0] / 50, actual


def test_linked_periods_obey_the_papers_equations_in_levels(model, closure, tmp_path):
    data = od.toy()
    speeds = {"LAM1": 0.2, "LAM3": 0.6, "GAM2": 0.8, "NU": 0.7, "GAM4": 0.4, "GAM5": 0.35}
    extra = {name: each(value) for name, value in speeds.items()}
    files = write(data, tmp_path / "data", **extra, VSTK=[30, 40, 0], TRND=each(0.0))
    saved = {"basedata": tmp_path / "saved"}
    solution = model.dynamic(
        closure, "period 1;" + MIXED, "1-4", files=files, updated=saved, tolerance=1e-9
    )

    def index(name):
        """From the base, which is row 0."""
        path = 1 + solution[name].values[0] / 100
        return np.concatenate([np.ones_like(path[:1]), path])

    def growth(name):
        return np.diff(np.log(index(name)), axis=0)

    def check(left, right):
        assert_allclose(left, right, rtol=0, atol=1e-8)

    base, held = data["MAKE"].sum(axis=0), np.array([30.0, 40, 0])
    output, normal, sales = (base * index(name) for name in ("x1tot", "x1norm", "x1sale"))
    stocks, pressure = held * index("x1stock"), output / normal
    check(growth("p1tot"), growth("p1norm") + 0.2 * np.log(pressure[1:]))  # (3.6)
    lagged = np.concatenate([[base], sales[:-1]])
    desired = held * (sales**0.7 * lagged**0.3 / base) ** 0.8  # (4.2)
    planned = 0.4 * (desired - stocks)[:-1]  # (4.3)
    unplanned = 0.35 * (held > 0) * (normal[1:] - sales[1:] - planned)  # (4.6)
    check(np.diff(stocks, axis=0), planned + unplanned)
    check(output[1:], sales[1:] + planned + unplanned)  # (4.8)
    week = index("x1lab") / index("x1pers")
    check(week, np.broadcast_to(pressure[..., None] ** 0.4, week.shape))  # (5.2)
    check(index("p1lab") * week, index("p1lab_i")[:, None] * (1 + 1.5 * (week - 1)))  # (5.4)
    check(growth("x1lab"), 0.5 * np.log(index("x1labdes")[1:] / index("x1lab")[:-1]))  # (5.7)
    check(growth("x1lnd"), 0.6 * np.log(index("x1lnddes")[1:] / index("x1lnd")[:-1]))  # (5.11)
    check(index("x1lnd") @ data["1LND"], data["1LND"].sum())
    capital = data["1CAP"] / 0.14 * index("x1cap")
    investment = od.purchases(data, "2").sum(axis=(0, 1)) * index("x2tot")
    assert_allclose(capital[1:], (0.93 * capital + investment)[:-1], rtol=1e-9)  # (6.5)

    # With (6.1), the accounts still balance while stocks are changing.
    last = {name: solution[name][0, -1] for name in ("w0gdpexp", "w0gdpinc")}
    after = od.read(tmp_path / "saved-baseline-4")
    od.assert_accounts_hold(last, od.read(files["basedata"]), after)
    incomes = [sum(d[name].sum() for name in ("1LAB", "1CAP", "1LND")) for d in (data, after)]
    check(index("w1prim_i")[-1], incomes[1] / incomes[0])


def test_the_rate_of_user_cost_is_that_of_3_2(model, closure, tmp_path):
    def user_cost(required, tax, allowance, inflation):
        claim = np.array([1, 0, 1]) * 0.5 * allowance * (required + 0.1) / (required + 1)
        deductions = 0.5 * 0.1 + claim + 0.3 * 1.25 * (required + inflation)
        taxed = np.array([1, 0.8, 0.5]) * tax
        return (required + 0.07 - taxed * deductions) / (1 - taxed)

    extra = {"PDEP": each(0.1), "ELIG": [1, 0, 1], "STAX": [1, 0.8, 0.5], "ALLW": 0.1}
    shocks = """shock required = 30; shock t1corp = -20;
        shock delAllowance = 0.15; shock delInflation = 0.04;"""
    files = write(od.toy(), tmp_path / "data", **extra)
    solution = model.solve(closure, shocks, files=files, tolerance=1e-9)
    ratio = user_cost(0.091, 0.24, 0.25, 0.065) / user_cost(0.07, 0.3, 0.1, 0.025)
    assert_allclose(solution["u1cap"], 100 * (ratio - 1), rtol=0, atol=1e-7)


def test_each_switch_acts_where_it_is_set(model, closure, tmp_path):
    data = od.toy()
    switches = {"W1": [1, 0, 0], "W2": [0, 1, 0], "W3": [0, 0, 1], "W4": [0, 1, 0], "BW": [1, 0, 1]}
    files = write(data, tmp_path / "data", **switches, CTAX=0)
    found = model.solve(closure, MIXED + "shock macrowage = 7;", files=files, method="johansen")
    r = {name: array.values for name, array in found.items()}
    pressure = r["x1tot"] - r["x1norm"]
    assert_allclose(pressure[0], 0, atol=1e-10)
    assert (np.abs(pressure[1:]) > 0.1).all()
    assert_allclose(r["x1lab"][1], 0.5 * pressure[1])
    for industry, rental in ((1, r["p1user"][1]), (2, r["p1cap"][2])):
        values = [*data["1LAB"][industry], data["1CAP"][industry], data["1LND"][industry]]
        mean = np.average([*r["p1lab_i"], rental, r["p1lnd"]], weights=values)
        assert_allclose(r["p1prim"][industry], mean)
    # (6.8), where b1 is R/(R + depreciation) when there is no tax.
    rentals = np.array([r["p1shadow"][0], r["p1cap"][1]])
    assert_allclose(-30 * r["delGrowth"][:2] + (rentals - r["p1user"][:2]) / 0.5, r["omega"])
    assert_allclose(r["p1lab_i"], [r["p3tot"] + 3, 7, r["p3tot"] + 2])


def test_prices_are_homogeneous_and_equilibrium_data_stay_still(model, closure, models):
    solution = model.solve(closure, models / "oranis" / "numeraire.shk")
    foreign = ("pf4", "pf0cif", "wf4tot", "wf0cif_c")
    od.assert_homogeneous(solution, rising="pw", still="xq", but=foreign)


def test_it_runs_on_a_real_country_database(model, closure, shared, tmp_path):
    """Brazil's has no land, an industry with no capital, and one with almost nothing else."""
    files = {"basedata": shared / "data" / "oranig-33.har"}
    solution = model.dynamic(
        closure, RISE, "1-3", files=files, updated={"basedata": tmp_path / "d"}
    )
    last = {name: solution[name][0, -1] for name in ("w0gdpexp", "w0gdpinc")}
    before = {
        name: v.astype(float) if v.dtype.kind == "f" else v
        for name, v in od.read(files["basedata"]).items()
    }
    od.assert_accounts_hold(last, before, od.read(tmp_path / "d-baseline-3"), tolerance=1e-5)
    assert solution["x1stock_i"][0, 0] < 0 < solution["overtime"][0, 0]


@pytest.mark.parametrize(
    ("extra", "shock", "message"),
    [
        ({"LAM3": each(1.5)}, "", "Speeds of adjustment"),
        ({"W1": each(2)}, "", "switches W1, W2, W3 and W4 are 0 or 1"),
        ({"VSTK": each(0.5)}, "shock x3tot = 10;", "Stocks of inventories have not run out"),
    ],
)
def test_what_the_theory_cannot_bear_is_named(model, closure, tmp_path, extra, shock, message):
    files = write(od.toy(), tmp_path / "data", **extra)
    with pytest.raises(orani_lang.OrlangError, match=message):
        model.solve(closure, shock, files=files)
