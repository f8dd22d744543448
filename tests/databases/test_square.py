import pytest

from orani_lang.databases.report import Report
from orani_lang.databases.square import read_table_or_database
from orani_lang.diagnostics import DataError

SAM = """\
A small SAM,,,,,
Name,Code,gov,act,hhd,Total
Activities,act,5,,90,95
Households,hhd,5,95,-,100
Government,gov,,,10,10
,Total,10,95,100,
Note: made up,,,,,
"""


@pytest.fixture
def read(tmp_path):
    def run(text):
        (tmp_path / "sam.csv").write_text(text)
        return read_table_or_database(tmp_path / "sam.csv", None, Report())

    return run


def test_columns_are_matched_to_rows_by_label(read):
    (table,) = read(SAM).values()
    assert [axis.labels for axis in table.axes] == [("act", "hhd", "gov")] * 2
    assert table.values.tolist() == [[0, 90, 5], [95, 0, 5], [0, 10, 0]]


def test_numbered_accounts(read):
    assert read(",1,2\n1,0,5\n2,6,0\n")["SAM"].values.tolist() == [[0, 5], [6, 0]]


def test_a_table_of_records_is_not_square(read):
    assert list(read("COM,JOBS,SIGM\nfood,1,2\ncars,3,4\n")) == ["COM", "JOBS", "SIGM"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",-,", ",x,", 'sam.csv:4: .*"x" is not a number'),
        ("Government,gov", "Government,govt", "sam.csv:5: .*the row govt has no column"),
        ("Government,gov,,,10,10\n", "", "the column gov has no row"),
        ("Total", "Summe", "Summe holds the sums"),
        (",Total,10", ",act,10", "two rows or two columns are labelled act"),
    ],
)
def test_faults(read, old, new, message):
    with pytest.raises(DataError, match=message):
        read(SAM.replace(old, new))
