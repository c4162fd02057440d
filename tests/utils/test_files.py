"""A file is replaced whole, or not at all."""

import os
import threading
from pathlib import Path

import pytest

import mate
from mate.utils.files import as_path, replacing
from tests.forks import output_of
from tests.machines.processes import start
from tests.platforms import IS_WINDOWS, needs_posix


@pytest.fixture
def file(tmp_path):
    (tmp_path / "file.txt").write_text("earlier")
    return tmp_path / "file.txt"


@needs_posix("limit on the size of a file")
def test_running_out_of_room_is_named_and_leaves_the_earlier_file(file):
    output = output_of(
        "-c",
        f"""
        import resource, mate
        from mate.utils.files import replacing

        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
        try:
            with replacing({str(file)!r}) as draft:
                draft.write_bytes(bytes(2000))
        except mate.MateError as error:
            print(error)
    """,
    )
    assert output == f"cannot write {file}: File too large"
    assert [each.read_text() for each in file.parent.iterdir()] == ["earlier"]


def test_a_kill_leaves_the_earlier_file(file):
    code = f"""
        import time
        from mate.utils.files import replacing

        with replacing({str(file)!r}) as draft:
            draft.write_text("half")
            print("writing", flush=True)
            time.sleep(500)
    """
    with start(code) as process:
        said = process.stdout.readline()
        process.kill()
    assert (said, file.read_text()) == ("writing\n", "earlier")


@needs_posix("file modes")
def test_links_and_permissions_stay(file):
    link = file.with_name("link")
    link.symlink_to(file)
    file.chmod(0o600)
    with replacing(link) as draft:
        draft.write_text("later")
    assert (link.is_symlink(), file.read_text(), file.stat().st_mode & 0o777) == (True, "later", 0o600)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("", "a folder"), ("no/file", "No such"), (300 * "x", "cannot write" if IS_WINDOWS else "too long")],
)
def test_what_cannot_be_a_file_is_refused(tmp_path, name, cause):
    with pytest.raises(mate.MateError, match=cause), replacing(tmp_path / name):
        pass


@needs_posix("pipes in folders")
def test_a_pipe_is_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(mate.MateError, match="not a regular file"), replacing(tmp_path / "pipe"):
        pass


def test_a_file_that_is_open_for_a_moment_is_replaced(file):
    with file.open() as reader, replacing(file) as draft:
        draft.write_text("later")
        threading.Timer(0.1, reader.close).start()
    assert [each.read_text() for each in file.parent.iterdir()] == ["later"]


def test_a_file_that_stays_open_costs_no_work(file):
    errors = set()
    with file.open() as reader:
        for text in ("later", "latest"):
            try:
                with replacing(file) as draft:
                    draft.write_text(text)
            except mate.MateError as error:
                errors.add(str(error))
        assert reader.read() == "earlier"
    found = {each.name: each.read_text() for each in file.parent.iterdir()}
    if IS_WINDOWS:
        (error,) = errors
        assert found == {file.name: "earlier", error.partition("saved as ")[2]: "latest"}
    else:
        assert (errors, found) == (set(), {file.name: "latest"})


def test_a_tilde_is_expanded_only_to_a_home_that_exists(tmp_path, monkeypatch):
    for name, value in {"HOME": tmp_path, "USERPROFILE": tmp_path, "USERNAME": tmp_path.name}.items():
        monkeypatch.setenv(name, str(value))
    assert as_path("out", "~/draft.npz") == tmp_path / "draft.npz"
    assert as_path("out", "~draft.npz") == Path("~draft.npz")
    with pytest.raises(mate.MateError, match="no home folder ~draft"):
        as_path("out", "~draft/agent.npz")
