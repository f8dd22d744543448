"""Dixon's functions in levels, solved by scipy.optimize. It shares nothing with orani78.tab.

Factor demands and output supplies come from the first-order conditions of the CRESH and CRETH
functions themselves. The paper defines its two price indices only by their changes, so they
depend on the path. The economy is therefore solved at Chebyshev points along the shocks, all at
once, and every array has a first axis for the point. Basic prices start at one.
"""

import numpy as np
from scipy.optimize import root

from tests.models.orani_data import SETS, purchases

POINTS = 10
# The composites that orani_data.with_all_of_dixon implies: an industry, and its goods.
COMPOSITES = [(0, [0, 1]), (0, [2]), (1, [0]), (1, [1]), (1, [2]), (2, [2]), (2, [3])]
UNKNOWNS = {
    "p0dom": (4,),
    "exports": (4,),
    "x1tot": (3,),
    "p1fac": (3, 3),
    "labour": (3,),
    "x1lab": (3, 3),
    "factor_cost": (3,),
    "x0comp": (len(COMPOSITES),),
    "unit_revenue": (3,),
    "x2tot": (3,),
    "omega": (),
    "p3tot": (),
    "p2priv": (),
}


def chebyshev(count):
    """Points from 0 to 1, and the matrix that differentiates values at them."""
    points = (1 - np.cos(np.pi * np.arange(count) / (count - 1))) / 2
    powers = np.polynomial.chebyshev.chebvander(2 * points - 1, count - 1)
    slopes = np.polynomial.chebyshev.chebder(np.eye(count))
    return points, 2 * powers[:, :-1] @ slopes @ np.linalg.inv(powers)


def cresh(inputs, total, weights, powers):
    """(2.7) and (2.15) as a residual, and the marginal products (2.9). The last axis is summed."""
    ratios = inputs / total[..., None]
    residual = (weights / powers * (ratios**powers - 1)).sum(axis=-1)
    scale = (weights * ratios**powers).sum(axis=-1, keepdims=True)
    return residual, weights * ratios ** (powers - 1) / scale


def ces(prices, values, sigma):
    """The cheapest mix of sources for one unit of (2.4), and its cost. Prices start at one."""
    shares = values / values.sum(axis=1, keepdims=True)
    sigma = sigma.reshape(-1, *[1] * (values.ndim - 1))
    cost = (shares * prices ** (1 - sigma)).sum(axis=2, keepdims=True) ** (1 / (1 - sigma))
    return (prices / cost) ** -sigma, cost[:, :, 0]


def lead(path, array):
    """A value at each point, shaped to multiply an array."""
    return path.reshape(*path.shape, *[1] * (array.ndim - path.ndim))


