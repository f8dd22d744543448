"""Thurlow's equations as the paper gives them, in NumPy, to check the model's solutions by."""

import numpy as np
import xarray as xr
from numpy.testing import assert_allclose

from orani_lang.databases.recipe import read_recipe
from orani_lang.databases.sam.build import build_database
from orani_lang.formats.database import write_database


def imported(target, sam, recipe, **options):
    """The `files` that bind a SAM to the model."""
    built = build_database(sam, read_recipe(recipe), **options)
    write_database(target, built.database.values())
    return {"basedata": target}


class Levels:
    """Attributes are a solution's coefficients, on one side of the shock."""

    def __init__(self, side):
        self._side = side

    def __getattr__(self, name):
        setattr(self, name, self._side(name))
        return getattr(self, name)


def sam_of(v):
    """Every flow, valued from the model's prices and quantities."""
    sam = xr.zeros_like(v.SAM).to_pandas()

    def put(rows, columns, values):
        """A name is a set if the values run over it, and otherwise one account."""
        sets = [name for name in (rows, columns) if name in values.dims]
        values = values.sum([d for d in values.dims if d not in sets]).transpose(*sets)
        labels = [values[n].values.tolist() if n in sets else [n] for n in (rows, columns)]
        sam.loc[labels[0], labels[1]] += values.values.reshape(list(map(len, labels)))

    def traded(margins, flows, account):
        services = margins * flows * v.PQ.sel(COM=margins.CT.values).rename(COM="CT")
        put("CT", account, services)
        put(account, "COM", services)

    fob, cif = v.PWER * v.QER * v.EXR, v.PWMR * v.QMR * v.EXR
    put("ACT", "COM", v.PXAC * v.QXAC)
    put("AHOME", "HOU", v.QHA * v.PA.sel(ACT=v.QHA.AHOME.values).rename(ACT="AHOME"))
    put("COM", "ACT", v.PQ * v.QINT)
    put("COM", "HOU", v.PQ * v.QH)
    for user, quantity in {"gov": v.QG, "s_i": v.QINV, "dstk": v.QDST, "reex": v.QRE}.items():
        put("COM", user, v.PQ * quantity)
    put("dstk", "s_i", v.PQ * v.QDST)
    put("reex", "row", v.PQ * v.QRE)
    put("COM", "row", fob)
    put("row", "COM", cif)
    traded(v.ICD, v.QD, "trd")
    traded(v.ICMR, v.QMR, "trm")
    traded(v.ICER, v.QER, "tre")
    put("FAC", "ACT", v.WF * v.WFDIST * v.QF)
    put("FAC", "row", v.TRFAC * v.EXR)
    put("INSD", "FAC", v.YIF)
    put("INSD", "INSDNG", v.TRII)
    put("INSDNG", "gov", v.TRGOV * v.CPI)
    put("INSD", "row", v.TRROW * v.EXR)
    put("s_i", "INSDNG", v.MPS * (1 - v.TINS) * v.YI)
    put("s_i", "gov", v.GSAV)
    put("s_i", "row", v.FSAV * v.EXR)
    taxes = {
        "atax": ("ACT", v.TA * v.PA * v.QA),
        "vtax": ("ACT", v.TVA * v.PVA * v.QVA),
        "stax": ("COM", v.TQ * v.PQ * v.QQ),
        "mtax": ("COM", v.TMR * cif),
        "etax": ("COM", v.TER * fob),
        "ftax": ("FAC", v.TF * v.YF),
        "dtax": ("INSDNG", v.TINS * v.YI),
    }
    for tax, (payers, revenue) in taxes.items():
        put(tax, payers, revenue)
        put("gov", tax, revenue)
    return sam


def assert_reproduces_its_sam(solution, side="after"):
    """The model holds transfers and factor income abroad as net flows."""
    v = Levels(getattr(solution, side))
    expected = v.SAM.to_pandas().copy()
    net = [*v.YIF.INSD.values, *v.YIF.FAC.values]
    expected.loc[net, "row"] -= expected.loc["row", net]
    expected.loc["row", net] = 0.0
    assert_allclose(sam_of(v), expected, rtol=1e-9, atol=1e-12 * float(v.GDP))


def assert_in_equilibrium(solution):
    v = Levels(solution.after)
    sam, gdp = sam_of(v), float(v.GDP)
    assert_allclose(sam.sum(axis=0), sam.sum(axis=1), rtol=0, atol=1e-9 * gdp)
    incomes = sam.loc[[*v.YF.FAC.values, "atax", "vtax", "stax", "mtax", "etax"]]
    assert_allclose(incomes[[*v.QA.ACT.values, *v.QQ.COM.values]].sum().sum(), gdp, rtol=1e-9)
    assert abs(float(v.WALRAS)) < 1e-8
    assert solution.accuracy.levels_residual < 1e-8


