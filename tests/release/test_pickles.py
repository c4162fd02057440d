"""A pickle goes on correctly, or is refused. These pickles are our own test data, and no user's file."""

import pickle
import shutil

import gymnasium as gym
import pytest

import mate
from tests.machines.processes import ROOT, run
from tests.release.scenarios import DATA


def loaded(name):
    return pickle.loads((DATA / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", ["single", "vector", "parallel", "states", "trajectory"])
def test_the_first_releases_pickles_of_raw_memory_are_refused_with_advice(name):
    with pytest.raises(mate.MateError, match=r"another version .*get_states"):
        loaded(name)


def test_its_pickles_of_plain_settings_go_on():
    env = gym.make(loaded("spec"))
    assert env.config == mate.Config("1v1-0")
    assert loaded("config") == mate.Config("1v1-0", max_episode_steps=3)
    observations, _ = env.reset(seed=0)
    actions = []
    for agent in (loaded("agent"), mate.GreedyCameraAgent(seed=0)):
        agent.reset(observations[0])
        actions.append(agent.act(observations[0]).tolist())
    assert actions[0] == actions[1]


LOAD = """
import pathlib, pickle, mate
for path in sorted(pathlib.Path().glob("*.pickle")):
    try:
        pickle.loads(path.read_bytes())
    except mate.MateError as error:
        print(path.stem, "another version" in str(error))
"""


def test_a_pickle_is_refused_once_a_world_has_another_field(tmp_path):
    env = mate.MultiCamera(mate.make("MATE-1v1-0-v0"))
    env.reset(seed=0)
    states = env.get_states()
    for name, value in {"env": env, "states": states, "aec": mate.env()}.items():
        (tmp_path / f"{name}.pickle").write_bytes(pickle.dumps(value))
    shutil.copytree(ROOT / "mate", tmp_path / "mate")
    records = tmp_path / "mate" / "core" / "records.py"
    records.write_bytes(records.read_bytes().replace(b'("step", "i8"),', b'("step", "i8"), ("weather", "f8"),'))
    assert run(LOAD, tmp_path).splitlines() == ["aec True", "env True", "states True"]
