"""What forks of the original add to it: maps, keys in maps, and their own ways to play a team."""

import json
import subprocess
import sys

import numpy as np
import pytest
import yaml

import mate as modern
import mate.legacy as mate
from mate.legacy.wrappers.single_team import SingleTeamHelper

FORKS_MAP = {
    "energy": {"low": 1, "high": 2.5},
    "reward_scale": 10,
    "camera": {"location": [[0, 0]], "battery": [3, True]},
    "target": {"location": [[300, 0]]},
}


def added_keys(config):
    return config["energy"], config["reward_scale"], config["camera"]["battery"]


@pytest.mark.parametrize(
    ("name", "text", "encoding"),
    [("map.json", yaml.safe_dump(FORKS_MAP), "utf-32"), ("map.yaml", json.dumps(FORKS_MAP, indent="\t"), "utf-8")],
    ids=["yaml", "json"],
)
def test_a_forks_keys_stay_readable(tmp_path, name, text, encoding):
    (path := tmp_path / name).write_text(text, encoding)
    env = mate.make()
    env.load_config(path)
    for config in (env.config, mate.make(config=FORKS_MAP).config, mate.read_config(path)):
        assert added_keys(config) == added_keys(FORKS_MAP)
    assert mate.make(config=path, reward_scale=3).config["reward_scale"] == 3

    env.config["target"]["step_size"] = 15
    env.reset()
    assert env.target_step_size == 15
    assert added_keys(env.config) == added_keys(FORKS_MAP)
    env.load_config("MATE-4v2-9.yaml")
    assert "energy" not in env.config


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ({"max_episode_step": 5}, "did you mean 'max_episode_steps'"),
        ({"target": {"location": [[300, 0]], "Stepsize": 5}}, "did you mean 'step_size'"),
        ({"step_size": 5}, "inside the section target"),
    ],
)
def test_a_misspelt_key_is_refused_beside_a_forks(tmp_path, change, advice):
    (path := tmp_path / "map.yaml").write_text(yaml.safe_dump(FORKS_MAP | change))
    with pytest.raises(modern.MateError, match=rf"map\.yaml.*{advice}"):
        mate.make(config=path)


def test_a_modern_keyword_is_not_taken_for_a_forks_key():
    with pytest.raises(modern.MateError, match="dtype"):
        mate.make(dtype=np.float32)


@pytest.mark.parametrize("name", ["MATE-1v3-0.yaml", "MATE-4v8-9-night.yaml", mate.ASSETS_DIR / "MATE-1v3-0.yaml"])
def test_a_missing_map_points_to_the_forks_own_file(name):
    with pytest.raises(modern.MateError, match="mate/assets folder, pass the file's full path"):
        mate.make(config=name)


class AgainstStatues(SingleTeamHelper):
    def __init__(self, env, team):
        super().__init__(env, team)
        self.action_space = self.teammate_joint_action_space
        self.observation_space = self.teammate_joint_observation_space

    def reset(self, **arguments):
        return super().reset(**arguments)[0]

    def step(self, action):
        observations, rewards, done, infos = super().step((action, np.zeros((self.num_opponents, 2))))
        return observations[0], rewards[0], done, infos[0]


@pytest.mark.parametrize("team", mate.Team)
def test_wrappers_outside_a_users_helper_see_one_team(team):
    env = mate.MoreTrainingInformation(AgainstStatues(mate.make(config="MATE-2v4-0.yaml", max_episode_steps=3), team))
    env = mate.RepeatedRewardIndividualDone(mate.RescaledObservation(env))
    env.reset()
    for is_last in (False, False, True):
        observations, rewards, dones, infos = env.step(env.action_space.sample())
        assert dones == [is_last] * env.num_teammates
        assert rewards == [info["raw_reward"] for info in infos]
        assert len(observations) == len(env.observation_space) == env.num_teammates


def test_a_users_helper_for_one_member_keeps_one_members_space():
    helper = AgainstStatues(mate.make(), mate.Team.CAMERA)
    helper.observation_space = helper.teammate_observation_space
    assert mate.RescaledObservation(helper).observation_space.shape == helper.observation_space.shape


def test_a_log_of_everything_is_spared_the_compilers_trace():
    program = (
        "import logging; logging.basicConfig(level='DEBUG'); import mate.legacy; "
        "print(logging.getLogger('numba.core.ssa').isEnabledFor(logging.DEBUG))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "False"


def test_a_slip_for_an_argument_is_refused_and_a_forks_own_attribute_is_not():
    inner = mate.RandomMessageDropout(mate.make(), 0.1)
    for env in (inner, mate.RelativeCoordinates(inner)):
        with pytest.raises(modern.MateError, match="did you mean dropout_rate"):
            env.dropout_rte = 0.5
        env.dropped = 3
        assert (env.dropout_rate, env.dropped) == (0.1, 3)
