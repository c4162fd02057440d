import io
import json
import zipfile

import numpy as np
import pytest

from mate import MateError
from mate.utils.archive import Format
from tests.platforms import NO_SUCH_FILE

NOTES = Format("note", version=2, max_bytes=10_000)
CONTENTS = {"table": np.arange(6.0).reshape(2, 3).T, "title": "déjà vu", "settings": json.dumps({"a": 1})}


@pytest.fixture
def path(tmp_path):
    NOTES.write(tmp_path / "note", CONTENTS)
    return tmp_path / "note"


def test_what_is_written_comes_back_and_numpy_reads_it_too(path):
    archive = NOTES.read(path)
    table = archive.array("table", np.float64, None, 2)
    assert table.flags.c_contiguous
    assert (table == CONTENTS["table"]).all()
    assert (archive.version, archive.text("title"), archive.mapping("settings")) == (2, "déjà vu", {"a": 1})
    with np.load(path) as arrays:
        assert arrays["format"] == "MATE note"


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda archive: archive.array("chair", float), "has no chair"),
        (lambda archive: archive.array("table", np.float32, 3, 2), "must be float32"),
        (lambda archive: archive.array("table", float, None, 3), r"shape \(any, 3\)"),
        (lambda archive: archive.array("table", float, 3), "shape"),
        (lambda archive: archive.array("hole", float), "NaN"),
        (lambda archive: archive.text("table"), "must be text"),
        (lambda archive: archive.mapping("title"), "JSON object"),
    ],
)
def test_an_array_in_another_form_is_refused(path, ask, cause):
    NOTES.write(path, CONTENTS | {"hole": np.nan})
    with pytest.raises(MateError, match=cause):
        ask(NOTES.read(path))


def test_older_versions_are_read_and_newer_and_foreign_ones_are_not(path):
    assert Format("note", 3, 10_000).read(path).version == 2
    with pytest.raises(MateError, match=r"version 2.*upgrade"):
        Format("note", 1, 10_000).read(path)
    with pytest.raises(MateError, match="not a MATE letter file"):
        Format("letter", 2, 10_000).read(path)


def test_what_is_no_file_is_refused(tmp_path):
    with pytest.raises(MateError, match=NO_SUCH_FILE):
        NOTES.read(tmp_path / "missing")
    with pytest.raises(MateError, match="not a file"):
        NOTES.read(tmp_path)


def test_a_file_of_another_kind_is_not_called_damaged(path):
    path.write_text("version https://git-lfs.github.com/spec/v1")
    with pytest.raises(MateError, match=r"not an \.npz file, but begins with b'version https://git-lfs"):
        NOTES.read(path)


def test_a_long_text_is_neither_written_nor_parsed(path, monkeypatch):
    monkeypatch.setattr("mate.utils.archive.MAX_TEXT_LENGTH", 7)
    with pytest.raises(MateError, match="more than 7 characters"):
        NOTES.write(path, CONTENTS)
    with pytest.raises(MateError, match="limit of 7 characters"):
        NOTES.read(path)


def test_too_much_is_neither_written_nor_read(path):
    before = path.read_bytes()
    with pytest.raises(MateError, match="at most 10,000 bytes"):
        NOTES.write(path, {"zeros": np.zeros(100_000)})
    assert path.read_bytes() == before
    Format("note", 2, 10**6).write(path, {"zeros": np.zeros(100_000)})
    assert path.stat().st_size < 10_000
    with pytest.raises(MateError, match="at most 10,000 bytes"):
        NOTES.read(path)


@pytest.mark.parametrize(("descr", "shape"), [("<f8", (2**40,)), ("|O", (1,))])
def test_a_header_that_lies_or_asks_for_a_pickle_is_refused(path, descr, shape):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": descr, "fortran_order": False, "shape": shape})
    with zipfile.ZipFile(path, "a") as zipped:
        zipped.writestr("extra.npy", header.getvalue() + bytes(8))
    with pytest.raises(MateError, match="plain arrays"):
        NOTES.read(path)


def test_a_cut_or_damaged_file_is_refused_or_unharmed(path):
    whole, rng = path.read_bytes(), np.random.default_rng(0)
    for length in range(0, len(whole), 13):
        path.write_bytes(whole[:length])
        with pytest.raises(MateError, match=r"cut short|empty"):
            NOTES.read(path)
    refused = 0
    for place in rng.integers(len(whole), size=300):
        path.write_bytes(whole[:place] + rng.bytes(1) + whole[place + 1 :])
        try:
            assert (NOTES.read(path).array("table", float, 3, 2) == CONTENTS["table"]).all()
        except MateError:
            refused += 1
    assert refused > 100
