"""Models, closures and shocks as editors and word processors save them."""

from pathlib import Path

import pytest

from tests.support import read_table

FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "Windows-1252": lambda text: f"! d\xe9penses \u20ac !\n{text}".encode("cp1252"),
    "CRLF and Ctrl-Z": lambda text: text.replace("\n", "\r\n").encode() + b"\x1a",
    "old Mac": lambda text: text.replace("\n", "\r").encode(),
    "curly quotes": lambda text: text.replace('("', "(\u201c").replace('"', "\u201d").encode(),
    "pasted spaces and dashes": lambda text: (
        text.replace(" ", "\xa0").replace("-", "\u2013").encode()
    ),
    "upper case": lambda text: text.upper().encode(),
    "tabs and empty lines": lambda text: text.replace(" ", "\t").replace("\n", "\n\n").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_gives_the_clean_files_result(orlang, household, form):
    Path("shocks.shk").write_text('shock price("food") = -19; ! cheaper\n')
    for name in household:
        Path(name).write_bytes(FORMS[form](Path(name).read_text()))
    orlang("solve", *household, "-o", "out.csv")
    assert list(read_table("out.csv").values())[-1] == pytest.approx(-10)
