"""Agents, wrappers and tasks that are named as ``path/to/file.py:Name``."""

import json
import multiprocessing
import pickle
import shlex
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest

import mate
from mate.cli import main

BRIEF = {"config": "2v4-9", "episodes": 2, "max_episode_steps": 30}
AGENT = """
import dataclasses
import mate
{imports}

@dataclasses.dataclass
class Turner:
    more: "float" = 0.0

    def __call__(self, observations):
        return 0 * observations[..., :2] + [helper.TURN + self.more, 0]

def lazy(observations):
    from helper import TURN
    return 0 * observations[..., :2] + [TURN, 0]

class Turned(mate.Wrapper):
    def action(self, states, actions):
        return 0 * actions + [helper.TURN, 0]
"""
TASK = "import mate\n@mate.register_task('Filed-v0')\nclass Filed(mate.Task):\n    max_episode_steps = {}\n"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(path, turn, imports="import helper"):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(AGENT.format(imports=imports))
    Path(path).with_name("helper.py").write_text(f"TURN = {turn}")


def coverage(agent, **arguments):
    return mate.run_match(camera_agent=agent, **BRIEF | arguments).coverage_rate.mean


def turning(by):
    return coverage(lambda observations: 0 * observations[..., :2] + [by, 0])


def test_folders_with_the_same_file_names_are_kept_apart():
    write("a/agent.py", 1)
    write("b c=1/agent.py", -4)
    for name in ("Turner", "lazy"):
        results = mate.run_tournament([f"one=a/agent.py:{name}", f"b c=1/agent.py:{name}"], ["greedy"], **BRIEF)
        assert [own["coverage_rate"] for own in results.to_records()] == [turning(1), turning(-4)]
    assert turning(1) != turning(-4)
    assert coverage('a/agent.py:Turner{"more": 2}') == turning(3)
    assert coverage("greedy", wrappers=["b c=1/agent.py:Turned"]) == turning(-4)
    assert "helper" not in sys.modules


@pytest.mark.parametrize(
    ("path", "imports"),
    [
        ("lab/agent.v2.py", "import helper"),
        ("lab/my-agent.py", "from . import helper"),
        ("src/pkg/sub/agent.py", "from pkg.sub import helper"),
        ("src/pkg/sub/agent.py", "from ..sub import helper"),
        ("src/pkg/sub/__init__.py", "import pkg.sub.helper as helper"),
    ],
)
def test_a_file_imports_its_neighbours_in_any_style(path, imports):
    Path("src/pkg/sub").mkdir(parents=True)
    for package in ("src/pkg", "src/pkg/sub"):
        Path(package, "__init__.py").touch()
    write(path, 2, imports)
    assert coverage(f"{path}:Turner") == turning(2)


def test_an_edited_file_is_read_again():
    for turn in (1, 5):
        write("agent.py", turn)
        assert coverage("agent.py:Turner") == turning(turn)


def test_workers_need_no_files_and_a_pickle_finds_them_from_anywhere():
    write("a/agent.py", 1)
    write("b/agent.py", -4)
    check = "import mate, pickle, sys; assert pickle.load(sys.stdin.buffer).more == 7"
    agent = pickle.dumps(mate.load_agent('a/agent.py:Turner{"more": 7}', "camera"))
    subprocess.run([sys.executable, "-c", check], input=agent, cwd="b", check=True)

    agents = [mate.load_agent(f"{folder}/agent.py:Turner", "camera") for folder in "ab"]
    for folder in "ab":
        Path(folder).rename(f"gone-{folder}")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert [coverage(agent, executor=executor) for agent in agents] == [turning(1), turning(-4)]


def test_a_task_is_that_of_the_file_that_is_named():
    for folder, steps in (("a", 3), ("b", 4)):
        Path(folder).mkdir()
        Path(folder, "task.py").write_text(TASK.format(steps))
        assert mate.run_match(f"{folder}/task.py:Filed-v0", episodes=1).length.mean == steps
    with pytest.raises(mate.MateError, match="another folder"):
        mate.run_match("a/task.py:Filed-v0", episodes=1)


def test_a_conditions_file_names_a_file_beside_it_only_if_that_is_asked_for(capsys):
    write("suite/agent.py", 2)
    write("agent.py", 5)
    Path("suite/c.yaml").write_text("one: {wrappers: ['agent.py:Turned']}")
    flags = "tournament --conditions suite/c.yaml --camera-agents greedy --target-agents greedy --json --config 2v4-9"
    command = [*flags.split(), "--episodes", "2", "--max-episode-steps", "30"]
    with pytest.raises(SystemExit, match="2"):
        main([*command, "--import", "agent.py"])
    advice = capsys.readouterr().err.partition("give mate tournament ")[2].partition(", or in Python")[0]
    main([*command, *shlex.split(advice)])
    assert json.loads(capsys.readouterr().out)["matches"][0]["coverage_rate"]["mean"] == turning(2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"camera_agent": "agent.py"}, "as in agent.py:Name"),
        ({"camera_agent": "agent.py:Turnr"}, "did you mean 'Turner'"),
        ({"camera_agent": "lost/agent.py:Turner"}, "there is no file"),
        ({"wrappers": ["agent.py"]}, "as in agent.py:Name"),
        ({"wrappers": ["mate:GreedyCameraAgent"]}, "is an agent, not a wrapper"),
        ({"wrappers": ["RandomMessageDropout(0.5)"]}, 'RandomMessageDropout{"dropout_rate": 0.5}'),
    ],
)
def test_a_wrong_name_gets_the_form_that_works(arguments, cause):
    write("agent.py", 1)
    with pytest.raises(mate.MateError, match=cause):
        mate.run_match(**BRIEF | arguments)


def test_make_says_how_to_get_a_task_from_a_file():
    with pytest.raises(mate.MateError, match=r"import 'lab/tasks.py' yourself.* pass 'Escort-v0'"):
        mate.make("lab/tasks.py:Escort-v0")
