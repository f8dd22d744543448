from itertools import combinations_with_replacement

import numpy as np
import pytest
from scipy import stats

from orani_lang import OrlangError
from orani_lang.simulation.sensitivity.designs import Plan, make_design
from orani_lang.simulation.sensitivity.ranges import Distribution
from orani_lang.simulation.sensitivity.statistics import summarise


def reference(distribution):
    if distribution.peak is None:
        return stats.uniform(-1, 2)
    return stats.triang((distribution.peak + 1) / 2, -1, 2)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 7])
def test_stroud_integrates_every_cubic(size):
    distributions = [Distribution(0.0 if n % 2 else None) for n in range(size)]
    moments = [[reference(d).moment(k) for k in range(4)] for d in distributions]
    design = make_design(Plan("stroud"), distributions)
    assert len(design.weights) == 2 * size
    assert np.abs(design.points).max() < 1
    for degree in range(4):
        for factors in combinations_with_replacement(range(size), degree):
            exact = np.prod([moments[n][factors.count(n)] for n in range(size)])
            found = design.weights @ design.points[:, factors].prod(axis=1)
            assert found == pytest.approx(exact, abs=1e-13)


@pytest.mark.parametrize("peak", [None, 0.0, -0.4, 1.0, -1.0])
@pytest.mark.parametrize("points", [2, 3, 30])
def test_a_grid_is_exact_to_twice_its_side(peak, points):
    design = make_design(Plan("grid", points=points), [Distribution(peak)])
    assert np.abs(design.points).max() < 1
    for degree in range(min(2 * points, 8)):
        exact = reference(Distribution(peak)).expect(lambda x, k=degree: x**k, points=[peak or 0])
        assert design.weights @ design.points[:, 0] ** degree == pytest.approx(exact, abs=1e-10)


def test_a_sobol_sample_has_one_draw_in_each_stratum():
    distributions = [Distribution(), Distribution(0.0), Distribution(0.6), Distribution(-1.0)]
    points = make_design(Plan(draws=64), distributions).points
    for distribution, column in zip(distributions, points.T, strict=True):
        assert sorted((64 * reference(distribution).cdf(column)).astype(int)) == list(range(64))


def test_a_seed_decides_the_sample_and_a_longer_one_extends_it():
    def sample(**plan):
        return make_design(Plan(**plan), [Distribution()] * 3).points

    assert np.array_equal(sample(seed=5, draws=8), sample(seed=5, draws=32)[:8])
    assert not np.array_equal(sample(seed=5), sample(seed=6))


def test_designs_refuse_what_they_cannot_do():
    with pytest.raises(OrlangError, match="needs symmetric ranges"):
        make_design(Plan("stroud"), [Distribution(0.5)])
    with pytest.raises(OrlangError, match="over 1,048,576 draws"):
        make_design(Plan("grid"), [Distribution()] * 500)


def test_a_percentile_interval_is_named_only_if_the_sample_reaches_its_tails():
    for draws, kind in ((16, "least to greatest draw"), (1024, "95% percentile")):
        design = make_design(Plan(draws=draws), [Distribution()])
        found = summarise(design, design.points, np.ones(draws, bool), 95)
        assert found.interval == kind
    assert found.figures[0, 2:4] == pytest.approx([-0.95, 0.95], abs=2 / 1024)
