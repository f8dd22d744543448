from pathlib import Path

import numpy as np
import pytest

from orani_lang.formats.har import read_har, write_har
from orani_lang.formats.header import Axis, Header
from orani_lang.formats.results import Results, VariableResult, write_results

COM = Axis("COM", ("agr", "man"))


@pytest.fixture
def base(orlang):
    flows = Header("FLOW", np.array([[0.1, 0], [3, 4]]), (COM, COM), "Flows", "V")
    write_har(Path("base.har"), [Header("COM", np.array(COM.labels)), flows])
    return Path("base.har")


def test_a_trip_through_every_format_gives_the_same_bytes(orlang, base):
    orlang("data", "convert", base, "tables")
    orlang("data", "convert", "tables", "book.xlsx")
    orlang("data", "convert", "book.xlsx", "back.har")
    assert Path("back.har").read_bytes() == base.read_bytes()


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("base.har", "tables/../base.har"),
        ("tables", "tables/"),
        ("tables", "tables/FLOW.csv"),
        ("tables/FLOW.csv", "tables"),
    ],
)
def test_the_input_is_never_overwritten(orlang, base, source, target):
    orlang("data", "convert", base, "tables")
    assert "overwrite the input" in orlang("data", "convert", source, target, status=1).stderr


def test_an_unknown_suffix_is_wrong_usage(orlang, base):
    assert "cannot write .hra" in orlang("data", "convert", base, "x.hra", status=2).stderr


def test_text_data_becomes_har(orlang):
    Path("in.dat").write_text('2 real header "0001";\n1 2\n1 integer;\n7\n')
    orlang("data", "convert", "in.dat", "out.har")
    database = read_har(Path("out.har"))
    assert [(k, h.values.tolist()) for k, h in database.items()] == [
        ("0001", [1, 2]),
        ("0002", [[7]]),
    ]


def test_a_solution_becomes_a_results_table(orlang):
    none = np.zeros(2, bool)
    x = VariableResult("x", "", (COM,), False, np.array([0.1, 2]), none, none, np.zeros((0, 2)))
    write_results(Path("r.sl4"), Results([x], []))
    orlang("data", "convert", "r.sl4", "r.csv")
    assert Path("r.csv").read_text() == "variable,element,value\nx,agr,0.1\nx,man,2.0\n"
