"""Whatever takes a path refuses the home of a user who doesn't exist."""

import re
import shlex
from pathlib import Path

import pytest

import mate
from mate.cli import main
from mate.train import train
from tests.trajectory.episodes import VERSION_1

HOMELESS = "~nosuchuser/x"
SHOWN = r"~nosuchuser[/\\]x"
CALLS = {
    "config": lambda path: mate.make(config=path),
    "agent": lambda path: mate.MultiCamera(mate.make(), path),
    "record": lambda path: mate.RecordTrajectory(mate.make(), path),
    "load": mate.Trajectory.load,
    "save": lambda path: mate.Trajectory.load(VERSION_1).save(path),
    "train": train,
    "resume": lambda path: train("agent.npz", resume=path),
}
COMMANDS = [
    "evaluate --config {}",
    "evaluate --camera-agent {}",
    "evaluate --save-video {}.mp4",
    "generate --path {}",
    "generate --plot {}.png",
    "replay {}",
    "tournament --camera-agents {}",
    "tournament --json {}",
    "tournament --markdown {}",
    "train --out {}",
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("kind", [str, Path])
@pytest.mark.parametrize("call", CALLS)
def test_functions_refuse_an_unknown_home(call, kind, folder):
    with pytest.raises(mate.MateError, match=SHOWN):
        CALLS[call](kind(HOMELESS))
    assert not list(folder.iterdir())


@pytest.mark.parametrize("command", COMMANDS)
def test_commands_refuse_an_unknown_home(command, folder, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(shlex.split(command.format(HOMELESS)))
    (line,) = capsys.readouterr().err.splitlines()
    assert re.search(SHOWN, line)
    assert not list(folder.iterdir())


@pytest.mark.parametrize("name", ["~nosuchuser.npz", "~nosuchuser/episode.npz"])
def test_a_name_may_begin_with_a_tilde(name, folder):
    (folder / "~nosuchuser").mkdir()
    episode = mate.Trajectory.load(VERSION_1)
    episode.save(name)
    assert len(mate.Trajectory.load(folder / name)) == len(episode)
