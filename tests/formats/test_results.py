from dataclasses import replace

import numpy as np
import pytest

from orani_lang.diagnostics import DataError
from orani_lang.formats import workbook
from orani_lang.formats.grid import read_grids
from orani_lang.formats.har import read_har, write_har
from orani_lang.formats.header import Axis
from orani_lang.formats.results import (
    RESULT_SUFFIXES,
    Results,
    VariableResult,
    read_results,
    write_results,
)

COM = Axis("COM", ("agr", "man"))
SRC = Axis("SRC", ("dom", "imp"))


def variable(name, axes, values, exogenous, first_part, **levels):
    values, exogenous, part = np.array(values, float), np.array(exogenous, bool), first_part
    shocked, parts = exogenous & (values != 0), np.array([part, values - part])
    label, is_change = f"About {name}", name.startswith("c_")
    return VariableResult(name, label, axes, is_change, values, exogenous, shocked, parts, **levels)


@pytest.fixture
def results():
    levels = {"before": np.array([10.0, 20]), "after": np.array([11.0, 21])}
    variables = [
        variable("x", (COM, SRC), [[1, 2], [3, 0]], [[0, 1], [0, 1]], [[0.25, 2], [1, 0]]),
        variable("c_gdp", (), 0.5, False, 0.125),
        variable("p_T", (COM,), [10, 5], [1, 1], [0, 5], **levels),
        variable("none", (Axis("EMPTY", ()),), [], [], []),
        variable("n", (Axis("NUM", None),), [7], [0], [7]),
    ]
    return Results(variables, ["tariffs", "wages, rents"], "A test", "Variable x;", "shock x = 1;")


def test_the_csv_lists_every_component_with_the_first_index_fastest(tmp_path, results):
    write_results(tmp_path / "r.csv", results)
    assert (tmp_path / "r.csv").read_text().splitlines() == [
        'variable,element,value,tariffs,"wages, rents"',
        "x,agr:dom,1.0,0.25,0.75",
        "x,man:dom,3.0,1.0,2.0",
        "x,agr:imp,2.0,2.0,0.0",
        "x,man:imp,0.0,0.0,0.0",
        "c_gdp,,0.5,0.125,0.375",
        "p_T,agr,10.0,0.0,10.0",
        "p_T,man,5.0,5.0,0.0",
        "n,1,7.0,7.0,0.0",
    ]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_tables_keep_full_precision_and_awkward_labels(tmp_path, suffix):
    axes = Axis("A", ("=x", "a,b", "é")), Axis("B", tuple(map(str, range(30))))
    values = np.random.default_rng(0).normal(size=(3, 30))
    written = variable("x", axes, values, values > 9, np.ones((3, 30)))
    write_results(tmp_path / f"r{suffix}", Results([written], ["one", "value"]))
    (got,) = read_results(tmp_path / f"r{suffix}").variables
    assert [axis.labels for axis in got.axes] == [axis.labels for axis in axes]
    assert np.array_equal(got.values, values)
    assert np.array_equal(got.subtotals, written.subtotals)


def test_an_sl4_file_keeps_everything(tmp_path, results):
    write_results(tmp_path / "r.sl4", results)
    got = read_results(tmp_path / "r.sl4")
    assert replace(got, variables=[]) == replace(results, variables=[])
    for ours, wanted in zip(got.variables, results.variables, strict=True):
        np.testing.assert_equal(vars(ours), vars(wanted))


def test_the_sl4_pointers_follow_the_specification(tmp_path, results):
    write_results(tmp_path / "r.sl4", results)
    har = read_har(tmp_path / "r.sl4")
    expected = {
        "VNCP": [4, 1, 2, 0, 1],
        "OREX": [2, 0, 2, 0, 0],
        "OREL": [3, 4],
        "CMNL": [1, 2],
        "PCUM": [1, 3, 0, 0, 4],
        "CUMS": [1, 3, 0.5, 7],
        "SHCL": [3],
        "PSHK": [1, 0, 2, 0, 0],
        "SHOC": [2, 10, 5],
        "001C": [1, 0, 1, 0, 0],
        "001L": [3, 2],
        "PLEV": [0, 0, 1, 0, 0],
    }
    assert {name: har[name].values.ravel().tolist() for name in expected} == expected


def test_another_reader_gets_the_same_numbers(tmp_path, results, independent):
    write_results(tmp_path / "r.sl4", results)
    keys, values = independent.read_results((tmp_path / "r.sl4").read_bytes())["x"]
    assert (keys, values.tolist()) == (["agr:dom", "man:dom"], [[1, 0.25, 0.75], [3, 1, 2]])
    write_results(tmp_path / "r.har", results)
    keys, values = independent.read_results((tmp_path / "r.har").read_bytes())["x"]
    assert (keys[2], values.ravel().tolist()) == ("agr:imp", [1, 3, 2, 0])


def test_a_long_table_continues_on_further_sheets(tmp_path, results, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_ROWS", 4)
    write_results(tmp_path / "r.xlsx", results)
    grids = read_grids(tmp_path / "r.xlsx")
    assert [len(grids[name]) for name in ("results", "results 2", "results 3")] == [4, 4, 3]
    assert grids["levels"][1] == ["p_T", "agr", 10, 11]
    assert read_results(tmp_path / "r.xlsx").variables[0].values.tolist() == [[1, 2], [3, 0]]


def test_run_and_period_become_axes_and_absent_rows_are_not_zero(tmp_path):
    (tmp_path / "r.csv").write_text(
        "run,period,variable,element,value\nbaseline,2005,x,a,1\npolicy,2005,x,b,2\n"
    )
    (x,) = read_results(tmp_path / "r.csv").variables
    assert [axis.name for axis in x.axes] == ["run", "period", ""]
    np.testing.assert_equal(x.values, [[[1, np.nan]], [[np.nan, 2]]])


@pytest.mark.parametrize("suffix", RESULT_SUFFIXES)
def test_nan_is_never_written(tmp_path, results, suffix):
    results.variables[0].values[1, 0] = np.nan
    with pytest.raises(DataError, match=r"x\(man,dom\) is nan"):
        write_results(tmp_path / f"r{suffix}", results)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("variable,element,value\nx,a,1\nX,A,2\n", "csv:3: error: this component of x already"),
        ("variable,element,value\nx,,1\nx,,2\n", "csv:3: error: this component of x already"),
        ("variable,element,value\nx,a,\n", "csv:2: error: this row has nothing"),
        ("COM,value\nagr,1\n", "not a table of results"),
    ],
)
def test_faults_in_a_table_are_located(tmp_path, text, message):
    (tmp_path / "r.csv").write_text(text)
    with pytest.raises(DataError, match=message):
        read_results(tmp_path / "r.csv")


def test_a_damaged_solution_gives_a_message_and_never_a_traceback(tmp_path, results):
    write_results(tmp_path / "r.sl4", results)
    good = read_har(tmp_path / "r.sl4")
    rng = np.random.default_rng(0)
    refused = 0
    for name, header in good.items():
        changes = [None, header.values[:-1]]
        for wrong in (-1, 0, 3, 2**31 - 1) if header.values.dtype.kind == "i" else ():
            changes.append(header.values.copy())
            if header.values.size:
                changes[-1].flat[rng.integers(header.values.size)] = wrong
        for values in changes:
            damaged = good | {name: replace(header, values=values)}
            write_har(tmp_path / "bad.sl4", [h for h in damaged.values() if h.values is not None])
            try:
                read_results(tmp_path / "bad.sl4")
            except DataError:
                refused += 1
    assert refused > 100
