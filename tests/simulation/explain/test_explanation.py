import numpy as np
import pytest

from orani_lang.api.inputs import command_files
from orani_lang.codegen.stored import read_model
from orani_lang.diagnostics import CommandError, SimulationError
from orani_lang.simulation.components import find_components
from orani_lang.simulation.experiment import Request, close_and_shock, set_up
from orani_lang.simulation.explain.conventions import Reason
from orani_lang.simulation.explain.explanation import Question, explain
from orani_lang.simulation.outcome import solve
from orani_lang.simulation.settings import Options
from orani_lang.syntax.commands import parse_selections


class Explained:
    def __init__(self, experiment, result, equation=None, **question):
        setup = experiment.setup
        (named,) = parse_selections(result, "result")
        numbers = find_components(named, setup.workspace, setup.variables).numbers
        asked = equation and parse_selections(equation, "equation")[0]
        self.outcome, (found,) = explain(experiment, Question(numbers, asked, **question))
        self.subject, self.account, self.condition = found
        self.result = self.outcome.values[numbers[0]]
        self._setup = setup

    def row(self, account=None):
        return self._setup.equations.component_name((account or self.account).reading.row)

    def name(self, account):
        return self._setup.variables.component_name(account.reading.number)

    def terms(self, account=None):
        totals = (account or self.account).totals
        names = map(self._setup.variables.component_name, totals.numbers)
        return dict(zip(names, totals.amounts, strict=True))

    def by_shock(self):
        groups = [group.description for group in self.outcome.experiment.groups]
        return dict(zip(groups, self.outcome.subtotals[:, self.subject.number], strict=True))


@pytest.fixture
def experiment(tmp_path):
    def build(model, commands, **options):
        (tmp_path / "m.tab").write_text(model)
        sources, files = read_model(tmp_path / "m.tab"), command_files(commands, "closure")
        return close_and_shock(set_up(Request(sources, files, {}, Options(**options))))

    return build


PRODUCT = "Variable p; q; v; Equation E_v v = p + q;"
BOTH_RISE = "exogenous p q; rest endogenous; shock p = 20; shock q = 50;"

MARKET = """
Set USER (home, abroad);
Coefficient (all,u,USER) SALES(u); (parameter)(all,u,USER) ETA(u);
Formula (initial) SALES("home") = 80; (initial) SALES("abroad") = 20;
  (initial) ETA("home") = 1; (initial) ETA("abroad") = 2;
Variable p; s; (all,u,USER) d(u); (all,u,USER) f(u);
Update (all,u,USER) SALES(u) = d(u);
Equation E_d (all,u,USER) d(u) = f(u) - ETA(u)*p;
Equation E_p s = sum{u,USER, SALES(u)*d(u)} / sum{u,USER, SALES(u)};
"""
FIXED_SUPPLY = 'exogenous s f; rest endogenous; shock f("abroad") = 40;'

METHODS = [
    {},
    {"method": "johansen"},
    {"method": "euler", "steps": (3,)},
    {"method": "euler", "steps": (2, 4, 6), "subintervals": 2},
    {"method": "midpoint", "steps": (2, 4)},
    {"method": "gragg", "steps": (2, 4, 6)},
    {"method": "rk4", "steps": (2,)},
    {"method": "bosha32"},
    {"condense": False},
]


def test_factors_of_a_product_share_their_interaction_equally(experiment):
    found = Explained(experiment(PRODUCT, BOTH_RISE), "v")
    # Along a straight path, the integral of Q dP is dP * (Q + dQ/2).
    assert found.terms() == pytest.approx({"q": 50 * 1.1, "p": 20 * 1.25})
    assert list(found.terms()) == ["q", "p"]


def test_parts_of_a_sum_contribute_their_changes_in_level(experiment):
    commands = 'exogenous p f; rest endogenous; shock f("home") = 10; shock f("abroad") = -60;'
    found = Explained(experiment(MARKET, commands), "s")
    assert found.terms() == pytest.approx({'d("abroad")': -12, 'd("home")': 8})


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_every_account_adds_up_and_the_results_are_those_of_a_plain_run(experiment, options):
    commands = FIXED_SUPPLY + "shock s = -30;"
    found = Explained(experiment(MARKET, commands, **options), 'd("abroad")', depth=3)
    plain = solve(experiment(MARKET, commands, **options))
    np.testing.assert_allclose(found.outcome.values, plain.values, rtol=1e-13)
    (price,) = found.account.further
    for account in (found.account, price, *price.further):
        result = plain.values[account.reading.number]
        assert account.totals.amounts.sum() == pytest.approx(result, rel=1e-11)


