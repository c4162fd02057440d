"""Agents for the original play in both interfaces, by hand and on the command line."""

import copy
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

import mate as modern
import mate.legacy as mate
from mate.agents.runners.factory import make_runner
from mate.agents.runners.objects import ObjectRunner
from tests.legacy.scripts import Chatterbox, OldGymWrapper, ShakyGreedy


class ModernSpinner(modern.CameraAgentBase):
    def act(self, observation):
        return [self.np_random.integers(5), 0]


def drive(module, env, cameras, targets, observations):
    """Both teams, driven by hand. Returns the last observations."""
    teams = cameras.spawn(env.num_cameras), targets.spawn(env.num_targets)
    for team, joint_observation in zip(teams, observations, strict=True):
        module.group_reset(team, joint_observation)
    infos = None, None
    for _ in range(15):
        actions = [module.group_step(env, *each) for each in zip(teams, observations, infos, strict=True)]
        observations, *_, last = env.step(actions)
        infos = last if module is mate else infos
    return observations


@pytest.mark.parametrize("kind", ["Random", "Naive", "Greedy", "Heuristic", "Mixture"])
def test_built_in_agents_are_the_modern_ones_and_run_compiled(kind):
    def agents(module):
        arguments = [["greedy", "random"]] if kind == "Mixture" else []
        return [getattr(module, f"{kind}{team}Agent")(*arguments, seed=1) for team in ("Camera", "Target")]

    old, new = mate.make("MATE-2v4-9-v0"), modern.make("MATE-2v4-9-v0")
    for agent, base in zip(agents(mate), (mate.CameraAgentBase, mate.TargetAgentBase), strict=True):
        assert isinstance(agent, base)
        assert 0 <= agent.np_random.randint(3) < 3
        assert not isinstance(make_runner(new._game, agent.TEAM, agent), ObjectRunner)
    assert_equal(
        drive(mate, OldGymWrapper(old), *agents(mate), old.reset(seed=0)),
        drive(modern, new, *agents(modern), new.reset(seed=0)[0]),
    )


@pytest.mark.parametrize("kind", [Chatterbox, ShakyGreedy, ModernSpinner])
def test_own_agents_play_alike_in_both_interfaces(kind):
    envs = [mate.MultiTarget(mate.make(), camera_agent=agent) for agent in (kind(seed=0), mate.GreedyCameraAgent())]
    envs.append(modern.MultiTarget(modern.make(), camera_agent=kind(seed=0)))
    for env in envs:
        env.reset(seed=0)
        for _ in range(10):
            env.step(np.ones((8, 2)))
    assert_equal(envs[0].state(), envs[2].state())
    assert not np.array_equal(envs[0].state(), envs[1].state())


def test_talk_passes_through_a_users_wrapper():
    class Logger(OldGymWrapper):
        sent = 0

        def send_messages(self, messages):
            self.sent += len(messages)
            self.env.send_messages(messages)

    plain, logged = mate.make(), Logger(mate.make())
    ends = [drive(mate, env, Chatterbox(0), mate.NaiveTargetAgent(0), env.reset(seed=0)) for env in (plain, logged)]
    assert_equal(*ends)
    assert logged.sent == 4 * 15
    assert_equal(logged.camera_total_communication_edges, np.full((4, 4), 15))


def test_a_step_in_parts():
    env = mate.MultiCamera(mate.make())
    cameras, observations = Chatterbox(seed=0).spawn(4), env.reset()
    mate.group_reset(cameras, observations)
    mate.group_observe(cameras, observations)
    mate.group_communicate(env, cameras)
    assert [len(camera.last_requests) for camera in cameras] == [4] * 4
    assert len({action[0] for action in mate.group_act(cameras, observations)}) == 1


def test_np_random_is_a_random_state_that_can_be_seeded_and_copied():
    generator = mate.GreedyTargetAgent(seed=3).np_random
    assert isinstance(generator, np.random.RandomState)
    first = generator.randn()  # this keeps a second normal number in reserve
    twin, state = copy.deepcopy(generator), generator.get_state()
    following = generator.randn(3)
    assert_equal(twin.randn(3), following)
    twin.set_state(state)
    assert_equal(twin.randn(3), following)
    generator.randn()
    generator.seed(3)
    assert generator.randn() == first


def test_an_agent_converts_its_own_observation():
    env, agent = mate.make(), mate.GreedyTargetAgent()
    observation = env.reset(seed=0)[1][2]
    agent.reset(observation)
    expected = mate.RescaledObservation(mate.RelativeCoordinates(env)).reset(seed=0)[1][2]
    assert_allclose(agent.rescale_observation(agent.convert_coordinates(observation)), expected, atol=1e-12)
    assert_equal(agent.split_observation(observation)[1], env.targets[2].state(private=True))


def test_evaluate_takes_a_class_for_the_original():
    command = [sys.executable, "-m", "mate.evaluate", "--no-render", "--config", mate.ASSETS_DIR / "MATE-2v2-0.yaml"]
    command += ["--camera-agent", "tests.legacy.scripts:Chatterbox", "--camera-kwargs", '{"speed": 2}', "--json"]
    command += ["--target-agent", "mate.legacy:GreedyTargetAgent", "--episodes", "2", "--max-episode-steps", "30"]
    figures = json.loads(subprocess.check_output(command, cwd=Path(__file__).parents[2]))
    expected = modern.run_match("MATE-2v2-0", Chatterbox(speed=2), "greedy", episodes=2, max_episode_steps=30)
    assert figures["coverage_rate"]["mean"] == expected.coverage_rate.mean


def test_an_opponent_finds_its_message_counts_in_its_info():
    infos = []

    class Herald(mate.TargetAgentBase):
        def send_requests(self):
            return [self.pack_message("news")] if self.index == 0 else []

        def act(self, observation, info=None, deterministic=None):
            infos.append(info)
            return self.DEFAULT_ACTION

    env = mate.MultiCamera(mate.make("MATE-1v2-0-v0"), Herald())
    env.reset()
    for _ in range(2):
        env.step(env.action_space.sample())
    counts = [(info["out_communication_edges"], info["in_communication_edges"]) for info in infos]
    assert counts == [(0, 0), (0, 0), (2, 1), (0, 1)]


@pytest.mark.parametrize("module", ["mate", "mate.agents", "mate.agents.greedy"])
def test_built_in_agents_are_found_in_the_modules_of_the_original(module):
    results = [
        modern.run_match("2v4-0", name, "greedy", episodes=2, max_episode_steps=30)
        for name in ("greedy", f"{module}:GreedyCameraAgent")
    ]
    assert_equal(*(result.coverage_rate.values for result in results))
