"""What a user overrides, wraps or assigns takes effect, or is refused by name."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mate as modern
import mate.legacy as mate
from mate.legacy.wrappers.single_team import SingleTeamHelper
from tests.legacy.scripts import Chatterbox, OldGymWrapper, training_env

RRID = mate.RepeatedRewardIndividualDone
CAMERA_REWARDS = mate.WrapperSpec(
    mate.AuxiliaryCameraRewards, {"num_tracked": 1, "raw_reward": lambda *a: a[1] + 1}, "max"
)
TARGET_REWARDS = mate.WrapperSpec(mate.AuxiliaryTargetRewards, {"normalized_goal_distance": 1.0, "is_tracked": 2.0})
DROPOUT = mate.WrapperSpec(mate.RandomMessageDropout, 0.5)
STACKS = {
    "both teams": [mate.EnhancedObservation, mate.DiscreteTarget, mate.MoreTrainingInformation, RRID, CAMERA_REWARDS],
    "cameras": [mate.DiscreteCamera, mate.MultiCamera, mate.RelativeCoordinates, mate.RescaledObservation, RRID],
    "targets": [DROPOUT, mate.SharedFieldOfView, mate.DiscreteCamera, mate.MultiTarget, TARGET_REWARDS, RRID],
    "one target": [RRID, mate.SingleTarget, mate.DiscreteTarget, mate.MoreTrainingInformation, TARGET_REWARDS],
}


def assert_alike(first, second):
    if isinstance(first, dict):
        assert first.keys() == second.keys()
        first, second = ([each[key] for key in sorted(each) if key != "messages"] for each in (first, second))
    if isinstance(first, list | tuple):
        assert type(first) is type(second)
        for pair in zip(first, second, strict=True):
            assert_alike(*pair)
    else:
        assert_allclose(first, second, atol=1e-12)


@pytest.mark.parametrize("name", STACKS)
@pytest.mark.parametrize("idle", [OldGymWrapper, gym.Wrapper])
def test_a_users_wrapper_that_does_nothing_may_stand_anywhere(name, idle):
    ours = STACKS[name]
    place = 0 if idle is OldGymWrapper else 2
    envs = [mate.make(wrappers=ours), mate.make(wrappers=[*ours[:place], idle, *ours[place:]])]
    assert envs[0].observation_space == envs[1].observation_space
    for seed in (0, None):
        assert_alike(*(env.reset(seed=seed) for env in envs))
        for _ in range(4):
            action = envs[0].action_space.sample()
            assert_alike(*(env.step(action) for env in envs))


def test_a_subclass_decides_what_both_the_user_and_the_opponents_get():
    seen = []

    class Watcher(mate.TargetAgentBase):
        def act(self, observation, info=None, deterministic=None):
            seen.append(observation[-1])
            return self.DEFAULT_ACTION

    class Marked(mate.MultiAgentTracking):
        def joint_observation(self):
            cameras, targets = super().joint_observation()
            cameras[:, -1], targets[:, -1] = 7, 8
            return cameras, targets

        def step(self, action):
            observations, _, done, infos = super().step(action)
            return observations, (5.0, -5.0), done, infos

    env = mate.AuxiliaryCameraRewards(RRID(mate.MultiCamera(Marked("MATE-4v2-0.yaml"), Watcher())), {"raw_reward": 2})
    assert set(env.reset()[:, -1]) == {7}
    observations, rewards, _, _ = env.step(np.zeros((4, 2)))
    assert (set(observations[:, -1]), rewards, seen) == ({7}, [10.0] * 4, [8, 8])


def test_hooks_of_our_wrappers_are_called():
    class Halved(mate.RelativeCoordinates):
        def observation(self, observation):
            return super().observation(observation) / 2

    class TurnsOnly(mate.DiscreteCamera):
        @staticmethod
        def discrete_action_grid(levels):
            return np.array([[-1.0, 0.0], [1.0, 0.0]])

    class OddSenders(mate.RestrictedCommunicationRange):
        @staticmethod
        def filter(env, message, range_limit):
            return message.sender % 2

    env = mate.RescaledObservation(Halved(mate.MultiCamera(OddSenders(TurnsOnly(mate.make()), 0.0))))
    assert env.reset(seed=0)[0, 0] == 2
    env.send_messages([mate.Message(sender, 0, None, mate.Team.CAMERA) for sender in range(4)])
    before = np.array([camera.orientation for camera in env.cameras])
    infos = env.step([0, 1, 1, 0])[3]
    assert_allclose(mate.normalize_angle([camera.orientation for camera in env.cameras] - before), [-5, 5, 5, -5])
    assert ([message.sender for message in infos[0]["messages"]], env.action_space[0].n) == ([1, 3], 2)
    assert isinstance(env, mate.MessageFilter)


def test_a_method_that_is_patched_in_mid_episode_is_called():
    env = training_env()
    env.reset(seed=0)
    base = env.unwrapped
    base.joint_observation = lambda: (np.zeros((4, 126)), mate.MultiAgentTracking.joint_observation(base)[1])
    assert env.step([0] * 4)[0][0, 0] == 0


def test_opponents_talk_passes_through_a_users_wrapper():
    class Censor(gym.Wrapper):
        def send_messages(self, messages):
            self.env.send_messages([message for message in messages if message.sender == 0])

    env = mate.MultiTarget(Censor(mate.make()), Chatterbox())
    env.reset()
    env.step(np.zeros((8, 2)))
    assert [info["out_communication_edges"] for info in env.opponent_infos] == [4, 0, 0, 0]


def test_the_helper_puts_the_users_team_first():
    env = SingleTeamHelper(mate.make(), mate.Team.TARGET)
    assert [len(part) for part in env.reset()] == [8, 4]
    assert [len(part) for part in env.step((np.zeros((8, 2)), np.zeros((4, 2))))[3]] == [8, 4]


@pytest.mark.parametrize(
    ("base", "name", "arguments"),
    [
        (mate.MultiAgentTracking, "_assign_goals", lambda: ()),
        (mate.MultiAgentTracking, "obstacle_transmittance", lambda: ()),
        (mate.AuxiliaryCameraRewards, "compute_soft_coverage_score", lambda: (mate.make(), {"baseline": 1})),
        (mate.RenderCommunication, "callback", lambda: (mate.make(),)),
    ],
)
def test_what_the_engine_would_ignore_is_refused(base, name, arguments):
    with pytest.raises(modern.MateError, match=f"Mine replaces {name}"):
        type("Mine", (base,), {name: lambda *_: None})(*arguments())
    with pytest.raises(modern.MateError, match=f"replaces {name}|{name} is read-only"):
        setattr(base(*arguments()), name, lambda *_: None)


def test_a_patched_entity_is_refused(monkeypatch):
    env = mate.make()
    with pytest.raises(modern.MateError, match="replaces perceive"):
        env.cameras[0].perceive = lambda other: True
    monkeypatch.setattr(mate.entities.Target, "simulate", lambda self, action: None)
    with pytest.raises(modern.MateError, match="Target replaces simulate"):
        env.reset()


def test_assigned_arguments_hold_from_the_next_step_and_disturb_nothing_else():
    env, twin = training_env(), training_env()
    for each in (env, twin):
        each.reset(seed=0)
    coefficients = env.coefficients
    for baseline in (1.0, 2.0):
        coefficients.update(coverage_rate=0.0, num_tracked=0.0, baseline=baseline)
        assert env.step([0] * 4)[1] == [baseline] * 4
    env.reduction = "sum"
    with pytest.raises(modern.MateError, match="unknown reduction"):
        env.reduction = "median"
    assert (env.step([0] * 4)[1], env.reduction, env.episode_id) == ([8.0] * 4, "sum", 0)
    env.levels = 3  # which is an argument of a wrapper inside
    assert env.action_space[0].n == 9
    assert_array_equal(env.step([0] * 4)[0], [twin.step([0] * 4)[0] for _ in range(4)][-1])
    with pytest.raises(AttributeError, match="action_high is read-only"):
        env.env.env.env.env.env.action_high = np.ones(2)


def test_a_dropout_rate_can_be_assigned():
    env = mate.RandomMessageDropout(mate.make(), 1.0)
    env.reset()
    for rate in (1.0, 0.0, 1.0):
        env.dropout_rate = rate
        env.send_messages(mate.Message(0, 1, None, mate.Team.CAMERA))
        assert len(env.receive_messages((mate.Team.CAMERA, 1))) == 1 - rate


def test_opponents_can_be_inspected_and_replaced():
    env, twin = training_env(), training_env()
    for each in (env, twin):
        each.reset(seed=0)
    assert [agent.goal for agent in env.opponent_agents] == env.target_goals.tolist()
    for _ in range(5):
        assert_alike(env.step([0] * 4), twin.step([0] * 4))

    env = mate.MultiTarget(mate.make(), Chatterbox())
    env.reset(seed=0)
    env.step(np.zeros((8, 2)))
    assert [len(agent.last_requests) for agent in env.opponent_agents] == [4] * 4
    for name, value in [("opponent_agent", Chatterbox(speed=0)), ("opponent_agents", Chatterbox(speed=0).spawn(4))]:
        changed = copy.deepcopy(env)
        setattr(changed, name, value)
        changed.step(np.zeros((8, 2)))
        assert [camera.orientation for camera in changed.cameras] == [camera.orientation for camera in env.cameras]


def test_opponents_get_the_observations_that_are_assigned():
    class Blinding(mate.MultiTarget):
        def step(self, action):
            seen = self.opponent_joint_observation.copy()
            seen[:, 22:] = 0
            self.opponent_joint_observation = seen
            return super().step(action)

    env = Blinding(mate.EnhancedObservation(mate.make()))
    env.reset(seed=0)
    with pytest.raises(ValueError, match="read-only"):
        env.opponent_joint_observation[:] = 0
    for _ in range(2):
        env.step(np.zeros((8, 2)))
    assert [agent.last_observation[22:].any() for agent in env.opponent_agents] == [False] * 4
    with pytest.raises(AttributeError, match="wait in the engine"):
        _ = mate.RelativeCoordinates(mate.ExtraCommunicationDelays(env)).heap


def test_gymnasiums_wrappers_forward_and_take_four_values_under_the_metaclass():
    class Halved(gym.ObservationWrapper, metaclass=mate.WrapperMeta):
        def observation(self, observation):
            return observation / self.num_cameras

    class Constant(gym.RewardWrapper, metaclass=mate.WrapperMeta):
        def reward(self, reward):
            return 1.0

    env = Constant(Halved(mate.MultiCamera(mate.make())))
    assert (env.seed(3), env.reset()[0, 0]) == ([3], 1)
    observations, reward, done, _ = env.step(env.action_space.sample())
    assert (observations[0, 0], reward, done) == (1, 1.0, False)
    assert env.render(mode="rgb_array", window_size=32).shape == (32, 32, 3)
    mate.wrappers.typing.assert_multi_agent_environment(env)
    with pytest.raises(AssertionError, match="both teams"):
        mate.wrappers.typing.assert_base_environment(env)


def test_a_modern_environment_is_refused():
    with pytest.raises(modern.MateError, match="needs an environment from mate"):
        mate.RescaledObservation(modern.make())


@pytest.mark.parametrize(
    "cameras",
    [
        mate.GreedyCameraAgent(),
        mate.HeuristicCameraAgent(),
        mate.MixtureCameraAgent(["greedy", "random"]),
        Chatterbox(),
    ],
)
def test_agents_that_are_asked_for_in_mid_episode_play_on_and_can_be_changed(cameras):
    env, twin = (mate.SingleTarget(mate.make(), mate.NaiveTargetAgent(), cameras) for _ in range(2))
    for each in (env, twin):
        each.reset(seed=0)
    for step in range(12):
        if step == 6:
            teammates, opponents = env.teammate_agents, env.opponent_agents
        assert_alike(env.step([1, 1]), twin.step([1, 1]))

    for agent in (*teammates, *opponents):
        agent.act = lambda observation: np.zeros(2)
    before = [target.location.tolist() for target in env.targets], [camera.orientation for camera in env.cameras]
    env.step([0, 0])
    assert before == ([each.location.tolist() for each in env.targets], [each.orientation for each in env.cameras])
