"""Agents for the original play in both interfaces, by hand and on the command line."""

import copy
import json
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

import mate as modern
import mate.legacy as mate
from mate.agents.runners.factory import make_runner
from mate.agents.runners.objects import ObjectRunner
from mate.legacy.evaluate import evaluate, load_entry, main
from tests.forks import output_of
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
    mate.group_reset(iter(cameras), iter(observations))
    mate.group_observe(dict(enumerate(cameras)).values(), observations)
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
    command = ["-m", "mate.evaluate", "--no-render", "--config", mate.ASSETS_DIR / "MATE-2v2-0.yaml"]
    command += ["--camera-agent", "tests.legacy.scripts:Chatterbox", "--camera-kwargs", '{"speed": 2}', "--json"]
    command += ["--target-agent", "mate.legacy:GreedyTargetAgent", "--episodes", "2", "--max-episode-steps", "30"]
    figures = json.loads(output_of(*command))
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


def started(agent, member=0, seed=0):
    observation = mate.EnhancedObservation(mate.make()).reset(seed=seed)[agent.TEAM][member]
    agent.reset(observation)
    return agent, observation


def test_a_greedy_cameras_memory_is_read_and_written():
    agent, observation = started(mate.GreedyCameraAgent(seed=0, filterout_beyond_range=False))
    assert agent.episode_step == -1
    agent.observe(observation)
    targets, _ = agent.get_all_opponent_states(observation)
    assert_equal([state.state for state in agent.memory], [state.state for state in targets])
    assert (agent.time2forget.tolist(), agent.never_loaded.any(), agent.episode_step) == ([25] * 8, False, 0)
    assert_equal(agent.act(observation), agent.act_from_target_states(targets))

    agent.observe(observation)
    for sign in (1, -1):
        offset = mate.Vector2D(norm=300, angle=agent.state.orientation + 2 * sign)
        agent.memory[5] = mate.TargetStatePublic([*(agent.state.location + offset.vector), 500, 1], 5)
        agent.process_messages = lambda *_: None
        agent.time2forget[:5] = agent.time2forget[6:] = 0
        assert agent.act(observation)[0] == pytest.approx(2 * sign) == agent.prev_action[0]


def test_hooks_steer_the_greedy_agents():
    class Homebody(mate.GreedyTargetAgent):
        goal_location = property(lambda self: np.array([30.0, 40.0]))

    class Counter(mate.GreedyCameraAgent):
        def act_from_target_states(self, target_states):
            return np.array([len(target_states), 0.0])

    class Forgetful(Counter):
        def process_messages(self, observation, messages):
            super().process_messages(observation, messages)
            self.time2forget[3:] = 0

    class Blinkered(Counter):
        def get_opponent_state(self, observation, index):
            return super().get_opponent_state(observation, index)[0], index < 2

    class OneEyed(Counter):
        def check_inputs(self, observation, info=None):
            state, observation, *rest = super().check_inputs(observation, info)
            return state, np.concatenate([observation[:27], np.zeros(99)]), *rest

    for kind, count in [(Counter, 8), (Forgetful, 3), (Blinkered, 2), (OneEyed, 1)]:
        agent, observation = started(kind(filterout_beyond_range=False))
        agent.observe(observation)
        assert agent.act(observation).tolist() == [count, 0]

    env = mate.MultiCamera(mate.make("MATE-4v2-0-v0"), Homebody(noise_scale=0.0))
    env.reset(seed=0)
    for _ in range(50):
        env.step(np.zeros((4, 2)))
    assert_allclose([target.location for target in env.targets], [[30, 40]] * 2)


def test_a_targets_own_goal_bits_are_integers():
    _, observations = mate.make("MATE-4v8-9-v0").reset()
    (agent := mate.GreedyTargetAgent()).reset(observations[0])
    assert isinstance(agent.state, mate.TargetStatePrivate)
    assert agent.state.copy().goal_bits.dtype == np.int64
    assert agent.state.goal_bits.tolist() == observations[0, 19:23].tolist()


def test_a_targets_goal_is_read_and_written():
    naive, observation = started(mate.NaiveTargetAgent(seed=0, noise_scale=0.0))
    first = naive.goal
    naive.act(observation)
    assert naive.goal == first
    for goal in range(4):
        naive.goal, naive.prev_noise = goal, np.zeros(2)
        assert_equal(np.sign(naive.act(observation)), np.sign(mate.WAREHOUSES[goal]))

    greedy = mate.GreedyTargetAgent(seed=0)
    greedy.reset(observation := mate.make(targets_start_with_cargoes=False).reset(seed=0)[1][0])
    assert (greedy.goal, greedy.non_empty_warehouses) == (None, {0, 1, 2, 3})
    greedy.non_empty_warehouses &= {2}
    greedy.act(observation)
    assert (greedy.goal, greedy.goal_location.tolist()) == (2, [-925, -925])


