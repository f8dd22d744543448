"""The two extensions of docs/extending.md, and ORANI 78 on the full Australian tables."""

import re
from pathlib import Path

import numpy as np
import pytest

import orani_lang
from tests.models import orani_data as od


@pytest.fixture
def extended(models, tmp_path):
    """Solve one of the page's models, and return its data before and after as well."""
    page = (models.parent / "docs" / "extending.md").read_text(encoding="utf-8")
    for name, text in re.findall(r'(?ms)^```text title="([^"]+)"\n(.*?)^```', page):
        (tmp_path / name).write_text(text, encoding="utf-8")

    def solve(model, *closures):
        closure = [models / "orani78" / "short_run.cls", *(tmp_path / name for name in closures)]
        solution = orani_lang.load(tmp_path / model).solve(closure, "shock realwage = -5;")
        before = od.read(models / "data" / "australia")
        return solution, before, od.updated(solution, tmp_path / "after")

    return solve


def test_an_added_variable_is_the_ratio_that_it_claims_to_be(extended):
    solution, *data = extended("wage_share.tab")
    old, new = (flows["1LAB"].sum() / od.gdp(flows)[0] for flows in data)
    assert float(solution["wageshare"]) == pytest.approx(100 * (new / old - 1), abs=1e-5)


def test_a_replaced_equation_holds_and_the_old_one_does_not(extended):
    solution, *data = extended("budget_share.tab", "budget_share.cls")
    old, new = (od.purchases(flows, "5") / od.gdp(flows)[0] for flows in data)
    np.testing.assert_allclose(new, old, rtol=1e-6)
    assert solution["x3tot"] == 0
    assert solution["x5tot"] > 1


def test_without_the_swap_the_old_equation_holds(extended):
    solution, *_ = extended("budget_share.tab")
    np.testing.assert_allclose(solution["x5"], 0, atol=1e-9)
    assert np.abs(solution["f5share"]).max() > 1


@pytest.mark.parametrize(
    ("closure", "shocks"), [("short_run", "wage_cut"), ("long_run", "export_boom")]
)
def test_the_114_australian_industries(orlang, models, shared, closure, shocks):
    tables = [shared / "data" / f"australia-2016-17-{name}.xls" for name in ("flows", "imports")]
    orlang("data", "from-io", *tables, models / "data/recipes/australia.toml", "-o", "full.har")
    model = orani_lang.load(models / "orani78.tab", {"basedata": Path("full.har")})
    folder = models / "orani78"
    solution = model.solve(folder / f"{closure}.cls", folder / f"{shocks}.shk", method="johansen")
    assert float(solution.before("V0GDPEXP")) == pytest.approx(1_764_512, abs=0.5)
    assert float(solution["w0gdpexp"]) == pytest.approx(float(solution["w0gdpinc"]), abs=1e-5)
    assert solution["employ_i"] > 0
    assert solution["x4tot"] > 1