class Economy:
    """Table 3's closure. `shocks` has a percentage change for every exogenous variable."""

    def __init__(self, data, shocks):
        self.data = data
        points, self.slope = chebyshev(POINTS)
        self.given = {name: 1 + np.multiply.outer(points, x) / 100 for name, x in shocks.items()}
        self.margins = [SETS["COM"].index(margin) for margin in data["MAR"]]

    def solve(self):
        """Percentage changes at the end of the path, by the model's names."""
        size = POINTS * sum(np.prod(shape, dtype=int) for shape in UNKNOWNS.values())
        found = root(lambda logs: self.evaluate(logs)[0], np.zeros(size), tol=1e-13)
        residuals, levels = self.evaluate(found.x)
        assert np.abs(residuals).max() < 1e-11
        return {name: 100 * (path[-1] / path[0] - 1) for name, path in levels.items()}

    def evaluate(self, logs):
        self.level, self.residuals, start = {}, [], 0
        for name, shape in UNKNOWNS.items():
            end = start + POINTS * np.prod(shape, dtype=int)
            self.level[name], start = np.exp(logs[start:end]).reshape(POINTS, *shape), end
        for part in (
            self.prices,
            self.factors,
            self.supplies,
            self.purchases,
            self.investment,
            self.exports,
            self.markets,
        ):
            part(self.data, self.given, self.level)
        return np.concatenate([np.ravel(r) for r in self.residuals]), self.level

    def tax_index(self, user, base_price):
        """(9.9), without its specific term."""
        rule = self.data[f"H{user}TX"]
        ad_valorem = self.given[f"t{user}rate"] * base_price
        return lead(self.level["p3tot"], ad_valorem) ** rule[..., 0] * ad_valorem ** rule[..., 1]

    def unit_tax(self, user, base_price):
        specific = self.given[f"v{user}rate"] ** self.data[f"H{user}TX"][..., 2]
        return self.tax_index(user, base_price) * specific

    def margin_cost(self, user):
        used = self.data[f"{user}MAR"] * self.given[f"a{user}mar"]
        return np.einsum("k...m,km->k...", used, self.level["p0dom"][:, self.margins])

    def divisia(self, name, values, prices):
        values, prices = values.reshape(POINTS, -1), prices.reshape(POINTS, -1)
        weights = values / values.sum(axis=1, keepdims=True)
        index = np.log(self.level[name])
        gap = self.slope @ index - (weights * (self.slope @ np.log(prices))).sum(axis=1)
        self.residuals += [index[0], gap[1:]]

    def prices(self, data, given, level):
        """(9.8), (9.16), (9.17), and the levels of (13.6) and (13.7)."""
        landed = given["pf0cif"] * given["phi"][:, None]
        imports = (data["1BAS"] + data["2BAS"]).sum(axis=2) + data["3BAS"] + data["5BAS"]
        duty = data["0TAR"] / (imports + data["6BAS"])[:, 1]
        imported = (1 - duty) * landed + duty * self.unit_tax("0", landed)
        level["p0"] = np.stack([level["p0dom"], imported], axis=2)
        for user in "1235":
            basic = lead(level["p0"], given[f"t{user}rate"])
            taxes = data[f"{user}TAX"] * self.unit_tax(user, basic)
            paid = data[f"{user}BAS"] * basic + taxes + self.margin_cost(user)
            level[f"p{user}"] = paid / purchases(data, user)
        shifts = given["f1lab"] * given["f1lab_o"][:, :, None] * given["f1lab_i"][:, None]
        indexed = lead(level["p3tot"], shifts) ** data["H1LB"]
        level["p1lab"] = indexed * shifts * lead(given["realwage"], shifts)
        level["p1oct"] = level["p3tot"][:, None] ** data["H1OC"] * given["f1oct"]

    def factors(self, data, given, level):
        """(3.34) to (3.37), with capital and land at their supplies."""
        shares = data["1LAB"] / data["1LAB"].sum(axis=1, keepdims=True)
        effective = level["x1lab"] / given["a1lab"]
        gap, products = cresh(effective, level["labour"], shares, 1 - 1 / data["CRSL"])
        wages = shares * level["p1lab"] * given["a1lab"]
        self.residuals += [gap, wages - level["p1fac"][:, 0, :, None] * products]

        values = np.stack([data["1LAB"].sum(axis=1), data["1CAP"], data["1LND"]], axis=1)
        shares = values / values.sum(axis=1, keepdims=True)
        level["x1fac"] = np.stack([level["labour"], given["x1cap"], given["x1lnd"]], axis=1)
        needed = level["x1tot"] * given["a1tot"] * given["a1prim"]
        effective = (level["x1fac"] / given["a1fac"]).swapaxes(1, 2)
        gap, products = cresh(effective, needed, shares, 1 - 1 / data["CRSF"].T)
        rentals = shares * (level["p1fac"] * given["a1fac"]).swapaxes(1, 2)
        self.residuals += [gap, rentals - level["factor_cost"][..., None] * products]
        hours = data["1HRS"] * level["x1lab"]
        level["x1lab_i"], level["employ_i"] = hours.sum(axis=1), hours.sum(axis=(1, 2))

    def supplies(self, data, given, level):
        """(3.69), (3.75) and (3.76)."""
        self.output = np.zeros((POINTS, 4, 3))
        for industry in range(3):
            own = [t for t, (maker, _) in enumerate(COMPOSITES) if maker == industry]
            made, prices, shares, powers = data["MAKE"][:, industry], [], [], []
            for t in own:
                goods = COMPOSITES[t][1]
                per_unit = made[goods] / given["a0"][:, goods, industry]
                self.output[:, goods, industry] = per_unit * level["x0comp"][:, [t]]
                prices.append((per_unit * level["p0dom"][:, goods]).sum(axis=1) / made.sum())
                shares.append(made[goods].sum() / made.sum())
                powers.append(1 + 1 / data["CRTH"][goods[0], industry])
            change = given["a0comp"][:, own]
            activity = (level["x1tot"] / given["a0tot"])[:, industry]
            effective = level["x0comp"][:, own] * change
            gap, products = cresh(effective, activity, np.array(shares), np.array(powers))
            revenue = level["unit_revenue"][:, [industry]] * products
            self.residuals += [gap, np.stack(prices, axis=1) / change - revenue]
        level["x0com"] = self.output.sum(axis=2)

    def purchases(self, data, given, level):
        """(2.1), (2.3), (4.1), (4.2), (5.2) to (5.6), (5.27) and the level of (7.1)."""
        for user in "12":
            change = given[f"a{user}"]
            mix, _ = ces(level[f"p{user}"] * change, purchases(data, user), data[f"{user}ARM"])
            needed = (level[f"x{user}tot"] * given[f"a{user}tot"])[:, None] * given[f"a{user}_s"]
            level[f"x{user}"] = needed[:, :, None] * mix * change
        level["x1oct"] = level["x1tot"] * given["a1tot"] * given["a1oct"]

        bought = purchases(data, "3")
        base = bought.sum(axis=1)
        marginal = data["XPEL"] * base / (data["XPEL"] @ base)
        subsistence = base + marginal * base.sum() / data["P021"]
        mix, cost = ces(level["p3"] * given["a3"], bought, data["3ARM"])
        scale = given["a3_s"] * given["q"][:, None]
        level["w3tot"] = base.sum() * given["x3tot"] * level["p3tot"]
        luxury = level["w3tot"] - (cost * scale * subsistence).sum(axis=1)
        level["x3_s"] = (subsistence + marginal * luxury[:, None] / (cost * scale)) * scale / base
        level["x3"] = level["x3_s"][:, :, None] * mix * given["a3"]
        self.divisia("p3tot", bought * level["p3"] * level["x3"], level["p3"])
        level["x5"] = lead(given["x3tot"], given["f5"]) ** data["H5GV"] * given["f5"]

    def investment(self, data, given, level):
        """(9.7) and (10.1) to (10.6)."""
        base = purchases(data, "2").sum(axis=(0, 1))
        spent = (purchases(data, "2") * level["p2"] * level["x2"]).sum(axis=(1, 2))
        level["p2tot"] = spent / (base * level["x2tot"])
        gross = data["1CAP"] / data["STOK"]
        level["r1cap"] = gross * level["p1fac"][:, 1] / level["p2tot"] - data["DPRC"]
        stock = data["STOK"] * given["x1cap"]
        level["x1capnext"] = stock * (1 - data["DPRC"]) + base * level["x2tot"]
        growth = level["x1capnext"] / stock / (1 - data["DPRC"] + base / data["STOK"])
        expected = growth ** -data["BETA"] * level["r1cap"] / (gross - data["DPRC"])
        private = data["EXIN"] == 0
        budget = base[private].sum() * given["x2priv"] * level["p2priv"]
        planned = given["x2priv"][:, None] ** data["H2IN"][~private] * given["f2tot"]
        self.residuals += [
            np.log(expected[:, private] / level["omega"][:, None]),
            spent[:, private].sum(axis=1) / budget - 1,
            level["x2tot"][:, ~private] - planned,
        ]
        self.divisia("p2priv", spent[:, private], level["p2tot"][:, private])

    def exports(self, data, given, level):
        """(6.1) and (9.12). The unknown is the volume, or else the tax that delivers it."""
        free, base = data["ITEX"] == 1, purchases(data, "4")
        level["x4"] = np.where(free, level["exports"], given["x4"])
        specific = np.where(free, given["v4rate"], level["exports"]) - 1
        level["pf4"] = level["x4"] ** (1 / data["P018"]) * given["f4p"]
        fob = level["pf4"] * given["phi"][:, None]
        taxes = self.tax_index("4", fob) * (data["4TAX"] + specific * base)
        cost = data["4BAS"] * level["p0dom"] + taxes + self.margin_cost("4")
        self.residuals.append(fob - cost / base)
        level["wf4tot"] = (base * level["pf4"] * level["x4"]).sum(axis=1)

    def markets(self, data, given, level):
        """(9.1), (11.1) and (12.1)."""
        cost = (
            (purchases(data, "1") * level["p1"] * level["x1"]).sum(axis=(1, 2))
            + (data["1LAB"] * level["p1lab"] * level["x1lab"]).sum(axis=2)
            + data["1CAP"] * level["p1fac"][:, 1] * given["x1cap"]
            + data["1LND"] * level["p1fac"][:, 2] * given["x1lnd"]
            + (data["1OCT"] + data["1PTX"]) * level["p1oct"] * level["x1oct"]
        )
        self.residuals.append((self.output * level["p0dom"][:, :, None]).sum(axis=1) / cost - 1)

        used = (data["1BAS"] * level["x1"] + data["2BAS"] * level["x2"]).sum(axis=3)
        used += data["3BAS"] * level["x3"] + data["5BAS"] * level["x5"]
        used += data["6BAS"] * given["x3tot"][:, None, None]
        level["x0imp"], demand = used[:, :, 1], used[:, :, 0] + data["4BAS"] * level["x4"]
        for user in "12345":
            margins = level[f"x{user}mar"] = level[f"x{user}"][..., None] * given[f"a{user}mar"]
            carried = (data[f"{user}MAR"] * margins).reshape(POINTS, -1, len(self.margins))
            demand[:, self.margins] += carried.sum(axis=1)
        self.residuals.append(demand / level["x0com"] - 1)
