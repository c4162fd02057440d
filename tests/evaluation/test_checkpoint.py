"""A tournament's checkpoint: what is played again, and what is not."""

import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import mate
from mate.cli import main

SAVED_CAMERAS = Path(__file__).parents[1] / "agents" / "data" / "camera-version-1.npz"
BRIEF = {"target_agents": ["greedy"], "config": "2v4-9", "episodes": 3, "max_episode_steps": 20}
OWN_AGENTS = """
import mate

WORDS, TURN = {"set", "of", "some", "words"}, %d

class Turner(mate.CameraAgentBase):
    def act(self, observation, info=None, deterministic=None):
        print("playing")
        return [TURN * ("set" in WORDS), 0]
"""


class Turner:
    def __init__(self, turn):
        self.turn = turn

    def __call__(self, observations):
        print("playing")
        return 0 * observations[..., :2] + np.asarray(self.turn)


@pytest.fixture
def play(tmp_path):
    """Returns the records, and how many matches it has written."""

    def kept():
        return {(file.name, file.stat().st_ino) for file in tmp_path.glob("kept/*")}

    def run(*cameras, **arguments):
        before = kept()
        results = mate.run_tournament(dict(enumerate(cameras)), checkpoint=tmp_path / "kept", **BRIEF | arguments)
        return json_of(results), len(kept() - before)

    return run


def json_of(results):
    return results.to_json().partition('"settings"')[0]


def test_a_second_call_plays_only_what_is_missing(play, capsys):
    def ctrl_c(observations):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        play(Turner(1), ctrl_c)
    assert "playing" in capsys.readouterr().out
    figures, written = play(Turner(1), "greedy")
    assert (written, capsys.readouterr().out) == (1, "")
    assert figures == json_of(mate.run_tournament({0: Turner(1), 1: "greedy"}, **BRIEF))
    assert play(Turner(1), mate.GreedyCameraAgent()) == (figures, 0)


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"episodes": 4},
        {"max_episode_steps": 21},
        {"dtype": "float32"},
        {"target_agents": {"greedy": 'greedy{"noise_scale": 0.1}'}},
        {"wrappers": [mate.WrapperSpec(mate.PartialObservation, miss_rate=0.2)]},
        {"conditions": {"default": {"teammates": "naive"}}},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_match_with_other_settings_is_played_anew(change, play):
    common = {"wrappers": [mate.WrapperSpec(mate.PartialObservation, miss_rate=0.1)]}
    assert [play("greedy", **common | own)[1] for own in ({}, change, {})] == [1, 1, 0]


def test_a_match_of_another_version_is_played_anew(play, monkeypatch):
    play("greedy")
    monkeypatch.setattr("mate.evaluation.tournament.checkpoint.__version__", "0.0.1")
    assert play("greedy")[1] == 1


def test_an_agent_is_known_by_its_contents(play, tmp_path):
    torch = pytest.importorskip("torch")
    assert [play(Turner(torch.full([2], turn)))[1] for turn in (1.0, 1.0, 2.0)] == [1, 0, 1]
    assert [play(lambda own, turn=turn: 0 * own[..., :2] + turn)[1] for turn in (1, 1, 2)] == [1, 0, 1]

    file = shutil.copy(SAVED_CAMERAS, tmp_path / "agent.npz")
    assert [play(path)[1] for path in (file, SAVED_CAMERAS)] == [1, 0]
    with np.load(SAVED_CAMERAS) as arrays:
        np.savez(file, **dict(arrays) | {"bias": arrays["bias"] + 1})
    assert play(file)[1] == 1


def test_a_users_class_is_known_in_another_process_until_its_code_is_edited(tmp_path, monkeypatch, capsys):
    flags = "--camera-agents turner:Turner --target-agents greedy --episodes 2 --max-episode-steps 2 --checkpoint kept"
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(Path.cwd())

    def has_played(turn):
        Path("turner.py").write_text(OWN_AGENTS % turn)
        main(["tournament", *flags.split()])
        del sys.modules["turner"]
        return "playing" in capsys.readouterr().err

    Path("turner.py").write_text(OWN_AGENTS % 1)
    subprocess.run([sys.executable, "-m", "mate", "tournament", *flags.split()], capture_output=True, check=True)
    assert [has_played(turn) for turn in (1, 10)] == [False, True]


def test_a_damaged_file_is_played_again(play, tmp_path):
    figures, _ = play("greedy")
    (file,) = tmp_path.glob("kept/*")
    file.write_bytes(file.read_bytes()[:100])
    assert play("greedy") == (figures, 1)


def test_an_agent_with_no_pickle_is_refused(play):
    with pytest.raises(mate.MateError, match=r"the agent Turner has none.*lock"):
        play(Turner(threading.Lock()))
