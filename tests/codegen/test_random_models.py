import pytest

from tests.codegen.random_model import RandomModel
from tests.support import values


@pytest.mark.parametrize("seed", range(60))
def test_generated_code_agrees_with_element_by_element_evaluation(tablo, seed):
    oracle = RandomModel(seed)
    model = tablo(oracle.text, data=oracle.headers)
    expected = oracle.euler(3)
    for condense in (True, False):
        solution = model.solve(oracle.commands(), method="euler", steps=3, condense=condense)
        for name, results in expected.items():
            assert values(solution[name]) == pytest.approx(results, abs=1e-7), name
        for name in oracle.coefficients:
            after = list(oracle.values[name].values())
            assert values(solution.after(name)) == pytest.approx(after, rel=1e-7, abs=1e-7), name
