"""ORANI 78 with every exogenous variable shocked at once, and every parameter in play."""

import numpy as np
import pytest

import orani_lang
from tests.models import orani_data as od
from tests.models.orani78_levels import Economy

TABLE_3 = """
    phi x1cap x1lnd realwage f1lab_o f1lab_i f1lab f1oct x3tot x2priv f2tot f5 q pf0cif f4p x4
    t0rate t1rate t2rate t3rate t4rate t5rate v0rate v1rate v2rate v3rate v4rate v5rate
    a0tot a0comp a0 a1tot a1_s a1 a1prim a1fac a1lab a1oct a2tot a2_s a2 a3_s a3
    a1mar a2mar a3mar a4mar a5mar
"""
# The levels version's own unknowns, which the model has under other names or not at all.
PRIVATE = {"p0dom", "exports", "labour", "factor_cost", "unit_revenue"}


@pytest.fixture(scope="module")
def data():
    return od.with_all_of_dixon(od.toy())


@pytest.fixture(scope="module")
def solve(models, data, tmp_path_factory):
    files = od.write(data, tmp_path_factory.mktemp("toy") / "data")
    model = orani_lang.load(models / "orani78.tab", files)
    closure = models / "orani78" / "short_run.cls"
    return lambda shocks, **options: model.solve(closure, shocks, **options)


@pytest.fixture(scope="module")
def shocks(solve):
    random, unshocked = np.random.default_rng(1980), solve("shock phi = 1;", method="johansen")
    sizes = {name: 50 if name[0] in "tv" else 8 for name in TABLE_3.split()} | {"v4rate": 8}
    shocks = {name: random.uniform(-x, x, unshocked[name].shape) for name, x in sizes.items()}
    return shocks | {"phi": np.array(25.0), "realwage": np.array(-15.0), "x3tot": np.array(12.0)}


def statements(shocks):
    """Three goods have their export tax given, and the fourth its volume."""
    parts = {"v4rate(ENDOGEXP)": shocks["v4rate"][:3], "x4(EXOGEXP)": shocks["x4"][3:]}
    return od.listed(
        {name: x for name, x in shocks.items() if name not in ("v4rate", "x4")} | parts
    )


def test_large_shocks_agree_with_the_levels_version(data, shocks, solve):
    expected = Economy(data, shocks).solve()
    solution = solve(statements(shocks), tolerance=1e-7)
    one_step = solve(statements(shocks), method="johansen")
    for name in expected.keys() - PRIVATE:
        np.testing.assert_allclose(solution[name], expected[name], rtol=0, atol=1e-6, err_msg=name)
    # The shocks are large enough that the linear answer would not pass.
    assert np.abs(one_step["x1tot"] - expected["x1tot"]).max() > 1


def test_updated_data_balance_and_gdp_agrees(data, shocks, solve, tmp_path):
    solution = solve(statements(shocks), tolerance=1e-7)
    after = od.updated(solution, tmp_path / "after")
    od.assert_accounts_hold(solution, data, after)
    assert float(solution["delV0tax_csi"]) == pytest.approx(od.revenue(after) - od.revenue(data))

    def balance(flows):
        return od.purchases(flows, "4").sum() - od.direct_use(flows, 1).sum() + flows["0TAR"].sum()

    assert float(solution["delB"]) == pytest.approx(balance(after) / 1.25 - balance(data))


def test_the_reverse_shocks_return_the_original_data(data, shocks, solve, tmp_path):
    # The specific export tax is in units of each run's own initial prices, so it has no simple
    # reverse.
    there = shocks | {"v4rate": np.zeros(4)}
    od.updated(solve(statements(there), tolerance=1e-7), tmp_path / "there")
    back = statements({name: od.reverse_of(x) for name, x in there.items()})
    solution = solve(back, tolerance=1e-7, files={"basedata": tmp_path / "there"})
    returned = od.updated(solution, tmp_path / "back")
    for name in [*od.FLOWS, "STOK", "1HRS", "XPEL", "P021"]:
        np.testing.assert_allclose(returned[name], data[name], rtol=1e-7, atol=1e-7, err_msg=name)
