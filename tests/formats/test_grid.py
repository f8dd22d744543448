import zipfile

import pytest
from xlsxwriter import Workbook

from orani_lang.diagnostics import DataError
from orani_lang.formats.database import read_database
from orani_lang.formats.grid import read_grids


def test_csv_rows_keep_their_line_numbers(tmp_path):
    (tmp_path / "sam.csv").write_text('Title\n\n"two\nlines";0101\n agr ;1.234,5;1.234\n')
    assert read_grids(tmp_path / "sam.csv") == {
        "sam": [
            ["Title", None, None],
            [None, None, None],
            ["two\nlines", "0101", None],
            [None, None, None],
            ["agr", 1234.5, 1234],
        ]
    }


def test_sheets_keep_their_empty_margins(tmp_path):
    with Workbook(tmp_path / "book.xlsx") as book:
        book.add_worksheet("SAM").write_row("B2", ["agr ", 2, True])
        book.add_worksheet("Spare")
    assert read_grids(tmp_path / "book.xlsx") == {
        "SAM": [[None] * 4, [None, "agr", 2, "TRUE"]],
        "Spare": [],
    }


def test_a_published_xls_workbook(shared):
    grids = read_grids(shared / "data" / "australia-2016-17-flows.xls")
    assert any(cell == pytest.approx(1_764_512, abs=1) for row in grids["Table 5"] for cell in row)


def matrix_with_formula(path, result):
    with Workbook(path) as book:
        sheet = book.add_worksheet("V")
        sheet.write_row("A1", ["COM\\YEAR", 2004, 2005])
        sheet.write_row("A2", ["agr", 1])
        sheet.write_formula("C2", "=B2/B3", None, result)
    return path


def test_a_formula_gives_its_saved_result(tmp_path):
    header = read_database(matrix_with_formula(tmp_path / "book.xlsx", 7))["V"]
    assert (header.axes[1].labels, header.values.tolist()) == (("2004", "2005"), [[1, 7]])


@pytest.mark.parametrize(("result", "shown"), [("#DIV/0!", "#DIV/0!"), ("", "#UNCALCULATED")])
def test_a_formula_with_no_number_is_not_read_as_zero(tmp_path, result, shown):
    with pytest.raises(DataError, match=rf'book.xlsx\[V\]:2: error: "{shown}"'):
        read_database(matrix_with_formula(tmp_path / "book.xlsx", result))


def test_a_far_flung_cell_is_refused_before_memory_runs_out(tmp_path):
    with Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 1)
    with pytest.raises(DataError, match="stray cell"):
        read_grids(tmp_path / "book.xlsx")


def test_what_is_not_a_workbook_is_named(tmp_path):
    whole = matrix_with_formula(tmp_path / "book.xlsx", 7).read_bytes()
    (tmp_path / "cut.xlsx").write_bytes(whole[:2000])
    (tmp_path / "text.xls").write_text("a,b\n")
    with zipfile.ZipFile(tmp_path / "other.xlsx", "w") as archive:
        archive.writestr("readme", "")
    for name in ("cut.xlsx", "text.xls", "other.xlsx"):
        with pytest.raises(DataError, match="not a workbook"):
            read_grids(tmp_path / name)
