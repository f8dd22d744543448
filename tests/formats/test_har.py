import struct

import numpy as np
import pytest

from orani_lang.diagnostics import DataError
from orani_lang.formats.har import read_har, write_har
from orani_lang.formats.header import Axis, Header

COM = Axis("COM", ("agr", "man"))


def ints(*values):
    return struct.pack(f"<{len(values)}i", *values)


def framed(*records):
    return b"".join(ints(len(record)) + record + ints(len(record)) for record in records)


def opening(name, kind, *shape):
    return name, b"    " + kind + b"Flows".ljust(70) + ints(len(shape), *shape)


def sets_record(lists, names, statuses, singles=()):
    return (
        b"    " + ints(lists, 1, len(names)) + b"V".ljust(12) + ints(1)
        + b"".join(name.ljust(12) for name in names) + statuses + ints(*[0] * len(names))
        + ints(len(singles)) + b"".join(name.ljust(12) for name in singles)
    )  # fmt: skip


def full_data(*shape):
    shape = (*shape, 1, 1, 1, 1, 1, 1)[:7]
    bounds = [bound for length in shape for bound in (1, length)]
    values = np.arange(1, np.prod(shape) + 1, dtype="<f4").tobytes()
    return b"    " + ints(3, 7, *shape), b"    " + ints(2, *bounds), b"    " + ints(1) + values


COM_LABELS = b"    " + ints(1, 2, 2) + b"agr         man         "
SQUARE = framed(
    *opening(b"FLOW", b"REFULL", 2, 2, 1, 1, 1, 1, 1),
    sets_record(1, [b"COM", b"COM"], b"kk"),
    COM_LABELS,
    *full_data(2, 2),
)


def read(tmp_path, content):
    (tmp_path / "in.har").write_bytes(content)
    return read_har(tmp_path / "in.har")


def round_trip(tmp_path, *headers):
    write_har(tmp_path / "out.har", headers)
    return read_har(tmp_path / "out.har")


def test_a_file_built_from_the_specification_is_read_and_written(tmp_path, assert_same):
    header = Header("FLOW", np.array([[1, 3], [2, 4]], "f4"), (COM, COM), "Flows", "V")
    assert_same(read(tmp_path, SQUARE), [header])
    write_har(tmp_path / "out.har", [header])
    assert (tmp_path / "out.har").read_bytes() == SQUARE


def test_single_elements_and_arrays_without_sets(tmp_path):
    content = framed(
        *opening(b"ONE ", b"REFULL", 2, 1, 1, 1, 1, 1, 1),
        *(sets_record(1, [b"COM", b"SRC"], b"ke", [b"imp"]), COM_LABELS, *full_data(2, 1)),
        *(*opening(b"OLD ", b"RLFULL", 1, 3, 1, 1, 1, 1, 1), *full_data(1, 3)),
    )
    database = read(tmp_path, content)
    assert database["ONE"].axes == (COM, Axis("SRC", ("imp",)))
    assert database["OLD"].values.tolist() == [[1, 2, 3]]


@pytest.mark.parametrize("seed", range(20))
def test_awkward_databases_survive(tmp_path, random_headers, assert_same, seed):
    headers = random_headers(seed)
    assert_same(round_trip(tmp_path, *headers), headers)


def test_published_files_read_as_another_reader_reads_them(shared, independent, tmp_path):
    paths = sorted((shared / "data").rglob("*.har"))
    assert paths
    for path in paths:
        ours = read_har(path)
        write_har(tmp_path / "copy.har", ours.values())
        # The other reader does not know the Lahey framing, so it sees only our copy of that.
        for source in [tmp_path / "copy.har", *[path] * (path.name != "lahey-framing.har")]:
            theirs = independent.read_har(source.read_bytes())
            assert list(ours) == list(theirs)
            for name, header in ours.items():
                assert header.values.ravel("F").tolist() == independent.flat(theirs[name]).tolist()
                assert [list(axis.labels or ()) for axis in header.axes] == theirs[name].labels