def test_newton_corrections_are_part_of_the_account(experiment):
    model = """Variable (levels) X; (levels) Y; Formula (initial) X = 1; (initial) Y = 2;
    Equation (levels) E_Y Y = 1 + X^(-5);"""
    commands = "exogenous X; rest endogenous; shock X = 100;"
    found = Explained(experiment(model, commands, tolerance=1e-2), "Y")
    totals = found.account.totals
    assert found.account.reason == Reason.NAME
    assert abs(totals.gap) > 1e-6
    assert totals.amounts.sum() + totals.gap == pytest.approx(100 * (33 / 64 - 1), rel=1e-11)


def test_a_price_is_read_from_demand_and_its_market_is_shown(experiment):
    found = Explained(experiment(MARKET, FIXED_SUPPLY), "p")
    # The gains are the shares in the slope of demand: 0.8 * 1 against 0.2 * 2.
    assert (found.row(), found.account.reason) == ('E_d("home")', Reason.MATCHED)
    assert (found.row(found.condition), found.name(found.condition)) == ("E_p", "s")
    price = (80 + np.sqrt(80**2 + 4 * 100 * 28)) / 200  # 100 = 80/P + 28/P^2
    fall = 80 / price - 80
    assert found.terms(found.condition) == pytest.approx({'d("home")': fall, 'd("abroad")': -fall})


def test_the_match_follows_the_data(experiment):
    elastic = MARKET.replace('ETA("abroad") = 2', 'ETA("abroad") = 9')
    assert Explained(experiment(elastic, FIXED_SUPPLY), "p").row() == 'E_d("abroad")'


def test_an_exogenous_result_is_explained_only_by_an_equation_of_its_own(experiment):
    supply = Explained(experiment(MARKET, FIXED_SUPPLY + "shock s = 5;"), "s")
    assert supply.row() == "E_p"
    assert sum(supply.terms().values()) == pytest.approx(5)
    shifter = Explained(experiment(MARKET, FIXED_SUPPLY), 'f("abroad")')
    assert shifter.account is None
    assert shifter.subject.appears_in == ["E_d"]


@pytest.mark.parametrize(
    ("first", "second", "more", "row", "reason"),
    [
        ("E_y", "E_xA", "", "E_xA", Reason.NAME),
        ("one", "two", "Backsolve x using two;", "two", Reason.SUBSTITUTE),
        ("E_x", "two", "Backsolve x using two;", "E_x", Reason.NAME),
        ("one", "two", "", "one", Reason.LEFT),
    ],
)
def test_conventions_in_their_order(experiment, first, second, more, row, reason):
    model = f"Variable x; y; a; Equation {first} x = a + 0.5*y; {second} y = 3*x; {more}"
    found = Explained(experiment(model, "exogenous a; rest endogenous; shock a = 1;"), "x")
    assert (found.row(), found.account.reason) == (row, reason)


def test_a_swap_gives_an_equation_to_its_shifter(experiment):
    model = "Variable x; y; f; a; Equation E_x x = y + f; E_y y = 2*a; target x = 5*a;"
    commands = "exogenous a; rest endogenous; shock a = 1; method = johansen;"
    assert Explained(experiment(model, commands), "x").row() == "target"
    shifter = Explained(experiment(model, commands), "f")
    assert shifter.account.reason == Reason.FORCED
    assert shifter.terms() == pytest.approx({"x": 5, "y": -2})


def test_another_equation_can_be_named(experiment):
    found = Explained(experiment(MARKET, FIXED_SUPPLY), "p", 'e_D("ABROAD")')
    assert (found.row(), found.account.reason) == ('E_d("abroad")', Reason.ASKED)
    assert sum(found.terms().values()) == pytest.approx(found.result)
    assert Explained(experiment(MARKET, FIXED_SUPPLY), 'd("home")', "E_p").row() == "E_p"


