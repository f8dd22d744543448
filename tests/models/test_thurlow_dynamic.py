"""The South African model between periods, and its poverty module."""

import runpy
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import orani_lang
from orani_lang.diagnostics import OrlangError
from tests.databases.sam.sample import write_sample
from tests.models.thurlow import Levels, assert_in_equilibrium, imported, poverty_table


@pytest.fixture(scope="module")
def model(models):
    return orani_lang.load(models / "thurlow_sa.tab")


@pytest.fixture(scope="module")
def folder(models):
    return models / "thurlow_sa"


@pytest.fixture(scope="module")
def survey():
    """Lines differ by place, some households tie, and some spend nothing or count for nothing."""
    random, count = np.random.default_rng(7), 700
    table = pd.DataFrame({"hid": np.arange(count) + 1000})
    table["household"] = random.choice(["poor", "rich"], count, p=[0.7, 0.3])
    table["weight"] = random.integers(0, 9, count)
    table["size"] = random.integers(1, 7, count)
    table["line"] = random.choice([20.3, 25.3], count)
    table["spending"] = random.integers(0, 60, count) * np.where(table.household == "rich", 9, 3)
    table["food"] = table.spending * random.choice([0.25, 0.5], count)
    return table


@pytest.fixture(scope="module")
def sample(tmp_path_factory, survey):
    where = tmp_path_factory.mktemp("sample")
    survey.to_csv(where / "survey.csv", index=False)
    return imported(where / "data", *write_sample(where)) | {"survey": where / "survey.csv"}


@pytest.fixture(scope="module")
def path(model, folder, sample):
    files = [folder / name for name in ("standard.cls", "baseline.shk")]
    return model.dynamic(*files, "1-3", policy=folder / "tariff_cut.shk", files=sample)


def years(path, run):
    """The levels in the base year, and after each period."""
    periods = path.after("RGDP").period.values

    def side(values, period):
        return Levels(lambda name: values(name).sel(run=run, period=period, drop=True))

    return [side(path.before, periods[0]), *(side(path.after, period) for period in periods)]


def assert_poverty(reported, expected):
    assert reported.GROUP.values.tolist() == list(expected)
    assert_allclose(reported, list(expected.values()), rtol=1e-10, atol=1e-10)


def test_the_bundled_example_runs_from_the_command_line(orlang, models, folder):
    files = [models / "thurlow_sa.tab", folder / "standard.cls", folder / "baseline.shk"]
    policy = ["--policy", folder / "tariff_cut.shk"]
    result = orlang("dynamic", *files, "--periods", "2004-2005", *policy)
    assert 'POVERTY("nation","gini")' in result.stdout
    assert "warning" not in result.stderr


@pytest.mark.parametrize("run", ["baseline", "policy"])
def test_capital_accumulates_as_in_equations_50_to_55(path, run):
    levels, kinds, depreciation = years(path, run), ["cap", "cap2"], np.array([[0.02], [0.05]])
    for then, now in pairwise(levels):
        stock, rental = (x.sel(FAC=kinds).values for x in (then.QF, then.WF * then.WFDIST))
        mine = (then.QA.ACT == "mine").values
        price = float((then.PQ * then.QINV).sum() / then.QINV.sum())
        new = float((then.PQ * then.QINV).sum()) / price * stock.sum(axis=1) / stock.sum()
        mining = stock * mine * (0.005 + depreciation)
        shares = stock * ~mine / (stock * ~mine).sum(axis=1, keepdims=True)
        eta = shares * (3 * (rental / (shares * rental).sum(axis=1, keepdims=True) - 1) + 1)
        built = eta * (new - mining.sum(axis=1))[:, None] + mining
        assert_allclose(now.QF.sel(FAC=kinds), stock * (1 - depreciation) + built, rtol=1e-9)
        total = stock.sum(axis=1) * (1 - depreciation[:, 0]) + new
        assert_allclose(now.QFS.sel(FAC=kinds), total, rtol=1e-9)
        assert abs(now.WALRAS) < 1e-8


def test_labour_follows_its_supply_curve_and_the_skilled_wage(path):
    levels = years(path, "policy")
    wages, jobs = (
        np.array([getattr(v, name).sel(FAC=["high", "low"]) for v in levels])
        for name in ("RWF", "QFS")
    )
    skilled, unskilled = (wages[1:] / wages[:-1]).T
    assert abs(skilled - 1).min() > 1e-4
    assert_allclose(unskilled - 1, [0, *(0.8 * (skilled[:-1] - 1))], atol=1e-10)
    assert_allclose(jobs[1:, 0] / jobs[:-1, 0], 1.015 * skilled**0.5, rtol=1e-9)


