import html
import random
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

MODEL = """
File base "flows.har";
Set COM # Goods # (food, cloth); MAR (cloth); Subset MAR is subset of COM; Set REST = COM - MAR;
Coefficient (all,c,COM) V(c) # Value <b id="bold">of sales</b> #; TOTAL;
Read V from file base header "VSAL";
Formula TOTAL = sum{c,COM, V(c)};
Variable (all,c,COM) x(c) # Volume #; total_x; (levels) RENT;
Formula (initial) RENT = 1;
Update (all,c,COM) V(c) = x(c);
Equation E_total # Adding up # TOTAL*total_x = sum{c,COM, V(c)*x(c)};
Assertion # Sales are positive # (all,c,COM) V(c) > 0;
Complementarity (variable = RENT, lower_bound = 1, upper_bound = 5) quota 7 - RENT;
"""


@pytest.fixture
def page_of(orlang):
    def write(model):
        Path("m.tab").write_text(model, encoding="utf-8")
        orlang("docs", "m.tab")
        return Path("m.html").read_text(encoding="utf-8")

    return write


def entry(page, name):
    return re.search(rf'(?s)<article id="{name}">(.*?)</article>', page)[1]


def words(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).replace("\u2212", "-").split())


def as_python(markup):
    """Read MathML as a person would: by its visible signs, brackets, bars and raised powers."""

    def read(node):
        parts = [read(child) for child in node]
        if node.tag == "mfrac":
            return "(({})/({}))".format(*parts)
        if node.tag == "msup":
            return "{}**({})".format(*parts)
        return (node.text or "") + "".join(parts)

    formula = re.search(r"<math.*</math>", markup)[0].replace("<wbr>", "")
    text = read(ElementTree.fromstring(f"<all>{formula}</all>"))
    return text.translate(str.maketrans("\u2212\u00b7[]", "-*()")).partition("=")[2]


def test_the_mathematics_means_what_the_formula_means(page_of):
    chance = random.Random(1)

    def expression(depth):
        if depth == 0 or chance.random() < 0.1:
            return chance.choice(["ALPHA", "BETA", "2", "(-3)"])
        left, sign = expression(depth - 1), chance.choice("+-*/^~")
        if sign in "^~":
            return f"({left}^2)" if sign == "^" else f"(-{left})"
        return f"({left} {sign} {expression(depth - 1)})"

    formulas = [expression(depth) for depth in (2, 3, 4, 6) for _ in range(40)]
    page = page_of(
        "Coefficient ALPHA; BETA; Formula ALPHA = 1.7; BETA = 0.3;"
        + "".join(f"Coefficient C{n}; Formula C{n} = {f};" for n, f in enumerate(formulas))
    )
    compared, values = 0, {"ALPHA": 1.7, "BETA": 0.3}
    for number, formula in enumerate(formulas):
        try:
            expected = eval(formula.replace("^", "**"), values)
        except ZeroDivisionError:
            continue
        assert eval(as_python(entry(page, f"C{number}")), values) == pytest.approx(expected), (
            formula
        )
        compared += 1
    assert compared > 130


@pytest.mark.parametrize(
    ("formula", "shown"),
    [
        ("sum{s,S, A(s)}*B", "( ∑ s ∈ S A s ) · B"),
        ("B*sum{s,S, A(s)}*B", "( B · ∑ s ∈ S A s ) · B"),
        ("sum{s,S, A(s)*B} + B", "∑ s ∈ S A s · B + B"),
        ("sum{s,S, A(s) + B}", "∑ s ∈ S ( A s + B )"),
        ('sum{s,S: s <> "p", A(s)}', "∑ s ∈ S : s ≠ “p” A s"),
        ("if(B > 0 and (B < 1 or B = 2), B)", "{ B if B > 0 and ( B < 1 or B = 2 ) }"),
        ("loge(abs(B))", "ln ( | B | )"),
    ],
)
def test_sums_conditions_and_functions(page_of, formula, shown):
    declared = "Set S (p, q); Coefficient (all,s,S) A(s); B; C; Formula (all,s,S) A(s) = 1; B = 1;"
    assert words(entry(page_of(f"{declared} C = {formula};"), "C")).endswith(f"C = {shown}")


def test_each_name_has_its_definition_and_its_uses(page_of):
    page = page_of(MODEL)
    for name, expected in {
        "V": [
            "Read from base , header VSAL",
            "V c grows with x c for c ∈ COM",
            "In equations E_total",
            "In formulas for TOTAL",
            "Checked by Assertion 1",
        ],
        "x": ["percentage change", "In equations E_total", "Updates V"],
        "COM": ["{food, cloth}", "Variables over it x", "Subsets MAR", "Defines sets REST"],
        "base": ["flows.har", "Holds V"],
        "p_RENT": ["Initial formula RENT = 1", "In equations quota"],
        "quota": ["7 - RENT ⊥ 1 ≤ RENT ≤ 5"],
    }.items():
        for phrase in expected:
            assert phrase in words(entry(page, name))


def test_every_link_leads_somewhere(orlang, models):
    language = Path(__file__).parents[2] / "language"
    for model in [models / "orani78.tab", *sorted(language.glob("*.tab"))]:
        orlang("docs", model, "-o", "page.html")
        page = Path("page.html").read_text(encoding="utf-8")
        anchors = re.findall(r' id="([^"]+)"', page)
        assert len(anchors) == len(set(anchors)), model
        assert {*re.findall(r'href="#([^"]+)"', page)} <= {*anchors}, model


def test_in_a_browser(page_of, visit):
    page_of(MODEL)
    page = visit("m.html", width=360)
    assert page.locator("#bold").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    sign, limits = (part.bounding_box() for part in page.locator("#E_total munder > *").all())
    assert limits["y"] >= sign["y"] + sign["height"] - 1
    page.fill("#page-search", "adding")
    assert page.locator("article:visible").count() == 1
    page.click("#E_total math a:text-is('V')")
    assert page.locator("article:target:visible").get_attribute("id") == "V"


def test_the_default_name_replaces_only_an_earlier_page(page_of, orlang):
    assert page_of(MODEL) == page_of(MODEL)
    Path("m.html").write_text("my notes")
    assert "is not a model's page" in orlang("docs", "m.tab", status=1).stderr
    assert Path("m.html").read_text() == "my notes"
    orlang("docs", "m.tab", "-o", "m.tab", status=2)


def test_a_faulty_model_gives_its_errors_and_no_page(orlang):
    Path("m.tab").write_text("Equation E x = y;")
    assert "m.tab:1:12" in orlang("docs", "m.tab", status=1).stderr
    assert not Path("m.html").exists()
