"""A file is replaced whole, or not at all."""

import os

import pytest

import mate
from mate.utils.files import replacing
from tests.machines.processes import run, start


@pytest.fixture
def file(tmp_path):
    (tmp_path / "file.txt").write_text("earlier")
    return tmp_path / "file.txt"


def test_running_out_of_room_is_named_and_leaves_the_earlier_file(file):
    output = run(f"""
        import resource, mate
        from mate.utils.files import replacing

        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
        try:
            with replacing({str(file)!r}) as draft:
                draft.write_bytes(bytes(2000))
        except mate.MateError as error:
            print(error)
    """)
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


def test_links_and_permissions_stay(file):
    link = file.with_name("link")
    link.symlink_to(file)
    file.chmod(0o600)
    with replacing(link) as draft:
        draft.write_text("later")
    assert (link.is_symlink(), file.read_text(), file.stat().st_mode & 0o777) == (True, "later", 0o600)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("", "a folder"), ("pipe", "not a regular file"), ("no/file", "No such"), (300 * "x", "too long")],
)
def test_what_cannot_be_a_file_is_refused(tmp_path, name, cause):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(mate.MateError, match=cause), replacing(tmp_path / name):
        pass