def assert_nest(sigma, before, after, shift=1.0, augment=1.0):
    """A CES function and its first-order conditions, or a CET where sigma is negative.

    Each side is the price and quantity of the whole, and then those of its parts.
    """
    (_, whole0, prices0, parts0), (price, whole, prices, parts) = before, after
    used = np.asarray(parts0) > 0
    assert not np.asarray(parts)[~used].any()
    if not used.any():
        return
    prices0, parts0, prices, parts, augment = (
        np.broadcast_to(x, used.shape)[used] for x in (prices0, parts0, prices, parts, augment)
    )
    rho = 1 / float(sigma) - 1
    delta = prices0 * parts0 ** (1 + rho)
    delta /= delta.sum()

    def function(q):
        return (delta @ q**-rho) ** (-1 / rho) if rho else np.prod(q**delta)

    alpha = float(whole0) / function(parts0) * float(shift)
    assert_allclose(alpha * function(augment * parts), whole, rtol=1e-8)
    terms = delta * (augment * parts) ** -rho
    assert_allclose(float(price * whole) * terms / terms.sum() / parts, prices, rtol=1e-8)


def assert_obeys_the_paper(solution):
    """Equations (3), (4), (10), (11), (13), (14), (16), (17), (22), (23), (25), (26) and (37)."""
    b, v = Levels(solution.before), Levels(solution.after)

    def nests(over, sigma, parts, **shifts):
        sides = [[x.transpose(over, ...).values for x in parts(side)] for side in (b, v)]
        for i, own in enumerate(sigma.values):
            extras = {name: x.transpose(over, ...).values[i] for name, x in shifts.items()}
            assert_nest(own, *([x[i] for x in side] for side in sides), **extras)

    def pair(*parts):
        return xr.concat(parts, "part")

    def value_added(s):
        return s.PVA * (1 - s.TVA), s.QVA, s.WF * s.WFDIST, s.QF

    nests("ACT", v.SIGMAVA, value_added, shift=v.ALPHAVA, augment=v.ALPHAVAF)
    nests("COM", v.SIGMAAC, lambda s: (s.PX, s.QX, s.PXAC, s.QXAC))
    nests("COM", -v.SIGMAE, lambda s: (s.PE, s.QE, s.PER, s.QER))
    nests("COM", -v.SIGMAT, lambda s: (s.PX, s.QX, pair(s.PE, s.PDS), pair(s.QE, s.QD)))
    nests("COM", v.SIGMAM, lambda s: (s.PM, s.QM, s.PMR, s.QMR))
    nests("COM", v.SIGMAQ, lambda s: (s.PQ * (1 - s.TQ), s.QQ, pair(s.PM, s.PDD), pair(s.QM, s.QD)))

    home = v.QHA.AHOME.values
    prices = np.concatenate([v.PQ, v.PA.sel(ACT=home)])[:, None]
    base, bought = (np.vstack([s.QH, s.QHA]) for s in (b, v))
    elasticities = np.vstack([v.LESELAS, v.THETA.sel(ACT=home).values @ v.LESELAS.values])
    beta = base * elasticities / (base * elasticities).sum(axis=0)
    gamma = (base + beta * base.sum(axis=0) / v.FRISCH.values) * (v.POP / b.POP).values
    spare = v.EH.values - (prices * gamma).sum(axis=0)
    assert_allclose(prices * bought, prices * gamma + beta * spare, rtol=1e-8, atol=1e-10)


def poverty_table(survey, base, now):
    """FGT 0, 1 and 2 and the Gini in per cent, by group, from a survey in a DataFrame."""

    def per_person(v):
        home = base.THETA.sel(ACT=v.QHA.AHOME.values).values.T @ v.QHA.values
        return ((v.QH + home) / v.POP).to_pandas()

    then, later, serves = per_person(base), per_person(now), base.SERVES.to_pandas()
    asked = [purpose for purpose in serves if purpose in survey]
    baskets = serves[asked].assign(rest=1 - serves[asked].sum(axis=1))
    spent = survey[asked].assign(rest=survey.spending - survey[asked].sum(axis=1))
    growth = (later.T @ baskets) / (then.T @ baskets)
    growth = growth.where(growth.notna(), later.sum() / then.sum(), axis=0)
    real = (spent.values * growth.loc[survey.household].values).sum(axis=1) / survey["size"].values
    more = (now.POP / base.POP).sel(HOU=survey.household.tolist()).values
    people = survey.weight.values * survey["size"].values * more
    table = {}
    for group in ["nation", *then.columns]:
        rows = (survey.household == group).values | (group == "nation")
        y, w, line = real[rows], people[rows] / people[rows].sum(), survey.line.values[rows]
        order = np.argsort(y)
        lorenz = np.cumsum((w * y)[order]) / (w @ y)
        gini = 1 - w[order] @ (lorenz + np.append(0, lorenz[:-1]))
        fgt = [w[y < line] @ (1 - y / line)[y < line] ** alpha for alpha in (0, 1, 2)]
        table[group] = 100 * np.array([*fgt, gini])
    return table
