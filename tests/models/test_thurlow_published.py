"""The South African model on published SAMs, and against IFPRI's GAMS model."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import orani_lang
from tests.models.thurlow import (
    Levels,
    assert_in_equilibrium,
    assert_obeys_the_paper,
    assert_reproduces_its_sam,
    imported,
)


@pytest.fixture(scope="module")
def model(models):
    return orani_lang.load(models / "thurlow_sa.tab")


@pytest.mark.parametrize(
    ("sam", "recipe", "sizes"),
    [
        ("south-africa-2003.xls", "thurlow_sa.toml", (39, 55, 7)),
        ("kenya-2019-sam.csv", "thurlow_kenya.toml", (42, 10, 1)),
    ],
)
def test_a_full_sam_is_reproduced_and_solves_free_trade(
    model, models, shared, tmp_path, sam, recipe, sizes
):
    sources = shared / "data" / sam, models / "data/recipes" / recipe
    files = imported(tmp_path / "data", *sources, balance=True)
    closure = models / "thurlow_sa/standard.cls"
    assert_reproduces_its_sam(model.solve(closure, [], files=files))
    # Newton's corrections finish the work, and the checks below are to 1e-8.
    shocks = models / "thurlow_sa/free_trade.shk"
    solution = model.solve(closure, shocks, files=files, tolerance=1e-3)
    v = Levels(solution.after)
    assert (len(v.QA), len(v.EH), len(v.TMR.REG)) == sizes
    assert abs(v.TARIFFS) < 1e-9 * v.GDP < solution.before("TARIFFS")
    assert_in_equilibrium(solution)
    assert_obeys_the_paper(solution)
    assert not solution.after("HEADS").any()


PHILIPPINE_SHOCKS = {
    "T1": 'shock PWMR("cchem",REG) = uniform 10;',
    "T2": 'shock QINVBAR("ccons") = -10;',
    "T3": "percent_change TRROW(HOU) = uniform -10;",
    "T4": 'shock ALPHAVA("aagri") = 5;',
}


@pytest.fixture(scope="module")
def philippines(models, shared, tmp_path_factory):
    sam, recipe = "data/philippines-2023-sam.csv", "data/recipes/thurlow_philippines.toml"
    return imported(tmp_path_factory.mktemp("ph") / "data", shared / sam, models / recipe)


def gaps_from_gams(model, models, shared, files, closure, shock):
    """In percentage points: as this model measures them, and in the GAMS model's units."""
    table = pd.read_csv(shared / "data/philippines-gams-results.csv")
    levels = table[table.group != "STATUS"].set_index(["closure", "shock", "group", "item"]).value
    levels = levels.sort_index()
    theirs = 100 * (levels[closure, shock] / levels[closure, "BASE"] - 1)
    swap = "swap MPSADJ = IADJ;" if closure == "INV" else ""
    closure_file = models / "thurlow_sa/full_employment.cls"

    def solve(extra=""):
        s = model.solve(closure_file, swap + PHILIPPINE_SHOCKS[shock] + extra, files=files)
        results = {(g, i): float(s[i] if g == "MACRO" else s[g].loc[i]) for g, i in theirs.index}
        # GAMS counts a good in units whose producer price is one. Its CPI weights prices in those
        # units by value shares, and its real imports add up quantities in them.
        b, v = Levels(s.before), Levels(s.after)
        weights = b.CWTS * b.PDD / (1 - b.TQ)
        cpi = float((weights * v.PQ).sum() / weights.sum())
        return pd.Series(results), cpi, [float((x.QM / b.PDD).sum()) for x in (b, v)]

    ours, cpi, _ = solve()
    # Transfers are indexed to the CPI, so it has real effects too.
    matched, cpi, imports = solve(f"percent_change TRGOV = uniform {100 * (cpi - 1):.12f};")
    nominal = [key for key in ours.index if key[0] == "WF" or key[1] == "EXR"]
    matched[nominal] = (100 + matched[nominal]) / cpi - 100
    matched["MACRO", "RIMP"] = 100 * (imports[1] / imports[0] - 1)
    assert_allclose(imports[0] / 1000, levels["SAV", "BASE", "MACRO", "RIMP"], rtol=1e-7)
    return abs(ours - theirs), abs(matched - theirs)


@pytest.mark.parametrize("closure", ["SAV", "INV"])
@pytest.mark.parametrize("shock", PHILIPPINE_SHOCKS)
def test_the_philippine_results_agree_with_gams(model, models, shared, philippines, closure, shock):
    gaps, matched = gaps_from_gams(model, models, shared, philippines, closure, shock)
    assert len(gaps) == 29
    assert np.max([*gaps["MACRO"][["RGDP", "RCONS"]], *gaps["RCONSH"]]) < 0.01
    assert gaps.max() < 0.15
    assert matched.max() < 1e-4
