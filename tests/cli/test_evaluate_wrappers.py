"""The flags of ``mate evaluate`` that put wrappers on the match."""

import json
import shlex
from pathlib import Path

import pytest

import mate
from mate import WrapperSpec
from mate.cli import main
from tests.forks import python

SHORT = "--episodes 6 --max-episode-steps 300 --json"
OWN_AGENT = """
import mate

class Counter(mate.CameraAgentBase):
    def __init__(self, turn, seed=None):
        super().__init__(seed)
        self.turn = turn

    def act(self, observation, info=None, deterministic=None):
        print("sees", sum(self.get_all_opponent_states(observation)[1]))
        return [self.turn, 0.0]
"""


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def evaluate(capsys):
    def run(flags):
        main(["evaluate", *shlex.split(f"{SHORT} {flags}")])
        return json.loads(capsys.readouterr().out)

    return run


def figures(printed):
    return [printed[name]["mean"] for name in ("coverage_rate", "target_reward", "length")]


@pytest.mark.parametrize(
    ("flags", "wrappers"),
    [
        ("--enhanced-observation", [mate.EnhancedObservation]),
        ("--enhanced-observation Camera", [WrapperSpec(mate.EnhancedObservation, "camera")]),
        ("--shared-field-of-view camera", [WrapperSpec(mate.SharedFieldOfView, "camera")]),
        ("--no-communication", [mate.NoCommunication]),
        ("--camera-discrete-levels 3", [WrapperSpec(mate.DiscreteCamera, 3)]),
        ("--target-discrete-levels 7", [WrapperSpec(mate.DiscreteTarget, 7)]),
        ("--no-communication --target-discrete-levels 5", [mate.NoCommunication, mate.DiscreteTarget]),
        (
            """--wrapper EnhancedObservation --wrapper 'mate:PartialObservation {"miss_rate": 0.5}'""",
            [mate.EnhancedObservation, WrapperSpec(mate.PartialObservation, miss_rate=0.5)],
        ),
    ],
)
def test_a_flag_is_its_wrapper(evaluate, flags, wrappers):
    result = mate.run_match("4v8-9", episodes=6, wrappers=wrappers, max_episode_steps=300, num_cargoes_per_target=4)
    Path("map.json").write_text(json.dumps(mate.Config("4v8-9", num_cargoes_per_target=4).to_dict()))

    printed = figures(evaluate(f"--config map.json {flags}"))

    assert printed == [result.coverage_rate.mean, result.target_reward.mean, result.length.mean]
    assert printed != figures(evaluate("--config map.json"))


def test_none_changes_nothing_and_the_settings_say_what_was_asked(evaluate):
    printed = evaluate("--enhanced-observation none --no-communication none")

    assert figures(printed) == figures(evaluate(""))
    assert evaluate("--shared-field-of-view")["settings"]["shared_field_of_view"] == "both"


def test_a_map_with_no_cameras_ignores_what_is_said_of_them(evaluate):
    def navigate(flags):
        return figures(evaluate(f"--config Navigation {flags}"))

    every_flag = "--enhanced-observation {0} --shared-field-of-view {0} --no-communication {0}"
    assert navigate(every_flag.format("camera") + " --camera-discrete-levels 5") == navigate("")
    assert navigate(every_flag.format("both")) == navigate(every_flag.format("target"))
    assert navigate("--target-discrete-levels 3") != navigate("")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--camera-discrete-levels 4", "levels must be odd"),
        ("--target-discrete-levels 0", "levels must be a whole number from 3"),
        ("--target-discrete-levels many", "invalid int value"),
        ("--no-communication cameras", "invalid choice: 'cameras'"),
        ("--wrapper NoComunication", "did you mean 'NoCommunication'"),
        ("--wrapper FrameSkip", "frame_skip"),
        ("--wrapper FrameSkip{5}", "JSON object"),
        ("--wrapper nowhere:Jitter", "No module named 'nowhere'"),
    ],
)
def test_a_bad_value_gets_one_line(evaluate, capsys, flags, cause):
    with pytest.raises(SystemExit, match="2"):
        evaluate(flags)
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_a_class_in_the_current_folder_plays_under_the_flags():
    Path("mine.py").write_text(OWN_AGENT)
    flags = """--camera-agent mine:Counter --camera-kwargs '{"turn": 4.0}' --enhanced-observation camera
        --camera-discrete-levels 3 --episodes 2 --max-episode-steps 5 --json"""

    done = python("-m", "mate", "evaluate", *shlex.split(flags))
    assert json.loads(done.stdout)["length"]["mean"] == 5
    assert done.stderr.splitlines() == ["sees 8"] * (2 * 4 * 5)
