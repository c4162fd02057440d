"""Results survive the terminal that they are printed to."""

import contextlib
import io
import json
import os

import pytest

import mate
from mate.cli import main
from tests.platforms import IS_WINDOWS

BRIEF = ["--episodes", "2", "--max-episode-steps", "5"]
TOURNAMENT = ["tournament", *BRIEF, "--camera-agents", "greedy", "--target-agents", "greedy"]


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("command", [["evaluate", *BRIEF], TOURNAMENT], ids=lambda command: command[0])
def test_what_the_encoding_lacks_is_escaped(command, tmp_path):
    (tmp_path / "map.json").write_text(json.dumps(mate.Config("1v1-0", name="Été 庭").to_dict()))
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), "latin-1")) as terminal:
        main([*command, "--config", "map.json"])
    terminal.seek(0)
    printed = terminal.read()
    assert printed.startswith("Été \\u5ead")
    assert "coverage_rate" in printed


def test_a_table_has_a_plain_minus_where_the_encoding_lacks_the_sign():
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), "cp1252")) as redirected:
        main([*TOURNAMENT, "--camera-agents", "same=greedy"])
    redirected.seek(0)
    assert "| greedy - same |" in redirected.read()


def test_a_tournament_saves_its_files_when_nobody_reads_its_output(tmp_path, capsys):
    reader, writer = os.pipe()
    os.close(reader)
    with (
        io.TextIOWrapper(io.FileIO(writer, "w"), write_through=True) as pipe,
        contextlib.redirect_stdout(pipe),
        pytest.raises(SystemExit, match="2"),
    ):
        main([*TOURNAMENT, "--json", "results.json"])
    assert ("Invalid argument" if IS_WINDOWS else "Broken pipe") in capsys.readouterr().err
    assert len(json.loads((tmp_path / "results.json").read_text())["matches"]) == 1
