from pathlib import Path

import numpy as np
import pytest

from orani_lang.formats.database import write_database
from orani_lang.formats.header import Header
from orani_lang.report.html import contents

MODEL = """
Set IND (farm, mine, mill); USE (home, abroad);
Coefficient (all,i,IND) B(i); Formula (all,i,IND) B(i) = 2*$pos(i) - 3;
Variable a # Push #; b2 # Pull #; idle; gdp # Real GDP [y] #; (change) gap # Trade gap #;
  (all,i,IND) z(i) # Activity level #; (all,i,IND)(all,u,USE) sale(i,u) # Sales #;
  (all,u,USE) zero(u);
Equation E_z (all,i,IND) z(i) = B(i)*a + b2 + idle;
Equation E_sale (all,i,IND)(all,u,USE) sale(i,u) = 10*$pos(u)*z(i) + zero(u);
Equation E_gdp gdp = sum{i,IND, z(i)}/3;
Equation E_gap gap = -1000*gdp;
"""
CLOSURE = "exogenous a b2 idle zero; rest endogenous; method = johansen;"
SHOCKS = "shock a = 3; shock b2 = 1;"  # so z is -2, 4 and 10


def minus(text):
    return text.replace("\u2212", "-")


def rows(page, selector="#window tbody tr"):
    cells = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.trim()))"
    return [[*map(minus, row)] for row in page.eval_on_selector_all(selector, cells)]


def bars(chart):
    names, values = (chart.locator(kind).all_text_contents() for kind in (".name", ".number"))
    return [(name, float(minus(value))) for name, value in zip(names, values, strict=True)]


@pytest.fixture
def report(orlang):
    def write(*more, model=MODEL, closure=CLOSURE, shocks=SHOCKS, command="solve", status=0):
        for name, text in {"m.tab": model, "m.cls": closure, "big_push.shk": shocks}.items():
            Path(name).write_text(text, encoding="utf-8")
        orlang(command, "m.tab", "m.cls", "big_push.shk", "-o", "r.html", *more, status=status)
        return Path("r.html")

    return write


def test_the_summary_needs_no_script(report, visit):
    page = visit(report(), scripts=False)
    assert page.inner_text("h1") == "Big push"
    assert page.locator("#shocks p").all_inner_texts() == ["+3% Push a", "+1% Pull b2"]
    assert page.inner_text("#key-figures").split("\n") == ["4.00%", "Real GDP", "gdp [y]"]
    assert ["Trade gap gap", "-4,000.000", ""] in rows(page, "#headlines tr")
    assert page.locator("#exogenous code").all_inner_texts() == ["a", "b2", "idle", "zero"]
    assert "Not estimated by this method" in page.inner_text("#method")
    assert CLOSURE in page.text_content("#method details")


def test_winners_and_losers_are_ranked_and_drawn_to_scale(report, visit):
    chart = visit(report()).locator("#ranks figure").first
    assert bars(chart) == [("mill", 10), ("mine", 4), ("farm", -2)]
    mill, mine, farm = (bar.bounding_box() for bar in chart.locator(".gain, .loss").all())
    assert (mine["width"], farm["width"]) == pytest.approx(
        (0.4 * mill["width"], 0.2 * mill["width"]), abs=1
    )
    assert farm["x"] + farm["width"] == pytest.approx(mill["x"], abs=1)
    chart.locator("select").select_option(label="sale\u2002Sales")
    assert bars(chart)[:2] == [("mill, abroad", 200), ("mill, home", 100)]


def test_show_chooses_what_leads(report, visit):
    page = visit(report("--show", "sale", "--show", 'z("farm")'))
    assert page.locator("#ranks figcaption b").all_inner_texts() == ["Sales"]
    assert minus(page.inner_text("#key-figures")).split("\n")[::2] == ["-2.00%", "z(farm)"]


def test_subtotals_are_stacked(report, visit):
    page = visit(report(shocks=SHOCKS + "subtotal a = pushing; subtotal b2 = pulling;"))
    parts = page.locator("#subtotals figure").last.locator(".track").last.locator("i[title]")
    titles = [minus(part.get_attribute("title")) for part in parts.all()]
    assert titles == ["pushing: -3.0000", "pulling: 1.0000"]
    page.fill("#search", "z mill")
    assert rows(page) == [["z", "mill", "10.0000%", "9.0000%", "1.0000%", "Activity level", ""]]


def test_the_table_is_searched_filtered_and_sorted(report, visit):
    page = visit(report())
    assert page.inner_text("#count") == "13 of 16 components"
    for query, found in {'sale("Mine",': 2, "ABROAD sales": 3, "farm": 3, "z": 3, "tin": 0}.items():
        page.fill("#search", query)
        assert len(rows(page)) == found, query
    page.fill("#search", "zero")
    assert "Choose Everything" in page.inner_text("#count")
    page.select_option("#status", "exogenous")
    assert rows(page)[0] == ["zero", "home", "0.0000%", "", "exogenous"]
    page.select_option("#status", "all")
    page.fill("#search", "z")
    for title, order in [
        ("Change", "mill mine farm"),
        ("Change", "farm mine mill"),
        ("Element", "farm mill mine"),
        ("Element", "mine mill farm"),
        ("Element", "farm mine mill"),
    ]:
        page.click(f"#window button:text('{title}')")
        assert [row[1] for row in rows(page)] == order.split()


