"""The bundled Australian database, and the 114 industries that it comes from."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from orani_lang.databases.aggregation.merge import aggregate
from orani_lang.databases.input_output.build import build_database
from orani_lang.databases.recipe import read_recipe
from orani_lang.databases.report import Report
from orani_lang.formats.database import read_database
from tests.databases.samples import arrays, assert_fit_for_a_model, gdp_both_ways, purchases

PUBLISHED_GDP = 1_764_512


@pytest.fixture(scope="module")
def bundled(models):
    return read_database(models / "data/australia")


@pytest.fixture(scope="module")
def full(models, shared):
    tables = [shared / f"data/australia-2016-17-{name}.xls" for name in ("flows", "imports")]
    return build_database(*tables, read_recipe(models / "data/recipes/australia.toml"))[0]


def test_the_full_database_has_the_published_totals(full):
    assert_fit_for_a_model(full)
    v = arrays(full)
    assert v["MAKE"].shape == (114, 114)
    # The published cells have four decimals, and the totals none.
    assert_allclose(gdp_both_ways(v), PUBLISHED_GDP, rtol=0, atol=0.01)
    assert_allclose(v["MAKE"].sum(), 3_244_143, rtol=0, atol=0.1)
    assert_allclose(v["MAKE"].diagonal()[v["COM"].index("coal")], 60_150, rtol=0, atol=0.01)
    assert_allclose(purchases(v, "2").sum(), 335_767 + 25_492 + 61_170, rtol=0, atol=0.1)
    assert_allclose(purchases(v, "4").sum(), 373_740 - 9_722, rtol=0, atol=0.1)


def test_the_recipes_rebuild_the_bundled_database(full, bundled, models):
    mapping = read_recipe(models / "data/recipes/australia_small.toml")
    rebuilt = aggregate(full, mapping, Report())
    assert list(rebuilt) == list(bundled)
    for name, header in rebuilt.items():
        assert header.axes == bundled[name].axes
        if header.is_text:
            assert header.values.tolist() == bundled[name].values.tolist()
        else:
            assert_allclose(header.values, bundled[name].values, rtol=1e-9, atol=1e-9)


def test_the_bundled_database_balances_and_exercises_the_theory(bundled):
    assert_fit_for_a_model(bundled)
    v = arrays(bundled)
    assert_allclose(gdp_both_ways(v), PUBLISHED_GDP, rtol=0, atol=0.01)
    assert np.count_nonzero(v["MAKE"], axis=0).max() == 2
    assert np.count_nonzero(v["MAKE"], axis=1).max() == 2
    assert [len(v[name]) for name in ("COM", "IND", "OCC", "MAR")] == [16, 15, 3, 3]
    for name in ("1BAS", "1LND", "1OCT", "0TAR", "6BAS", "ITEX", "EXIN"):
        assert 1 < np.count_nonzero(v[name]) < v[name].size
