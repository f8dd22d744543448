import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.split import split_gtap, split_orani
from orani_lang.formats.database import read_database, write_database
from orani_lang.formats.header import Axis, Header
from tests.databases.samples import arrays, assert_fit_for_a_model, gdp_both_ways


@pytest.mark.parametrize("sizes", [(16, 15, 3, 3), (41, 37, 9, 8), (20, 18, 3, 20), (17, 30, 4, 5)])
def test_orani_stays_balanced_at_any_size(models, tmp_path, sizes):
    split_orani(models / "data/australia", tmp_path / "big.har", *sizes, seed=1)
    database = read_database(tmp_path / "big.har")
    v = arrays(database)
    assert tuple(len(set(v[name])) for name in ("COM", "IND", "OCC", "MAR")) == sizes
    assert_fit_for_a_model(database, rtol=1e-6)
    assert_allclose(gdp_both_ways(v), 1_764_512, rtol=1e-6)
    assert (v["1MAR"].sum(axis=(0, 1, 2)) + v["3MAR"].sum(axis=(0, 1)) > 0).all()
    assert len(set(v["SLAB"])) == sizes[1]


def test_a_seed_gives_one_database_whose_industries_are_distinct(models, tmp_path):
    for name in ("a.har", "b.har"):
        split_orani(models / "data/australia", tmp_path / name, 115, 113, 9, 8, seed=3)
    first, second = (arrays(read_database(tmp_path / name)) for name in ("a.har", "b.har"))
    assert (first["1BAS"] == second["1BAS"]).all()
    assert np.linalg.matrix_rank(first["MAKE"]) == 113


def test_gtap_keeps_a_diagonal_make_and_cleared_markets(tmp_path):
    goods, regions = ("food", "serv"), ("north", "south")
    comm, acts, reg = Axis("COMM", goods), Axis("ACTS", goods), Axis("REG", regions)
    marg = Axis("MARG", ("serv",))
    random = np.random.default_rng(0)
    uses, trade = random.uniform(1, 2, (2, 2, 2, 2))
    shipping = np.array([[0.3, 0.5]])
    output = uses.sum(axis=1) + trade.sum(axis=2) + np.vstack([[0, 0], shipping])
    sets = [Header(axis.name, np.array(axis.labels)) for axis in (comm, acts, reg, marg)]
    write_database(tmp_path / "sets.har", sets)
    write_database(tmp_path / "default.prm", [Header("ESBD", np.ones((2, 2)), (comm, reg))])
    write_database(
        tmp_path / "basedata.har",
        [
            Header("VDFB", uses, (comm, acts, reg)),
            Header("VXSB", trade, (comm, reg, reg)),
            Header("VST", shipping, (marg, reg)),
            Header("MAKB", np.eye(2)[:, :, None] * output, (comm, acts, reg)),
        ],
    )
    split_gtap(tmp_path, tmp_path / "big", 3, 2, seed=1)
    v = arrays(read_database(tmp_path / "big/basedata.har"))
    sales = v["VDFB"].sum(axis=1) + v["VXSB"].sum(axis=2) + np.vstack([np.zeros((3, 4)), v["VST"]])
    assert_allclose(v["MAKB"], np.eye(6)[:, :, None] * sales, rtol=1e-6)
    assert_allclose(sales.sum(), output.sum(), rtol=1e-6)
    new_sets = arrays(read_database(tmp_path / "big/sets.har"))
    assert new_sets["MARG"] == new_sets["COMM"][3:]
    assert read_database(tmp_path / "big/default.prm")["ESBD"].values.shape == (6, 4)