@pytest.mark.parametrize("share", [1, 0.1])
@pytest.mark.parametrize("shape", [(20_000,), (9000, 3), (50, 40, 9, 2), (3, 4, 5, 6, 7, 8, 3)])
def test_large_arrays_span_short_records(tmp_path, independent, shape, share):
    rng = np.random.default_rng(1)
    values = (rng.normal(size=shape) * (rng.random(shape) < share)).astype("f4")
    assert np.array_equal(round_trip(tmp_path, Header("V", values))["V"].values, values)
    content = (tmp_path / "out.har").read_bytes()
    assert np.array_equal(independent.flat(independent.read_har(content)["V"]), values.ravel("F"))
    assert max(map(len, independent._records(content))) <= 32_000


def test_mostly_zero_arrays_are_stored_sparsely(tmp_path):
    values = np.zeros((100, 100, 100))
    values[3, 4, 5] = 0.1
    assert round_trip(tmp_path, Header("V", values))["V"].values[3, 4, 5] == np.float32(0.1)
    assert (tmp_path / "out.har").stat().st_size < 1000


def test_other_programs_see_distinct_short_labels(tmp_path, independent):
    labels = ("manufacturing_a", "manufacturing_b", "MANUFACTURIN", "manufacturi2")
    header = Header("V", np.ones(4), (Axis("COM", labels),))
    assert round_trip(tmp_path, header)["V"].axes[0].labels == labels
    (seen,) = independent.read_har((tmp_path / "out.har").read_bytes())["V"].labels
    assert len({label.lower() for label in seen}) == 4
    assert seen[2:] == ["MANUFACTURIN", "manufacturi2"]


def test_two_lists_of_labels_under_one_name_both_survive(tmp_path):
    header = Header("V", np.ones((2, 2)), (COM, Axis("COM", ("man", "agr"))))
    axes = round_trip(tmp_path, header)["V"].axes
    assert [axis.labels for axis in axes] == [("agr", "man"), ("man", "agr")]


def test_integers_keep_their_labels_only_when_the_labels_place_them(tmp_path):
    database = round_trip(
        tmp_path,
        Header("POS", np.array([4, 5]), (COM,)),
        Header("LAB", np.array([4, 5]), (COM,), by_label=True),
    )
    np.testing.assert_array_equal(database["POS"].values, np.array([[4], [5]], "i4"), strict=True)
    assert database["LAB"].axes == (COM,)


@pytest.mark.parametrize(
    ("headers", "message"),
    [
        ([Header("V", np.array([1, 1e39]), (COM,))], r"V\(man\) is 1e\+39"),
        ([Header("V", np.array(np.nan))], "V is nan"),
        ([Header("V", np.array([2**31]))], "integers beyond"),
        ([Header("V", np.ones([1] * 8))], "at most 7"),
        ([Header("V", np.ones(3), (COM,))], "do not fit its shape"),
        ([Header("V", np.ones(1)), Header("v", np.ones(1))], "two headers"),
        ([Header(" ", np.ones(1))], "cannot be the name"),
    ],
)
def test_what_the_format_cannot_hold_is_refused(tmp_path, headers, message):
    with pytest.raises(DataError, match=message):
        write_har(tmp_path / "out.har", headers)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "It is empty"),
        (b"Set COM (agr, man);", "looks like a text file"),
        (b"PK\x03\x04\0", "zip archive"),
        (b"version https://git-lfs.github.com/spec/v1", "Git LFS"),
        (framed(*opening(b"BIG ", b"2RFULL", 10**9, 10**9)), "declared size"),
        (framed(*opening(b"BIG ", b"RESPSE", *[1000] * 7)), "the limit is 250,000,000"),
        (framed(*opening(b"ODD ", b"9ZFULL", 1, 1)), "9ZFULL"),
    ],
)
def test_foreign_and_lying_files_are_named(tmp_path, content, message):
    with pytest.raises(DataError, match=message):
        read(tmp_path, content)


def test_a_header_cut_anywhere_is_refused(tmp_path):
    for length in range(12, len(SQUARE)):
        with pytest.raises(DataError, match=r'header "FLOW": it is cut short'):
            read(tmp_path, SQUARE[:length])


def test_damage_gives_a_message_and_never_a_traceback(tmp_path, random_headers, mutations):
    write_har(tmp_path / "good.har", random_headers(3)[2:8])
    pieces = [b"\0", b"\xff", b"e", ints(-1), ints(0), ints(3), ints(2**31 - 1)]
    refused = 0
    for content in mutations((tmp_path / "good.har").read_bytes(), 1000, pieces):
        try:
            read(tmp_path, content)
        except DataError:
            refused += 1
    assert refused > 400
