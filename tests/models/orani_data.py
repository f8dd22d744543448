"""A small made-up ORANI database, and checks that both ORANI models' tests use."""

from pathlib import Path

import numpy as np

import orani_lang
from orani_lang.formats.database import read_database, write_database
from orani_lang.formats.header import Axis, Header

SETS = {
    "COM": ("wheat", "barley", "wool", "trade"),
    "IND": ("pastoral", "cropping", "shops"),
    "OCC": ("skilled", "clerical", "manual"),
    "SRC": ("dom", "imp"),
    "FAC": ("labour", "capital", "land"),
    "RULE": ("real", "advalorem", "specific"),
}
USERS = {"1": "COM SRC IND", "2": "COM SRC IND", "3": "COM SRC", "4": "COM", "5": "COM SRC"}
SHAPES = {
    **{user + kind: sets for user, sets in USERS.items() for kind in ("BAS", "TAX")},
    **{f"{user}MAR": f"{sets} MAR" for user, sets in USERS.items()},
    **{f"H{user}TX": f"{sets} RULE" for user, sets in (USERS | {"0": "COM"}).items()},
    **dict.fromkeys(["0TAR", "1ARM", "2ARM", "3ARM", "P018", "ITEX", "XPEL"], "COM"),
    **dict.fromkeys(["1CAP", "1LND", "1OCT", "1PTX", "SLAB", "P028", "SCET", "EXIN"], "IND"),
    **dict.fromkeys(["STOK", "DPRC", "BETA", "H2IN", "H1OC"], "IND"),
    **dict.fromkeys(["1LAB", "1HRS", "CRSL", "H1LB"], "IND OCC"),
    **dict.fromkeys(["MAKE", "CGRP", "CRTH"], "COM IND"),
    **dict.fromkeys(["6BAS", "H5GV"], "COM SRC"),
    "CRSF": "FAC IND",
    "P021": "",
    "EXNT": "",
}
FLOWS = [name for name in SHAPES if name[1:] in ("BAS", "TAX", "MAR")]
FLOWS += ["1LAB", "1CAP", "1LND", "1OCT", "1PTX", "MAKE", "0TAR"]


def toy(margins=("wool", "trade")):
    """Balanced, with joint products and no zero flows but those of MAKE."""
    random = np.random.default_rng(78)
    sizes = {name: len(labels) for name, labels in SETS.items()} | {"MAR": len(margins)}

    def between(name, low, high):
        return random.uniform(low, high, [sizes[s] for s in SHAPES[name].split()])

    data = {"MAR": np.array(margins)}
    for user, size in zip(USERS, (6, 3, 25, 30, 6), strict=True):
        basic = data[f"{user}BAS"] = between(f"{user}BAS", size / 2, size)
        data[f"{user}TAX"] = basic * between(f"{user}TAX", -0.05, 0.25)
        data[f"{user}MAR"] = basic[..., None] * between(f"{user}MAR", 0.01, 0.2 / len(margins))
    ranges = {"6BAS": (-1, 2), "0TAR": (2, 8), "1LAB": (8, 16), "1LND": (4, 9), "1OCT": (1, 4)}
    ranges |= {"1PTX": (1, 3), "SLAB": (0.2, 0.8), "P028": (0.4, 0.9), "SCET": (0.5, 2)}
    ranges |= {"P018": (-8, -3), "XPEL": (0.5, 1.4)}
    ranges |= dict.fromkeys(["1ARM", "2ARM", "3ARM"], (1.2, 3))
    data |= {name: between(name, *limits) for name, limits in ranges.items()}
    data["MAKE"] = np.array([[150.0, 15, 0], [30, 110, 0], [20, 70, 30], [0, 0, 170]])
    data |= {"P021": np.array(-1.8), "EXNT": np.array(-3.0)}
    data |= {"ITEX": np.array([1.0, 1, 1, 0]), "EXIN": np.array([0.0, 0, 1])}
    return balanced(data)


def balanced(data):
    """Capital rentals and households' domestic purchases take up the gaps."""
    data["1CAP"] = np.zeros(3)
    data["1CAP"] = data["MAKE"].sum(axis=0) - costs(data)
    data["3BAS"][:, 0] += data["MAKE"].sum(axis=1) - sales(data, SETS["COM"])
    assert (data["1CAP"] > 0).all()
    assert (data["3BAS"] > -1e-12).all()
    return data


def with_zeros():
    """No barley is made, no trade is imported, and industries lack what they can do without."""
    data = toy()
    data["MAKE"][:] = [[180, 125, 0], [0, 0, 0], [20, 70, 30], [0, 0, 170]]
    for user in "1235":
        for kind in ("BAS", "TAX", "MAR"):
            data[user + kind][1, 0] = data[user + kind][3, 1] = 0
    for kind in ("BAS", "TAX", "MAR"):
        data[f"4{kind}"][[1, 3]] = data[f"2{kind}"][:, :, 1] = data[f"1{kind}"][0, :, 2] = 0
        data[f"5{kind}"][:] = 0
    data["6BAS"][1, 0] = data["6BAS"][3, 1] = data["0TAR"][3] = 0
    data["1LAB"][1] = data["1LND"][2] = data["P028"][2] = data["SCET"][0] = data["SLAB"][0] = 0
    return balanced(data)


