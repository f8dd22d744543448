"""Data programs: models with no equations, run from a command file."""

from pathlib import Path

import numpy as np
import pytest

from orani_lang.formats.database import read_database, write_database
from orani_lang.formats.header import Axis, Header
from tests.support import values

COM, REG = Axis("COM", ("a", "b", "c")), Axis("REG", ("n", "s"))
FLOWS = np.array([[1.0, 4], [2, 5], [3, 6]])
SETS = """
File in; (new) out;
Set COM read elements from file in header "COM";
  REG maximum size 9 read elements from file in header "REG";
  BACK (c, a);
Subset BACK is subset of COM;
Coefficient (all,i,COM)(all,r,REG) V(i,r) # Flows #;
"""


@pytest.fixture
def program(orlang):
    headers = [
        Header("COM", np.array(COM.labels)),
        Header("REG", np.array(REG.labels)),
        Header("FLOW", FLOWS, (COM, REG)),
        Header("PART", np.array([7.0, 8])),
        Header("NAME", np.array(["S", "n", "s"])),
        Header("POS", np.array([1, 1, 2])),
    ]
    write_database(Path("input.har"), headers)

    def run(text, commands=""):
        Path("p.tab").write_text(SETS + text)
        Path("p.cmf").write_text(
            f"aux files = p; file in = input.har; file out = <cmf>-out.har; {commands}"
        )
        return orlang("run", "p.cmf").stdout, read_database(Path("p-out.har"))

    return run


def test_whole_and_partial_reads_and_writes(program):
    _, out = program("""
        Read V from file in header "flow";
          (all,i,BACK) V(i,"s") from file in header "PART";
          (ifheaderexists) V from file in header "NONE";
        Write V to file out header "V";
          (all,r,REG)(all,i,BACK) V(i,r) to file out header "BACK" longname "Some";
          V("b","n") to file out header "ONE";
          (set) BACK to file out header "SET";
    """)
    assert out["V"].values.tolist() == [[1, 8], [2, 5], [3, 7]]
    assert (out["V"].axes, out["V"].long_name, out["V"].coefficient) == ((COM, REG), "Flows", "V")
    assert (out["BACK"].values.tolist(), out["BACK"].long_name) == ([[3, 7], [1, 8]], "Some")
    assert out["ONE"].values == 2
    assert (out["SET"].values.tolist(), out["SET"].long_name) == (["c", "a"], "Set BACK")


def test_mappings_by_name_and_by_position(program):
    _, out = program("""
        Mapping M from COM to REG; N from COM to REG;
        Read (by_elements) M from file in header "NAME"; N from file in header "POS";
        Write M to file out header "M"; (by_elements) N to file out header "N";
    """)
    assert values(out["M"].values) == [2, 1, 2]
    assert out["M"].long_name == "Mapping M from COM(3) to REG(2)"
    assert out["N"].values.tolist() == ["n", "n", "s"]


@pytest.mark.parametrize(
    ("statement", "headers"),
    [
        (
            'Transfer "PART" from file in to file out; '
            '(ifheaderexists) "X" from file in to file out;',
            "PART",
        ),
        ("Transfer unread from file in to file out;", "PART NAME"),
        ("Transfer unwritten from file in to file out;", "COM REG FLOW PART NAME"),
    ],
)
def test_transfer(program, statement, headers):
    _, out = program(
        f'{statement} Read V from file in header "FLOW"; Write V to file out header "POS";'
    )
    assert sorted(out) == sorted(["POS", *headers.split()])
    assert out["PART"].values.tolist() == [7, 8]
    assert out["POS"].values.shape == (3, 2)


def test_text_files_are_read_and_written_in_sequence(program):
    Path("numbers.txt").write_text("3 2 real;\n1 4 2 5 3 6\n1 integer;\n10\n")
    program(
        """
        File (text) numbers; (new, text, spreadsheet, separator = ";") sheet;
        Coefficient (integer) N;
        Read V from file numbers; N from file numbers;
        Formula (all,i,COM)(all,r,REG) V(i,r) = N*V(i,r);
        Write V to file sheet; V to file out header "V";
        """,
        "file numbers = numbers.txt; file sheet = sheet.csv;",
    )
    rows = [
        line
        for line in Path("sheet.csv").read_text().splitlines()
        if line[:2] in ("10", "20", "30")
    ]
    assert [[float(cell) for cell in row.split(";")] for row in rows] == (10 * FLOWS).tolist()


def test_display_and_extra_statements(program):
    printed, out = program(
        'Read V from file in header "FLOW"; Display V; Write (allsets) to file out;',
        'xwrite (all,i,COM) V(i,"s") to file out header "S";',
    )
    assert "Flows" in printed
    assert printed.split()[-3:] == ["c", "3", "6"]
    assert [header.values.tolist() for header in out.values()] == [
        *(list("abc"), list("ns"), list("ca")),
        [4, 5, 6],
    ]


def test_a_simulation_writes_initial_postsim_and_updated_values(program):
    _, out = program(
        """
        File (for_updates) carry;
        Read V from file in header "FLOW";
        Coefficient PRICE;
        Formula (initial, write updated value to file carry header "PRIC") PRICE = 2;
        Variable p; w; Equation E_w w = p;
        Update (all,i,COM)(all,r,REG) V(i,r) = w; PRICE = p;
        Write V to file out header "OLD"; (postsim) V to file out header "NEW";
        PostSim (begin); Write w to file out header "W"; PostSim (end);
        """,
        """exogenous p; rest endogenous; shock p = 50;
        updated file in = next.har; updated file carry = carry.har;""",
    )
    assert out["OLD"].values == pytest.approx(FLOWS)
    assert out["NEW"].values == pytest.approx(1.5 * FLOWS)
    assert out["W"].values == pytest.approx(50)
    updated = read_database(Path("next.har"))
    assert list(updated) == ["COM", "REG", "FLOW"]
    assert updated["FLOW"].values == pytest.approx(1.5 * FLOWS)
    assert updated["FLOW"].axes == (COM, REG)
    assert read_database(Path("carry.har"))["PRIC"].values == pytest.approx(3)


def test_labels_that_differ_can_be_read_by_position_with_a_warning(tablo, caplog):
    model = tablo(
        """File data; Set COM (x, y, z); Coefficient (all,i,COM) V(i);
        Read V from file data header "V";""",
        data=[Header("V", np.array([1.0, 2, 3]), (COM,))],
    )
    assert values(model.solve("check-on-read elements = warn;").before("V")) == [1, 2, 3]
    assert "read by position" in caplog.text
    assert values(model.solve("check-on-read elements = order;").before("V")) == [1, 2, 3]


def test_a_misspelt_optional_column_is_pointed_out(tablo, tmp_path, caplog):
    (tmp_path / "survey.csv").write_text("hid,wieght,age\nh1,2,30\n")
    model = tablo("""File survey "survey.csv"; Set HID read elements from file survey header "hid";
        Coefficient (all,h,HID) W(h); Read (ifheaderexists) W from file survey header "weight";""")
    model.solve("rest endogenous;")
    assert 'has no "weight", but has "wieght", which is never read' in caplog.text