def test_levels_are_shown(report, visit):
    model = """Variable (levels) X; (levels) Y; Formula (initial) X = 3; (initial) Y = 9;
    Equation (levels) E_Y Y = X^2;"""
    page = visit(
        report(model=model, closure="exogenous X; rest endogenous;", shocks="shock X=100;")
    )
    assert rows(page)[1][:5] == ["p_Y", "", "300.0000%", "9.0000", "36.0000"]


def test_a_table_too_tall_for_a_browser_scrolls_to_its_end(report, visit):
    model = """Set A size 600; B size 500; Variable s; (change)(all,a,A)(all,b,B) x(a,b);
    Equation E_x (all,a,A)(all,b,B) x(a,b) = (1000*$pos(a) + $pos(b))*s;"""
    closure = "exogenous s; rest endogenous; method = johansen;"
    page = visit(report(model=model, closure=closure, shocks="shock s = 1;"))
    page.eval_on_selector("#window", "view => view.scrollTop = view.scrollHeight")
    page.wait_for_selector("#window td:text('600, 500')")
    assert rows(page)[-1][:3] == ["x", "600, 500", "600,500.0"]
    assert len(rows(page)) < 30
    assert "299,984 more between" in page.inner_text("#ranks")


def test_labels_stay_text(report, visit):
    label = '</script><b id="bold">{{ 1 }} & é 中'
    model = MODEL.replace("Activity level", label).replace("Real GDP", f"Real GDP {label}")
    shocks = f"{SHOCKS} subtotal a = <i id=bold>; verbal description = </title><i id=bold>;"
    page = visit(report(model=model, shocks=shocks))
    assert page.locator("#bold").count() == 0
    assert page.title() == page.inner_text("h1") == "</title><i id=bold>"
    for part in ("#ranks", "#key-figures", "#window"):
        assert label in page.text_content(part)
    assert "<i id=bold>" in page.inner_text("#subtotals .legend")


def test_nothing_shocked_and_an_empty_set(report, visit):
    model = MODEL + "Set NONE = IND - IND; Variable (all,n,NONE) nobody(n);"
    page = visit(report(model=model, shocks=""))
    assert "Nothing is shocked" in page.inner_text("#shocks")
    assert {row[2] for row in rows(page)} == {"0.0000%", "0.0000"}


@pytest.mark.parametrize(
    ("shocks", "closure", "doubt"),
    [
        ("shock a = 200;", CLOSURE, "Parts of z, sale fell by over 100 per cent"),
        ("shock a = 60; steps = 1 2;", CLOSURE.replace("johansen", "euler"), "not accurate to"),
    ],
)
def test_doubts_travel_with_the_report(report, shocks, closure, doubt):
    assert doubt in report(shocks=shocks, closure=closure).read_text(encoding="utf-8")


def test_a_number_beyond_single_precision_is_refused(report):
    assert not report(shocks="shock a = 1e40;", status=1).exists()


def test_python_writes_a_report_without_the_names_of_folders(tablo, tmp_path):
    tablo(MODEL).solve(CLOSURE, SHOCKS).write(tmp_path / "r.HTML")
    text = (tmp_path / "r.HTML").read_text(encoding="utf-8")
    assert "<h1>model.tab</h1>" in text
    assert tmp_path.name not in text


@pytest.fixture
def linked(report):
    Path("policy.shk").write_text("period 2002; shock a = 10;")
    periods = ("--periods", "2001-2003", "--policy", "policy.shk")
    return lambda **more: report(
        *periods, **{"command": "dynamic", "shocks": "shock b2=10;"} | more
    )


def points(chart):
    return [minus(title) for title in chart.locator("circle title").all_text_contents()]


def test_paths_over_time(linked, visit):
    page = visit(linked())
    assert "in 2002: shock a = 10" in page.inner_text("#shocks")
    gdp = page.locator("#paths figure").first
    # GDP grows by 10 per cent a period, and with the policy by 20 in 2002.
    assert [point.split()[-1] for point in points(gdp)] == ["0.0000"] * 2 + ["9.0909"] * 2
    page.select_option("#path-runs", label="Baseline and policy")
    assert {"baseline, 2003: 33.1000", "policy, 2003: 45.2000"} <= {*points(gdp)}
    page.select_option("#rank-column select", label="Policy 2002")
    assert bars(page.locator("#ranks figure").first) == [("mill", 54), ("mine", 32), ("farm", 10)]
    page.select_option("#table-run", "baseline")
    page.fill("#search", "gdp")
    assert rows(page)[0][3:6] == ["10.0000%", "21.0000%", "33.1000%"]


def test_large_variables_keep_only_their_last_period(linked, visit, monkeypatch):
    monkeypatch.setattr(contents, "_MOST_NUMBERS", 120)
    page = visit(linked())
    assert "only their last period: sale." in page.inner_text("#all")
    page.fill("#search", "sale mill home")
    assert rows(page)[0][3:6] == ["", "", "150.0000%"]


def test_a_run_that_stops_early_says_so(linked):
    failing = """Coefficient N; Read N from file data header "N";
    Update N = b2; Assertion N < 1.15;"""
    write_database(Path("data.har"), [Header("N", np.array(1.0), ())])
    text = linked(model=f'File data "data.har"; {MODEL} {failing}', status=1).read_text("utf-8")
    assert "The run stopped early" in text


def test_bundled_model_fits_a_phone(orlang, models, visit):
    files = ("orani78.tab", "orani78/short_run.cls", "orani78/tariff_cut.shk")
    orlang("solve", *(models / name for name in files), "-o", "r.html")
    page = visit("r.html", width=360)
    assert page.locator("#ranks figure").count() == 4
    assert "Real GDP" in page.inner_text("#key-figures")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