@pytest.mark.parametrize(
    ("equation", "message"),
    [
        ("E_d", "p is in 2 equations of E_d"),
        ("E_p", "p is not in E_p"),
        ('E_d("mars")', "p is not in E_d"),
        ("E_dd", "Did you mean E_d"),
    ],
)
def test_an_equation_that_will_not_do_is_refused(experiment, equation, message):
    with pytest.raises(CommandError, match=message):
        Explained(experiment(MARKET, FIXED_SUPPLY), "p", equation)


def test_the_largest_term_is_followed_even_if_one_step_points_to_another(experiment):
    model = """Variable (change) total; (change) small; (change) large; (change) t;
    Coefficient LEVEL; Formula (initial) LEVEL = 0; Update (change) LEVEL = t;
    Equation E_total total = small + large; E_small small = t; E_large large = 2*LEVEL*t;"""
    commands = "exogenous t; rest endogenous; shock t = 3;"
    found = Explained(experiment(model, commands), "total", depth=2, follow=1)
    (child,) = found.account.further
    assert found.name(child) == "large"
    assert found.terms(child) == pytest.approx({"t": 9})


def test_entries_that_appear_along_the_way_are_counted(experiment):
    model = """Set S size 3000; Variable (change) total; (change)(all,i,S) x(i); (change) t;
    Coefficient LEVEL; Formula (initial) LEVEL = 0; Update (change) LEVEL = t;
    Equation E_x (all,i,S) x(i) = t;
    Equation E_total total = sum{i,S: $pos(i) <= 1 + 4*LEVEL, x(i)};"""
    commands = "exogenous t; rest endogenous; shock t = 1;"
    totals = Explained(experiment(model, commands, method="euler", steps=(4,)), "total")
    totals = totals.account.totals
    assert (totals.amounts.sum(), totals.late) == pytest.approx((1, (0 + 1 + 2 + 3) / 4))


def test_an_equation_whose_coefficient_changes_sign_gives_no_account(experiment):
    model = """Variable (change) x; (change) y; (change) t;
    Coefficient LEVEL; Formula (initial) LEVEL = -1; Update (change) LEVEL = t;
    Equation E_x x = t; E_y y = LEVEL*x;"""
    commands = "exogenous t; rest endogenous; shock t = 2;"
    assert not Explained(experiment(model, commands), "x", "E_y").account.totals.is_sound


def test_a_complementarity_is_read_in_its_final_state(experiment):
    model = """Variable (levels, change) WANT; (levels, change) HAVE; (levels, change) RENT;
    Formula (initial) WANT = 5; (initial) HAVE = 5; (initial) RENT = 0;
    Equation (levels) demand HAVE = WANT - RENT;
    Complementarity (variable = RENT, lower_bound = 0) quota 8 - HAVE;"""
    commands = "exogenous WANT; rest endogenous; shock WANT = 10;"
    rent = Explained(experiment(model, commands), "RENT", depth=2)
    assert rent.terms() == pytest.approx({"c_WANT": 10, "c_HAVE": -3})
    (held,) = rent.account.further
    assert (rent.row(held), held.totals.gap) == ("quota", pytest.approx(3))


@pytest.mark.parametrize(
    ("subtotals", "expected"),
    [
        ("", {"p": 25, "q": 55}),
        ("subtotal p = price;", {"price": 25, "other shocks": 55}),
        ("subtotal p = price; subtotal p q = both;", {"p": 25, "q": 55}),
    ],
)
def test_the_split_by_shock_holds_each_shock_once(experiment, subtotals, expected):
    found = Explained(experiment(PRODUCT, BOTH_RISE + subtotals), "v", by_shock=True)
    assert found.by_shock() == pytest.approx(expected)


def test_a_singular_closure_is_reported_as_for_a_plain_run(experiment):
    model = "Variable x; y; a; Equation one x + y = a; two 2*x + 2*y = a;"
    with pytest.raises(SimulationError, match="singular"):
        Explained(experiment(model, "exogenous a; rest endogenous; shock a = 1;"), "x")
