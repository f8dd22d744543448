"""A three-sector economy with a GDP of 280, and accounting done apart from the package."""

import numpy as np

DOMESTIC = """\
Table 1. Domestic flows at basic prices,,,,,,,,,,,
,,A,C,G,,,,,,,
Code,Sector,Farming,Factories,Trade,Total,Households,Government,Investment,Stocks,Exports,Total
A,Farming,10,40,-,50,20,,5,-5,30,100
C,Factories,15,30,10,55,60,5,40,0,40,200
G,Trade,5,20,5,30,70,30,5,0,15,150
,Imports,10,40,5,55,30,0,15,0,0,100
,Taxes on products,2,4,3,9,15,0,5,0,0,29
,Wages,28,40,90,158,,,,,,158
,Surplus,30,26,37,93,,,,,,93
,Total,100,200,150,450,195,35,70,-5,85,830
Source: made up.,,,,,,,,,,,
"""
IMPORTS = """\
Table 2. Imports,,,,,,,,,
,,A,C,G,Households,Government,Investment,Stocks,Exports
A,Farming,0,5,0,5,0,0,0,0
C,Factories,10,35,5,25,0,15,0,0
G,Trade,0,0,0,0,0,0,0,0
"""
RECIPE = """\
[rows]
sectors = "A..G"
labour = "Wages"
capital = "Surplus"
product_taxes = "Taxes on products"
imports = "Imports"
ignore = "Total"

[columns]
households = "Households"
government = "Government"
investment = "Investment"
inventories = "Stocks"
exports = "Exports"
ignore = "Total"

[names]
farming = "A"
factories = "C"
trade = "G"
"""


def write_tables(folder, domestic=DOMESTIC, imports=IMPORTS, recipe=RECIPE):
    texts = {"domestic.csv": domestic, "imports.csv": imports, "recipe.toml": recipe}
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    return [folder / name for name in texts]


def arrays(database):
    return {
        name: header.values.tolist() if header.is_text else header.values.astype(float)
        for name, header in database.items()
    }


def purchases(v, user):
    return v[f"{user}BAS"] + v[f"{user}TAX"] + v[f"{user}MAR"].sum(axis=-1)


def factor_costs(v):
    return v["1LAB"].sum(axis=1) + v["1CAP"] + v["1LND"] + v["1OCT"] + v["1PTX"]


def gdp_both_ways(v):
    income = factor_costs(v).sum() + v["0TAR"].sum() + sum(v[f"{u}TAX"].sum() for u in "12345")
    imports = sum(v[f"{u}BAS"][:, 1].sum() for u in "12356") - v["0TAR"].sum()
    return income, sum(purchases(v, u).sum() for u in "2345") + v["6BAS"].sum() - imports


def assert_balanced(database, rtol=1e-13):
    v = arrays(database)
    costs = purchases(v, "1").sum(axis=(0, 1)) + factor_costs(v)
    np.testing.assert_allclose(costs, v["MAKE"].sum(axis=0), rtol=rtol)
    sales = (v["1BAS"] + v["2BAS"])[:, 0].sum(axis=1) + v["4BAS"]
    sales += (v["3BAS"] + v["5BAS"] + v["6BAS"])[:, 0]
    for m, margin in enumerate(v["MAR"]):
        sales[v["COM"].index(margin)] += sum(v[f"{u}MAR"][..., m].sum() for u in "12345")
    np.testing.assert_allclose(sales, v["MAKE"].sum(axis=1), rtol=rtol)


def assert_fit_for_a_model(database, rtol=1e-13):
    assert_balanced(database, rtol)
    v = arrays(database)
    for user in "12345":
        assert (v[f"{user}BAS"] >= 0).all()
        assert (v[f"{user}MAR"] >= 0).all()
        assert ((purchases(v, user) > 0) == (v[f"{user}BAS"] > 0)).all()
    assert all((v[name] >= 0).all() for name in ("1LAB", "1LND", "MAKE", "0TAR"))
    assert (v["1CAP"] > 0).all()
    assert (v["2BAS"].sum(axis=(0, 1)) > 0).all()
    budget = purchases(v, "3").sum(axis=1)
    np.testing.assert_allclose(v["XPEL"] @ budget, budget.sum(), rtol=rtol)
