"""Invents a household survey to fit a database of thurlow_sa.tab, for examples and benchmarks.

    python thurlow_survey.py DATABASE HOUSEHOLDS SURVEY.csv

No real household is in it. Each model household's population and spending match the database,
and the spread around those means is assumed. Money is in rands, for a SAM in millions.
"""

import csv
import sys
from pathlib import Path

import numpy as np

from orani_lang.formats.database import read_database

RANDS = 1e6
LINE = 4800  # assumed, for one person for a year
SPREAD = 0.4  # standard deviation of the logarithm of spending per person
PURPOSES = ["food", "housing", "transport"]


def survey_rows(database_path, count):
    database, random = read_database(Path(database_path)), np.random.default_rng(2003)
    accounts, households = (database[name].values.tolist() for name in ("ACC", "HOU"))
    goods = [accounts.index(good) for good in database["COM"].values]
    purposes = [database["PURP"].axes[1].labels.index(purpose) for purpose in PURPOSES]
    people = database["POPN"].values
    records = np.maximum(1, np.diff(np.round(np.cumsum([0, *people]) / people.sum() * count)))
    records[records.argmax()] += count - records.sum()
    for name, population, n in zip(households, people, records.astype(int), strict=True):
        bought = database["SAM"].values[goods, accounts.index(name)] * RANDS
        size = 1 + random.poisson(2.8, n)
        weight = random.uniform(0.5, 1.5, n)
        weight *= population / (weight @ size)
        spending = size * random.lognormal(0, SPREAD, n)
        spending *= bought.sum() / (weight @ spending)
        shares = (bought @ database["PURP"].values / bought.sum())[purposes]
        parts = random.dirichlet(20 * np.append(shares, 1 - shares.sum()) + 1e-3, n)[:, :-1]
        for i in range(n):
            amounts = (spending[i] * np.append(1, parts[i])).astype(int)
            yield [name, round(weight[i], 2), size[i], LINE, *amounts]


def write_survey(database_path, count, path):
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["Synthetic survey: no real household is in it"])
        writer.writerow(["hid", "household", "weight", "size", "line", "spending", *PURPOSES])
        writer.writerows(
            [f"s{n}", *row] for n, row in enumerate(survey_rows(database_path, count), 1)
        )


if __name__ == "__main__":
    if len(sys.argv) != 4 or not sys.argv[2].isdecimal():
        sys.exit(__doc__)
    write_survey(sys.argv[1], int(sys.argv[2]), sys.argv[3])
