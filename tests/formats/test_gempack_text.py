import numpy as np
import pytest

from orani_lang.diagnostics import DataError
from orani_lang.formats.gempack_text import is_text_array, read_text_arrays, write_text_arrays
from orani_lang.formats.header import Axis, Header


def read(tmp_path, text):
    (tmp_path / "in.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_text_arrays(tmp_path / "in.txt")


@pytest.mark.parametrize(
    "text",
    [
        '2 3 real row_order header "WAGE" longname "Pay; ! gross";\n1 2 3 ! comment\n3*0.5\n',
        "! pay\n2 3;\n1 2\n3\n\n.5 5e-1 0.05D+1",
        "2 3 ! sizes\n REAL\n COL_ORDER ; 1 .5\n2 .5\n3 .5;\n",
        "2 3 real spreadsheet header “WAGE”;,,\n1,2,3\n,,\n0.5,0.5,0.5,\n",
        '"2 3 real spreadsheet header ""WAGE"";",,\n1,2,3\n0.5,0.5,0.5\n',
    ],
)
def test_every_spelling_gives_the_same_matrix(tmp_path, text):
    assert is_text_array(text)
    (header,) = read(tmp_path, text)
    assert header.values.tolist() == [[1, 2, 3], [0.5, 0.5, 0.5]]


@pytest.mark.parametrize("text", ["", "shock x = 2 3;", "! 2 3 real;\nswap a = b;", "1 2 3\n4 5 6"])
def test_other_text_is_not_an_array(text):
    assert not is_text_array(text)


def test_row_order_gives_matrices_with_the_third_index_next(tmp_path):
    rows = [f"{i}1{k}{m} {i}2{k}{m}" for m in (1, 2) for k in (1, 2) for i in (1, 2, 3)]
    (header,) = read(tmp_path, "3 2 2 2 integer;\n" + "\n".join(rows))
    for index, value in np.ndenumerate(header.values):
        assert str(value) == "".join(str(i + 1) for i in index)


def test_several_arrays_with_names_and_strings(tmp_path):
    first, second = read(
        tmp_path,
        '2 strings length 5 header "COM";\nagr ! farms\n\n2004\n'
        '2 real header "V" longname "Pay" coefficient PAY(COM);\n1 2\n',
    )
    assert (first.name, first.values.tolist()) == ("COM", ["agr", "2004"])
    assert (second.name, second.long_name, second.coefficient) == ("V", "Pay", "PAY")


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("order", ["row_order", "col_order", "spreadsheet"])
def test_written_arrays_read_back(tmp_path, order, separator, caplog):
    rng = np.random.default_rng(0)
    shapes = [(1,), (14,), (3, 1), (1, 9), (2, 8, 3), (2, 3, 2, 2), (0, 2), (2, 1, 2, 1, 2, 1, 2)]
    headers = [Header(f"H{k}", rng.normal(size=shape)) for k, shape in enumerate(shapes)]
    headers += [
        Header("I", np.array([[1, -2]], "i4")),
        Header("T", np.array(["a b", "", " x", "no!", "!", 'q"', "2;", "é,"])),
    ]
    write_text_arrays(tmp_path / "out.txt", headers, order, separator)
    for got, wanted in zip(read_text_arrays(tmp_path / "out.txt"), headers, strict=True):
        assert got.name == wanted.name
        np.testing.assert_array_equal(got.values, wanted.values, strict=True)
    assert not caplog.text


def test_the_labelled_spreadsheet_layout(tmp_path):
    axes = Axis("COM", ("agr", "man")), Axis("SRC", ("dom", "imp")), Axis("REG", ("usa",))
    header = Header("V", np.array([[[1], [2]], [[3], [0.5]]]), axes)
    write_text_arrays(tmp_path / "out.csv", [header], "sse")
    assert (tmp_path / "out.csv").read_text().splitlines() == [
        '2 2 1 real spreadsheet header "V";',
        '"V(COM:SRC:""usa"")",dom,imp',
        "agr,1,2",
        "man,3,0.5",
    ]


def test_a_matrix_typed_the_other_way_round_draws_a_warning(tmp_path, caplog):
    read(tmp_path, "2 3;\n1 2\n3 4\n5 6\n")
    assert "in.txt:3: warning: a row of 3 values ends part way" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3;\n1 2\n", ":1: error: this array declares 3 values but has 2"),
        ("3;\n1 2\n1;\n5\n", ":1: error: this array declares 3 values but has 2"),
        ("3;\n1 2\n1\nreal;\n5\n", ":4: error: expected the description"),
        ("2;\n1,5 2,5\n", "(?s):2: error: this line goes past the 2 values.*decimal point"),
        ("2;\n1 2\n3\n", ":3: error: expected the description"),
        ("2;\n1 2\n3\n1 real;\n4\n", ":3: error: this array declares 3 values"),
        ("2;\n99999999999*1\n", "goes past"),
        ("2;\n1 nan\n", ":2: error: nan is not a number"),
        ("1;\n1e999\n", "too large"),
        ("2 integer;\n1 2.5\n", "2.5 does not fit"),
        ("2 real row_ordre;\n1 2\n", "Did you mean row_order"),
        ("1 strings length 2;\nlong\n", "longer than the declared length"),
        ("99999 99999;\n1\n", "the limit is"),
    ],
)
def test_faults_are_located(tmp_path, text, message):
    with pytest.raises(DataError, match=message):
        read(tmp_path, text)


def test_damage_gives_a_message_and_never_a_traceback(tmp_path, mutations):
    good = b'2 2 real header "A" coefficient V(A:B);\n1 2\n2*3\n1 strings length 4;\nagr\n'
    refused = 0
    for content in mutations(good, 500, [b";", b'"', b"\n", b"0", b"*", b"!", b"(", b" 7 "]):
        try:
            read(tmp_path, content)
        except DataError:
            refused += 1
    assert refused > 200
