import pytest

from orani_lang.databases.recipe import read_recipe
from orani_lang.diagnostics import DataError

TEXT = """\
title = "Test"
[rows]
Labour = ["P1",
          "P9"]
rates = { food = 0.1, cars = "high" }
[[move]]
share = 0.5
[[move]]
share = 1.5
"""


@pytest.fixture
def recipe(tmp_path):
    def read(text=TEXT, encoding="utf-8"):
        (tmp_path / "r.toml").write_text(text, encoding=encoding)
        return read_recipe(tmp_path / "r.toml")

    return read


def test_values_and_defaults(recipe):
    top = recipe()
    assert top.section("rows").texts("labour") == ["P1", "P9"]
    assert top.texts("title") == ["Test"]
    assert top.number("absent", 0.0) == 0
    assert [move.number("share") for move in top.sections("move")] == [0.5, 1.5]


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda r: r.allow("titles", "rows", "move"), r"(?s):1:1: .*title.*Did you mean titles"),
        (lambda r: r.section("rows").text("capital"), r":2:2: .*\[rows\] needs .* capital"),
        (lambda r: r.section("rows").section("rates").number("cars"), ":5:23: .*be a number"),
        (lambda r: r.sections("move")[1].number("share", most=1), ":9:1: .*at most 1, not 1.5"),
        (lambda r: r.flag("title"), "true or false"),
        (lambda r: r.choice("title", ["a", "b"]), '"a" or "b"'),
    ],
)
def test_errors_point_at_their_line(recipe, use, message):
    with pytest.raises(DataError, match=message):
        use(recipe())


def test_an_item_of_a_list_is_located(recipe):
    assert recipe().section("rows").place("labour", "P9").line == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = 1\nb = food\n", ":2:5: .*not valid TOML"),
        ("a = 1\na = 2\n", ":2:.*given twice"),
        ("a = 1\nA = 2\n", "given twice"),
    ],
)
def test_bad_syntax(recipe, text, message):
    with pytest.raises(DataError, match=message):
        recipe(text)


def test_text_pasted_from_a_document(recipe):
    assert recipe("a\u00a0= \u201cfood\u201d\r\n", "utf-16").text("a") == "food"
