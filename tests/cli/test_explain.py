from pathlib import Path

import pytest

MODEL = """
Set PART (a, b, c, d, e, f);
Coefficient (all,i,PART) V(i);
Formula (initial)(all,i,PART) V(i) = 10*$pos(i);
Variable total # All the parts #; (all,i,PART) x(i) # Each part #; (all,i,PART) push(i); spare;
Update (all,i,PART) V(i) = x(i);
Equation E_total # A label that names E_total # ! a comment !
  sum{i,PART, V(i)}*total = sum{i,PART, V(i)*x(i)};
Equation E_x (all,i,PART) x(i) = push(i) + spare;
"""


@pytest.fixture
def explain(orlang):
    Path("m.tab").write_text(MODEL)
    Path("m.cls").write_text("exogenous push spare; rest endogenous;")
    Path("m.shk").write_text("shock push = uniform 21;")
    return lambda *more, **status: orlang("explain", "m.tab", "m.cls", "m.shk", *more, **status)


def squeezed(result):
    return [" ".join(line.split()) for line in result.stdout.splitlines() if line.strip()]


def test_a_sum_lists_its_largest_components(explain):
    # Part i is worth 10*i of 210, and rises by 21 per cent.
    assert squeezed(explain("total"))[:-1] == [
        "total = 21.0000 % All the parts",
        "From E_total, which is named for it (m.tab:7):",
        "sum{i,PART, V(i)}*total = sum{i,PART, V(i)*x(i)}",
        "Term Its result Of which Contribution",
        "x(PART) 21.0000 Each part",
        'x("f") 21.0000 % 6.0000',
        'x("e") 21.0000 % 5.0000',
        'x("d") 21.0000 % 4.0000',
        "3 more 6.0000",
        "Total 21.0000",
    ]


def test_following_and_splitting_by_shock(explain):
    lines = squeezed(explain("total", "--depth", 3, "--follow", 1, "--by-shock", "--top", 0))
    assert '1. x("f") = 21.0000 % Each part' in lines
    assert 'push("f") 21.0000 % 21.0000 (shock)' in lines
    assert 'push("b") 2.0000' in lines
    assert not any(line.startswith(("2.", "1.1.", "3 more")) for line in lines)


def test_each_component_of_a_variable_is_explained(explain):
    assert explain("x").stdout.count("From E_x(") == 6


def test_an_exogenous_variable(explain):
    assert squeezed(explain("spare"))[1:3] == [
        "It is exogenous, and it is not shocked.",
        "spare is in E_x.",
    ]


def test_mistakes(explain):
    assert "name the result" in explain(status=2).stderr
    assert "Did you mean total?" in explain("totl", status=1).stderr
    assert "is a coefficient" in explain("V", status=1).stderr
    assert "one result" in explain("total x", status=2).stderr
