"""Whole databases: conversion without loss, and what writing a folder may touch."""

import csv
import zipfile

import numpy as np
import pytest

from orani_lang.diagnostics import DataError
from orani_lang.formats import database as databases
from orani_lang.formats.database import read_database, write_database
from orani_lang.formats.files import OutputSet
from orani_lang.formats.header import Axis, Header

COM = Axis("COM", ("agr", "man", "srv"))
SRC = Axis("SRC", ("dom", "imp"))


def scalars(*names):
    return [Header(name, np.array(1.0)) for name in names]


def convert_around(tmp_path, headers, assert_same):
    database = {header.name: header for header in headers}
    for name in ("tables", "book.xlsx", "back.har"):
        write_database(tmp_path / name, database.values())
        database = read_database(tmp_path / name)
        assert_same(database, headers)


@pytest.mark.parametrize("seed", range(15))
def test_awkward_databases_survive_every_format(tmp_path, random_headers, assert_same, seed):
    convert_around(tmp_path, random_headers(seed), assert_same)


def test_published_files_survive_every_format(tmp_path, shared, assert_same):
    for path in (shared / "data" / "har").iterdir():
        convert_around(tmp_path, list(read_database(path).values()), assert_same)


@pytest.mark.parametrize("name", ["tables", "book.xlsx"])
def test_doubles_and_labelled_text_are_exact(tmp_path, assert_same, name):
    headers = [
        Header("V" * 80, np.array([0.1 + 0.2, 1e-300, -1.7976931348623157e308]), (COM,)),
        Header("V" * 81, np.array(["1", "2", "2"]), (COM,)),
        Header("N", np.array([1, 0, -3], "i4"), (COM,)),
    ]
    write_database(tmp_path / name, headers)
    assert_same(read_database(tmp_path / name), headers)


def test_the_tables_written_are_compact(tmp_path):
    flows = np.zeros((3, 2, 3))
    flows[2, 1, 0] = 7
    headers = [
        *(Header(axis.name, np.array(axis.labels)) for axis in (COM, SRC)),
        Header("FLOW", flows, (COM, SRC, COM), "Flows", "V"),
        Header("USE", np.array([[0.1, 2], [3, 0], [5, 6]], "f4"), (COM, SRC)),
    ]
    write_database(tmp_path, headers)
    assert (tmp_path / "FLOW.csv").read_text() == "COM,SRC,COM,value\nsrv,imp,agr,7\n"
    assert (tmp_path / "USE.csv").read_text() == "COM\\SRC,dom,imp\nagr,0.1,2\nman,3,0\nsrv,5,6\n"
    assert "FLOW,real,COM*SRC*COM,V,Flows\n" in (tmp_path / "_index.csv").read_text()


def test_labels_never_become_formulas(tmp_path):
    labels = ("=1+1", "+a", "-b", "@c")
    headers = [Header("V", np.ones(4), (Axis("S", labels),))]
    write_database(tmp_path / "tables", headers)
    rows = csv.reader((tmp_path / "tables" / "V.csv").read_text().splitlines())
    assert [row[0] for row in rows] == ["S", "'=1+1", "'+a", "'-b", "'@c"]
    write_database(tmp_path / "book.xlsx", headers)
    with zipfile.ZipFile(tmp_path / "book.xlsx") as book:
        sheet = book.read("xl/worksheets/sheet2.xml")
    assert b"<t>=1+1</t>" in sheet
    assert b"<f>" not in sheet


def test_repeated_labels_are_numbered_with_a_warning(tmp_path, caplog):
    write_database(tmp_path, [Header("V", np.array([1.0, 2]), (Axis("S", ("a", "A")),))])
    assert read_database(tmp_path)["V"].values.tolist() == [1, 2]
    assert "repeats a label" in caplog.text


@pytest.mark.parametrize("staged", [False, True])
def test_rewriting_a_folder_replaces_only_our_tables(tmp_path, staged):
    folder = tmp_path / "tables"
    write_database(folder, scalars("OLD", "keep"))
    (folder / "notes.txt").write_text("mine")
    (folder / "MINE.csv").write_text("value\n3\n")
    with OutputSet() as outputs:
        write_database(outputs.stage(folder) if staged else folder, scalars("KEEP", "NEW"))
        assert (folder / "OLD.csv").exists() == staged
    names = {path.name for path in tmp_path.rglob("*")}
    assert names == {"tables", "_index.csv", "KEEP.csv", "NEW.csv", "MINE.csv", "notes.txt"}


def test_a_failure_part_way_leaves_the_old_folder(tmp_path, monkeypatch):
    write_database(tmp_path, scalars("A", "B"))
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    write_csv = databases.write_csv

    def fill_the_disk(path, rows):
        if path.stem == "C":
            raise OSError(28, "No space left on device")
        write_csv(path, rows)

    monkeypatch.setattr(databases, "write_csv", fill_the_disk)
    with pytest.raises(DataError, match="no space left"):
        write_database(tmp_path, [Header("A", np.array(2.0)), *scalars("C")])
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_what_cannot_be_read_or_written_is_named(tmp_path):
    with pytest.raises(DataError, match="holds no CSV tables"):
        read_database(tmp_path)
    with pytest.raises(DataError, match="read but not written"):
        write_database(tmp_path / "old.xls", scalars("A"))
    with pytest.raises(DataError, match=r"V\(man\) is inf"):
        write_database(tmp_path, [Header("V", np.array([1, np.inf, 1]), (COM,))])