def test_a_subclass_may_have_its_own_use_for_a_name():
    class Logger(mate.GreedyCameraAgent):
        def act(self, observation, info=None, deterministic=None):
            self.memory.append(super().act(observation, info, deterministic))
            return self.memory[-1]

    agent = Logger()
    agent.memory = []
    _, observation = started(agent)
    assert_equal([agent.act(observation) for _ in range(3)], agent.memory)


def test_hooks_that_a_compiled_agent_would_skip_are_refused():
    patched = mate.GreedyCameraAgent()
    patched.act_from_target_states = lambda states: np.zeros(2)
    planner = type("Mine", (mate.HeuristicCameraAgent,), {"get_joint_goal_state": lambda *_: {}})()
    for agent, name in [(patched, "act_from_target_states"), (planner, "get_joint_goal_state")]:
        with pytest.raises(modern.MateError, match=f"replaces {name}"):
            mate.MultiTarget(mate.make(), agent).reset()


def test_the_heuristic_camera_plans_for_states_that_it_is_given():
    agent, observation = started(mate.HeuristicCameraAgent(seed=0))
    target = mate.TargetStatePublic([*(agent.state.location - (0, 300)), 500, 1], 0)
    poses = agent.get_joint_goal_state([agent.state], [target])
    assert (poses[0][0], poses[1]) == (pytest.approx(-90, abs=10), (None, None))
    with pytest.raises(IndexError):
        agent.get_opponent_state(observation, 8)


def test_classes_from_the_modern_package_pass_for_the_originals():
    assert issubclass(modern.GreedyCameraAgent, mate.CameraAgentBase)
    assert isinstance(modern.HeuristicTargetAgent(), mate.GreedyTargetAgent)
    assert not issubclass(modern.GreedyCameraAgent, mate.TargetAgentBase | mate.NaiveCameraAgent | ShakyGreedy)
    assert load_entry("mate.agents:NaiveTargetAgent") is mate.NaiveTargetAgent


def test_evaluate_plays_an_episode():
    env = mate.MultiTarget(mate.make("MATE-2v2-0-v0", max_episode_steps=150))
    env.seed(0)
    status = evaluate(env, mate.GreedyTargetAgent(seed=0).spawn(2))
    assert (status["Step"], status["Step / Cargo"]) == (150, 150 / env.num_delivered_cargoes)
    assert status["Target Episode Reward"] == env.target_team_episode_reward


def test_the_command_takes_the_originals_name_for_the_default_map(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["evaluate", "--cfg", "MATE.yaml", "--episodes", "1", "--max-episode-steps", "2"])
    main()
    assert capsys.readouterr().out.startswith("MultiAgentTracking(4v8, 9)")


def test_the_assets_command_prints_their_folder(capsys):
    for module in ("mate.assets", "mate.legacy.assets"):
        runpy.run_path(Path(modern.__file__).parents[1] / module.replace(".", "/") / "__main__.py", run_name="__main__")
        assert Path(capsys.readouterr().out.strip()) == mate.ASSETS_DIR


def first_observation(team):
    return mate.make("MATE-4v2-0-v0").reset(seed=0)[team][0]


def moves_of(agent, observation, steps):
    return {tuple(agent.observe(observation) or agent.act(observation)) for _ in range(steps)}


@pytest.mark.parametrize("name", ["RandomCamera", "NaiveCamera", "GreedyCamera", "NaiveTarget", "HeuristicTarget"])
def test_a_built_in_agent_refuses_another_action_space(name):
    agent = getattr(mate, f"{name}Agent")()
    agent.reset(observation := first_observation(agent.TEAM))
    agent.action_space = copy.deepcopy(agent.action_space)
    agent.act(observation)
    agent.action_space.high[:] = 0.1
    with pytest.raises(ValueError, match="action_space"):
        agent.act(observation)


def test_a_built_in_agents_settings_and_seed_hold_at_once():
    agent = mate.RandomCameraAgent(seed=0)
    agent.reset(observation := first_observation(agent.TEAM))
    assert len(moves_of(agent, observation, 3)) == 1
    agent.frame_skip = 1
    agent.seed(5)
    assert len(moves := moves_of(agent, observation, 3)) == 3
    agent.seed(5)
    assert moves_of(agent, observation, 3) == moves

    agent = mate.GreedyTargetAgent(seed=0)
    agent.reset(observation := first_observation(agent.TEAM))
    agent.noise_scale, agent.prev_noise = 0.0, np.zeros(2)
    assert len(moves_of(agent, observation, 20)) == 1


def test_an_opponent_is_written_as_for_the_original():
    rewards = []

    class Opponent(mate.TargetAgentBase):
        num_opponents = property(lambda self: self.num_cameras)

        def act(self, observation, info=None, deterministic=None):
            rewards.append(info["raw_reward"] if info else None)
            return np.ones((1, 2))

    env = mate.MultiCamera(mate.make("MATE-1v1-0-v0"), Opponent())
    for _ in range(2):
        env.reset(seed=0)
        outcomes = [env.step(np.zeros((1, 2))) for _ in range(2)]
        assert rewards[-2:] == [None, -outcomes[0][1]]
    assert env.opponent_agents[0].num_opponents == 1
