"""A made-up SAM with every flow that the model allows, and its recipe."""

import csv

import numpy as np

from orani_lang.databases.ras import balance_matrix

# Each payer's payments. oil is only imported, gold only exported, and plot's output is never sold.
PAYMENTS = {
    "farm": {"food": 10, "goods": 12, "oil": 4, "low": 40, "land": 20, "cap": 10, "vat": 4},
    "plot": {"low": 6, "land": 4},
    "mine": {"goods": 10, "oil": 5, "high": 6, "low": 9, "cap": 18, "itax": 2},
    "plant": {"food": 25, "goods": 40, "serv": 20, "oil": 15, "high": 20, "low": 40, "cap": 30}
    | {"cap2": 12, "itax": -2},
    "shop": {"goods": 20, "serv": 30, "high": 70, "low": 30, "cap": 30, "cap2": 25, "vat": 15},
    "food": {"farm": 85, "plant": 20, "abroad": 15, "duty": 3, "trc": 12, "itax": 4, "levy": 1},
    "gold": {"mine": 50, "levy": 3},
    "goods": {"plant": 170, "abroad": 90, "duty": 14, "trc": 30, "itax": 20},
    "oil": {"abroad": 25, "duty": 2, "trc": 3, "itax": 6},
    "serv": {"shop": 220, "plant": 10, "abroad": 10},
    "trc": {"serv": 40, "goods": 5},
    "high": {"rich": 80, "poor": 12, "abroad": 4},
    "low": {"poor": 100, "rich": 25},
    "land": {"poor": 14, "rich": 10},
    "cap": {"firms": 75, "govt": 5, "abroad": 8, "ytax": 5},
    "cap2": {"firms": 27, "rich": 10},
    "firms": {"rich": 50, "poor": 5, "govt": 4, "ytax": 18, "s-i": 28},
    "poor": {"food": 55, "goods": 40, "serv": 25, "oil": 3, "farm": 15, "plot": 10, "ytax": 3}
    | {"s-i": 4},
    "rich": {"food": 25, "goods": 55, "serv": 40, "oil": 9, "poor": 5, "govt": 2, "ytax": 20}
    | {"s-i": 18, "abroad": 2},
    "govt": {"serv": 75, "goods": 20, "poor": 15, "rich": 1, "firms": 3, "s-i": 15, "abroad": 2},
    "itax": {"govt": 30},
    "vat": {"govt": 19},
    "duty": {"govt": 19},
    "levy": {"govt": 4},
    "ytax": {"govt": 46},
    "s-i": {"goods": 75, "serv": 5, "stocks": 3},
    "stocks": {"goods": 5, "food": -2},
    "abroad": {"food": 27, "gold": 53, "goods": 42, "serv": 5, "cap": 5, "poor": 4, "s-i": 18}
    | {"govt": 2},
}

RECIPE = """
[accounts]
activities = "farm..shop"
commodities = "food..serv"
skilled_labour = "high"
unskilled_labour = "low"
capital = "cap*"
land = "land"
enterprises = "firms"
households = ["poor", "rich"]
government = "govt"
margins = "trc"
indirect_taxes = "itax"
value_added_taxes = "vat"
import_tariffs = "duty"
export_taxes = "levy"
direct_taxes = "ytax"
savings = "s-i"
stocks = "stocks"
rest_of_world = "abroad"
"""

EXTRAS = """
[trade]
imports = "imports.csv"
tariffs = "tariffs.csv"
exports = "exports.csv"
[parameters]
factor_substitution = { default = 0.7, farm = 1, shop = 1.4 }
output_aggregation = { default = 4, serv = 1 }
armington = { default = 2.5, food = 1, serv = 0.5 }
import_regions = { default = 4, goods = 1 }
transformation = 1.5
export_regions = 3
expenditure = { default = 1.2, food = 0.6 }
frisch = { poor = -3, rich = -1.5 }
employment = "jobs.csv"
population = { poor = 800, rich = 200 }
depreciation = { cap = 0.02, cap2 = 0.05 }
wage_link = 0.8
mining = "mine"
[purposes]
food = "food"
transport = "oil"
"""

TABLES = {
    "imports.csv": ",eu,asia\nfood,60,40\ngoods,30,70\noil,0,5\n",
    "tariffs.csv": ",eu,asia\nfood,1,3\ngoods,1,1\n",
    "exports.csv": ",eu,asia\nfood,2,1\ngold,1,0\ngoods,1,1\n",
    "jobs.csv": ",farm,plot,mine,plant,shop\nhigh,,,2,8,30\nlow,100,30,9,50,45\n",
}


def sample_sam():
    labels = list(PAYMENTS)
    values = np.array([[PAYMENTS[j].get(i, 0.0) for j in labels] for i in labels])
    totals = (values.sum(axis=0) + values.sum(axis=1)) / 2
    return labels, balance_matrix(values, totals, totals)


def write_sam(path, labels, values):
    with open(path, "w", newline="", encoding="utf-8") as file:
        rows = [[label, *row] for label, row in zip(labels, values.tolist(), strict=True)]
        csv.writer(file).writerows([["", *labels], *rows])


def write_sample(folder, recipe=RECIPE + EXTRAS, loops=()):
    """Each loop is an amount and the accounts that it goes round, which keeps them balanced."""
    labels, values = sample_sam()
    for amount, *accounts in loops:
        for name in accounts:
            if name not in labels:
                labels, values = [*labels, name], np.pad(values, (0, 1))
        for payer, receiver in zip(accounts, [*accounts[1:], accounts[0]], strict=True):
            values[labels.index(receiver), labels.index(payer)] += amount
    write_sam(folder / "sam.csv", labels, values)
    for name, text in (TABLES | {"recipe.toml": recipe}).items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "sam.csv", folder / "recipe.toml"
