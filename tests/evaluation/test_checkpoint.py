"""A tournament's checkpoint: what is played again, and what is not."""

import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import mate
from mate.cli import main
from mate.evaluation.tournament.checkpoint import read_match

SAVED_CAMERAS = Path(__file__).parents[1] / "agents" / "data" / "camera-version-1.npz"
BRIEF = {"target_agents": ["greedy"], "config": "2v4-9", "episodes": 3, "max_episode_steps": 20}
OWN_AGENTS = """
import mate

WORDS = {"set", "of", "some", "words"}

class Turner(mate.CameraAgentBase):
    def __init__(self, settings):
        super().__init__()

    def act(self, observation, info=None, deterministic=None):
        from lab.control import TURN
        return [TURN * ("set" in WORDS), 0]
"""


class Turner:
    def __init__(self, turn):
        self.turn = turn

    def __call__(self, observations):
        print("playing", len(observations))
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


def test_a_second_call_plays_only_what_is_missing_and_two_episodes_of_a_users_agent(play, capsys):
    def ctrl_c(observations):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        play(Turner(1), ctrl_c)
    assert set(capsys.readouterr().out.splitlines()) == {"playing 3"}
    figures, written = play(Turner(1), "greedy")
    assert (written, set(capsys.readouterr().out.splitlines())) == (1, {"playing 2"})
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


def test_a_users_class_is_reused_in_another_process_until_a_file_of_its_changes(tmp_path, monkeypatch, capsys):
    agent = 'lab/agent.py:Turner{"settings": "settings.txt"}'
    flags = "tournament --target-agents greedy --episodes 2 --max-episode-steps 2 --checkpoint kept --camera-agents"
    monkeypatch.chdir(tmp_path)
    Path("lab").mkdir()
    files = {"lab/__init__.py": "", "lab/agent.py": OWN_AGENTS, "lab/control.py": "from . import units\nTURN = 1"}
    for name, text in (files | dict.fromkeys(["lab/units.py", "lab/unrelated.py", "settings.txt"], "")).items():
        Path(name).write_text(text)
    subprocess.run([sys.executable, "-m", "mate", *flags.split(), agent], capture_output=True, check=True)

    def said_after_editing(name):
        Path(name).write_text(Path(name).read_text() + "\n# This changes no episode that is replayed.")
        main([*flags.split(), agent])
        return capsys.readouterr().err

    assert said_after_editing("lab/unrelated.py") == ""
    for name in ("lab/agent.py", "lab/units.py", "settings.txt"):
        assert f"{Path(name)} has changed" in said_after_editing(name)


@pytest.mark.parametrize("role", ["agent", "made class", "wrapper", "task"])
def test_a_change_that_only_play_can_show_is_found(role, play, monkeypatch, capsys):
    """It is too small to change a metric of the episodes that are replayed."""

    def turning(observations):
        return 0 * observations[..., :2] + float(os.environ["TURN"])

    class Turned(mate.Task if role == "task" else mate.Wrapper):
        def action(self, states, actions):
            return turning(actions)

    if role == "task":
        mate.register_task("Turned-v0")(Turned)
    made = type("Made", (mate.CameraAgentBase,), {"act": lambda self, observation, *_: turning(observation)})
    cameras = {"agent": turning, "made class": made}.get(role, "naive")
    arguments = {"wrapper": {"wrappers": [Turned]}, "task": {"config": "Turned-v0"}}.get(role, {})
    written = []
    for turn in ("1", "1", "1.00001"):
        monkeypatch.setenv("TURN", turn)
        written.append(play(cameras, **arguments)[1])
    assert written == [1, 0, 1]
    assert "an episode came out differently" in capsys.readouterr().err


def test_a_replaced_method_of_a_built_in_class_is_found(play, monkeypatch):
    before, _ = play("greedy")
    monkeypatch.setattr(mate.GreedyCameraAgent, "act", lambda *_, **__: np.zeros(2))
    assert play("greedy")[0] != before


def test_an_agent_with_no_pickle_is_reused_and_its_episodes_are_recorded_once(play, tmp_path):
    agent, recorder = Turner(1), mate.WrapperSpec(mate.RecordTrajectory, tmp_path / "episodes")
    agent.lock = threading.Lock()
    assert [play(agent, wrappers=[recorder])[1] for _ in range(2)] == [1, 0]
    assert len(list(tmp_path.glob("episodes/*.npz"))) == 3


def test_a_damaged_file_is_played_again(play, tmp_path, capsys):
    figures, _ = play("greedy")
    (file,) = tmp_path.glob("kept/*")
    file.write_bytes(file.read_bytes()[:100])
    assert play("greedy") == (figures, 1)
    assert file.name in capsys.readouterr().err


@pytest.mark.parametrize("version", [1, 2])
def test_the_files_of_every_version_open(version):
    scores, _ = read_match(Path(__file__).with_name("data") / f"match-version-{version}.npz", 3)
    assert (scores["coverage_rate"].mean(), scores["target_reward"].sum()) == pytest.approx((109 / 240, -109))


class Tabled(mate.Wrapper):
    tables = ("weights.txt",)


class Loader(mate.Policy):
    def __init__(self, path):
        self.path = path

    def act(self, observations, context):
        return 0 * observations[..., :2]


@pytest.mark.parametrize("given", [{"wrappers": [Tabled]}, {"camera_agents": [Loader(Path("weights.txt"))]}])
def test_a_file_that_a_parameter_names_counts_even_if_no_replay_shows_it(given, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    arguments = {"camera_agents": ["random"], "target_agents": ["random"], "episodes": 2, "max_episode_steps": 2}
    for weights, has_changed in (("1", False), ("1", False), ("2", True)):
        Path("weights.txt").write_text(weights)
        mate.run_tournament(**arguments | given, checkpoint="kept")
        assert ("weights.txt has changed" in capsys.readouterr().err) == has_changed