def with_all_of_dixon(data):
    """Every parameter that only ORANI 78 has, each away from its default."""
    random = np.random.default_rng(80)
    rules = {
        f"H{user}TX": np.eye(3)[random.integers(3, size=data[tax].shape)]
        for user, tax in ({u: f"{u}TAX" for u in USERS} | {"0": "0TAR"}).items()
    }
    rules["H4TX"] = np.array([[1.0, 0, 0], [0, 1, 0], [0.3, 0.3, 0.4], [0, 0, 1]])
    rules["H0TX"] = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, 1], [0.2, 0.5, 0.3]])
    return {
        **data,
        **rules,
        "CRSF": np.array([[0.5, 0.8, 1.3], [0.9, 0.4, 0.6], [0.3, 1.4, 0.7]]),
        "CRSL": random.uniform(0.2, 0.9, (3, 3)),
        "CGRP": np.array([[1.0, 0, 0], [1, 0, 0], [0, 0, 0], [0, 0, 0]]),
        "CRTH": np.array([[0.6, 1.5, 1], [0.6, 0.8, 1], [1.7, 0.4, 2], [1, 1, 0.5]]),
        "STOK": data["1CAP"] / [0.15, 0.2, 0.18],
        "DPRC": np.array([0.04, 0.06, 0.05]),
        "BETA": np.array([25.0, 40, 30]),
        "1HRS": data["1LAB"] * random.uniform(0.5, 2, (3, 3)),
        "H1LB": random.uniform(0.6, 1, (3, 3)),
        "H1OC": random.uniform(0.6, 1, 3),
        "H2IN": np.full(3, 0.7),
        "H5GV": random.uniform(0, 1, (4, 2)),
    }


def write(data, folder):
    """As CSV tables, which keep every digit. Returns the `files` argument."""
    sets = SETS | {"MAR": tuple(data["MAR"].tolist())}
    headers = [Header(name, np.array(sets[name])) for name in ("COM", "IND", "OCC", "MAR")]
    for name, values in data.items():
        if name != "MAR":
            axes = tuple(Axis(s, sets[s]) for s in SHAPES[name].split())
            headers.append(Header(name, np.asarray(values), axes))
    write_database(folder, headers)
    return {"basedata": folder}


def solver(models, name):
    """Solves a bundled model, given the name of a bundled closure, and shocks or their file."""
    model, folder = orani_lang.load(models / f"{name}.tab"), models / name

    def run(closure, shocks, **options):
        shocks = folder / shocks if shocks.endswith(".shk") else shocks
        return model.solve(folder / f"{closure}.cls", shocks, **options)

    return run


def read(path):
    return {name: header.values for name, header in read_database(Path(path)).items()}


def updated(solution, folder):
    solution.write_updated("basedata", folder)
    return read(folder)


def purchases(data, user):
    return data[f"{user}BAS"] + data[f"{user}TAX"] + data[f"{user}MAR"].sum(axis=-1)


def costs(data):
    others = sum(data[name] for name in ("1CAP", "1LND", "1OCT", "1PTX"))
    return purchases(data, "1").sum(axis=(0, 1)) + data["1LAB"].sum(axis=1) + others


def direct_use(data, source):
    by_industry = (data["1BAS"] + data["2BAS"]).sum(axis=2)
    return (by_industry + data["3BAS"] + data["5BAS"] + data["6BAS"])[:, source]


def sales(data, goods):
    total = direct_use(data, 0) + data["4BAS"]
    for place, margin in enumerate(data["MAR"]):
        total[list(goods).index(margin)] += sum(data[f"{u}MAR"][..., place].sum() for u in USERS)
    return total


def revenue(data):
    return sum(data[name].sum() for name in ["0TAR", "1PTX", *(f"{u}TAX" for u in USERS)])


def gdp(data):
    """From the expenditure side, and from the income side."""
    imports = direct_use(data, 1).sum() - data["0TAR"].sum()
    spending = sum(purchases(data, user).sum() for user in "2345") + data["6BAS"].sum() - imports
    incomes = sum(data[name].sum() for name in ("1LAB", "1CAP", "1LND", "1OCT"))
    return spending, incomes + revenue(data)


def assert_accounts_hold(solution, before, after, tolerance=1e-9):
    """The updated data balance, and GDP from both sides moved as the model reports."""
    output = after["MAKE"]
    np.testing.assert_allclose(costs(after), output.sum(axis=0), rtol=tolerance)
    np.testing.assert_allclose(sales(after, after["COM"]), output.sum(axis=1), rtol=tolerance)
    growth = 100 * (np.divide(gdp(after), gdp(before)) - 1)
    reported = [float(solution[name]) for name in ("w0gdpexp", "w0gdpinc")]
    np.testing.assert_allclose([*growth, *reported], growth[0], rtol=0, atol=1e-5)


def assert_homogeneous(solution, rising, still, but=()):
    """Variables that start with a letter in `rising` rose by 10%, and those in `still` did not."""
    for name in solution:
        if name[0] in rising + still and name not in but:
            nominal = name[0] in rising
            np.testing.assert_allclose(solution[name], 10 * nominal, atol=1e-7, err_msg=name)


def listed(shocks):
    """Shock statements for whole variables, whose first index runs fastest."""
    lists = {name: np.ravel(values, order="F").tolist() for name, values in shocks.items()}
    return "".join(f"shock {name} = {' '.join(map(repr, v))};\n" for name, v in lists.items())


def reverse_of(percent):
    return 100 * (1 / (1 + np.asarray(percent) / 100) - 1)