def test_trends_compound_and_each_period_starts_where_the_last_ended(path):
    base, *_, last = years(path, "policy")
    for name, rate in {"POP": 1.012, "QG": 1.025, "TRGOV": 1.025}.items():
        assert_allclose(getattr(last, name), getattr(base, name) * rate**3, rtol=1e-9)
    assert_allclose(last.ALPHAVA, [1.007**3, 1.007**3, 1, 1.007**3, 1.007**3], rtol=1e-9)
    assert_allclose(last.ALPHAVAF.sel(FAC="low"), 1.005**3, rtol=1e-9)
    assert_allclose(last.PWER.sel(COM="gold"), base.PWER.sel(COM="gold") * 1.01**3, rtol=1e-9)
    assert abs(last.TMR.sel(REG="eu")).max() < 1e-15
    for name in ("RGDP", "QF", "QH", "QHA", "QMR", "QER", "PXAC", "YG", "GSAV", "TRII", "ETA"):
        starts, ends = (side(name).sel(run="policy") for side in (path.before, path.after))
        assert_allclose(starts[1:], ends[:-1], rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("closure", ["full_employment", "fixed_employment", "mining_output"])
def test_a_year_passes_under_other_closures(model, folder, sample, closure):
    solution = model.solve(folder / f"{closure}.cls", folder / "baseline.shk", files=sample)
    assert_in_equilibrium(solution)
    b, v = Levels(solution.before), Levels(solution.after)
    stocks = b.QFS.sel(FAC=["cap", "cap2"]).values
    assert_allclose(v.QFS.sel(FAC=["cap", "cap2"]).sum(), stocks @ [0.98, 0.95] + b.QINV.sum())
    if closure == "mining_output":
        assert_allclose(solution["QVA"].sel(ACT="mine"), 0.5, rtol=1e-7)
    else:
        assert_allclose(solution["QFS"].sel(FAC=["high", "low"]), 1.5, rtol=1e-7)


def test_mining_output_can_be_given_in_the_baseline_alone(model, folder, sample):
    files = [folder / name for name in ("mining_output.cls", "baseline.shk")]
    closure = folder / "standard.cls"
    run = model.dynamic(
        *files, "1-2", policy="shock CPI = 0;", policy_closure=closure, files=sample
    )
    assert_allclose(run["QVA"].sel(run="policy", ACT="mine"), [0.5, 1.0025], rtol=1e-6)


@pytest.mark.parametrize("run", ["baseline", "policy"])
def test_poverty_equals_a_direct_calculation_in_each_period(path, survey, run):
    base, *later = years(path, run)
    for now in later:
        assert_poverty(now.POVERTY, poverty_table(survey, base, now))


def test_without_purposes_spending_follows_total_consumption(
    model, folder, sample, survey, tmp_path
):
    plain = survey.drop(columns="food")
    plain.to_csv(tmp_path / "plain.csv", index=False)
    files = sample | {"survey": tmp_path / "plain.csv"}
    s = model.solve(folder / "standard.cls", 'shock PWMR("food",REG) = uniform 9;', files=files)
    growth = 1 + s["RCONSH"].sel(HOU=plain.household.tolist()).values / 100
    y = (plain.spending / plain["size"]).values * growth
    assert_allclose(s.after("PERHEAD"), y, rtol=1e-8)
    # The Gini by its definition: half the mean difference, over the mean.
    w = (plain.weight * plain["size"]).values / (plain.weight * plain["size"]).sum()
    gini = w @ abs(y[:, None] - y) @ w / (2 * w @ y)
    assert_allclose(s.after("POVERTY").sel(GROUP="nation", MEASURE="gini"), 100 * gini, rtol=1e-8)


def test_thirty_thousand_households_on_the_full_sam(model, models, folder, shared, tmp_path):
    sources = shared / "data/south-africa-2003.xls", models / "data/recipes/thurlow_sa.toml"
    files = imported(tmp_path / "data", *sources) | {"survey": tmp_path / "survey.csv"}
    script = runpy.run_path(models / "data/recipes/thurlow_survey.py")
    script["write_survey"](files["basedata"], 30_000, files["survey"])
    survey = pd.read_csv(files["survey"], skiprows=1)
    assert len(survey) == 30_000
    s = model.solve(folder / "standard.cls", folder / "baseline.shk", files=files)
    assert_poverty(s.after("POVERTY"), poverty_table(survey, Levels(s.before), Levels(s.after)))


def test_the_script_rebuilds_the_bundled_survey(models, tmp_path):
    script = runpy.run_path(models / "data/recipes/thurlow_survey.py")
    script["write_survey"](models / "data/thurlow_sa", 1000, tmp_path / "survey.csv")
    rebuilt, bundled = (
        pd.read_csv(path, skiprows=1)
        for path in (tmp_path / "survey.csv", models / "data/thurlow_survey.csv")
    )
    pd.testing.assert_frame_equal(rebuilt, bundled)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("household", "pooor", "pooor"),
        ("household", "sa_q1", "belongs to a model household.*1003"),
        ("weight", -1, "weight is negative.*1003"),
        ("size", 0, "has people in it.*1003"),
        ("line", 0, "line is positive.*1003"),
        ("food", 1e6, "within total spending.*1003"),
        ("health", 1, "has commodities under.*health"),
    ],
)
def test_a_faulty_survey_is_refused(
    model, folder, sample, survey, tmp_path, column, value, message
):
    faulty = survey.assign(health=0)
    faulty.loc[3, column] = value
    faulty.to_csv(tmp_path / "faulty.csv", index=False)
    with pytest.raises(OrlangError, match=f"(?s){message}"):
        model.solve(folder / "standard.cls", [], files=sample | {"survey": tmp_path / "faulty.csv"})
