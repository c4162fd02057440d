"""What a policy is given, where it plays, and what is refused."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest

import mate
from mate import WrapperSpec as Spec

MAP = "MATE-4v8-9-v0"


def still(observations):
    return np.zeros((*observations.shape[:2], 2))


def policy_with(act, **attributes):
    return type("Mine", (mate.Policy,), {"act": staticmethod(act), **attributes})()


def targets_against(cameras, worlds=3, **settings):
    envs = mate.MultiTarget(mate.make_vec(MAP, worlds, **settings), cameras)
    envs.reset(seed=0)
    return envs


def play(envs, steps):
    for _ in range(steps):
        envs.step(np.zeros(envs.action_space.shape))
    return envs.state()


class Wanderer(mate.Policy):
    frame_skip = 3
    memory = {"turn": np.zeros(2, "float32")}  # noqa: RUF012

    def act(self, observations, context):
        context.memory["turn"][:] += context.rng.normal(shape=(len(context.members), 2))
        return context.memory["turn"] + context.exchange(context.memory["turn"])[0].sum(axis=2)


def test_only_the_worlds_that_are_due_decide_and_memory_starts_afresh():
    calls = []

    def act(observations, context):
        calls.append(context.memory["count"][:, 0].tolist())
        context.memory["count"] += 1
        return still(observations)

    envs = targets_against(policy_with(act, frame_skip=3, memory={"count": 7}))
    play(envs, 4)
    envs.reset(options={"reset_mask": np.array([False, True, False])})
    play(envs, 4)
    assert calls == [[7, 7, 7], [8, 8, 8], [7], [9, 9], [8]]


def test_the_opponent_has_the_plain_game_in_every_step():
    def opponent(observations):
        seen.append((observations.dtype, observations[0, 0, 4]))
        return still(observations)

    seen = []
    cameras = mate.Policy(still, [mate.RescaledObservation], frame_skip=5, dtype="float32")
    mate.run_match(None, cameras, opponent, episodes=1, max_episode_steps=7)
    assert seen[:7] == [(np.float64, 925)] * 7


def test_a_world_plays_as_it_would_alone():
    env = mate.MultiTarget(mate.make(MAP), Wanderer)
    env.reset(seed=2)
    batch = play(targets_against(Wanderer), 10)
    np.testing.assert_array_equal(play(env, 10), batch[2])
    assert (batch != play(targets_against(still), 10)).any()


def test_an_executor_gives_the_same_scores_and_the_channel_matters():
    def coverage(**settings):
        return np.asarray(
            mate.run_match(None, Wanderer(), "greedy", 16, max_episode_steps=20, **settings).coverage_rate
        )

    with ThreadPoolExecutor(2) as executor:
        np.testing.assert_array_equal(coverage(executor=executor), coverage())
    assert (coverage(wrappers=[mate.NoCommunication]) != coverage()).any()


def test_as_teammates_it_neither_speaks_nor_acts_for_the_user():
    def act(observations, context):
        heard.append(context.exchange(np.ones((1, 4, 1)))[1][0])
        return still(observations) + 1

    heard, env = [], mate.SingleCamera(mate.make(MAP), policy_with(act))
    env.reset(seed=0)
    before = env.get_states().cameras.orientation[0]
    env.step([0.0, 0.0])
    others = np.arange(4) != env.index
    np.testing.assert_allclose(env.get_states().cameras.orientation[0] - before, others, atol=1e-9)
    np.testing.assert_array_equal(heard[0], others[:, None] & others)


@pytest.mark.parametrize("policy", [Wanderer(), Wanderer])
def test_it_can_be_the_opponent_of_a_task(policy):
    mate.register_task("AgainstAPolicy-v0")(type("Hide", (mate.Task,), {"team": "target", "opponent": policy}))
    envs = mate.make_vec("AgainstAPolicy-v0", 3)
    del gym.registry["AgainstAPolicy-v0"]
    envs.reset(seed=0)
    np.testing.assert_array_equal(play(envs, 5), play(targets_against(Wanderer), 5))


def test_a_decision_that_fails_changes_nothing():
    class Flaky(Wanderer):
        fails = False

        def act(self, observations, context):
            actions = super().act(observations, context)
            return actions * np.nan if self.fails else actions

    policy = Flaky()
    envs = targets_against(policy)
    before, policy.fails = play(envs, 3), True
    with pytest.raises(mate.MateError, match="Flaky's actions must be finite"):
        play(envs, 1)
    np.testing.assert_array_equal(envs.state(), before)
    policy.fails = False
    np.testing.assert_array_equal(play(envs, 5), play(targets_against(Wanderer), 8))


def test_a_setting_that_is_assigned_too_late_is_refused():
    policy = Wanderer()
    envs = targets_against(policy)
    policy.frame_skip = 1
    with pytest.raises(mate.MateError, match="make the environment again"):
        play(envs, 1)
    assert (play(targets_against(policy), 5) != play(targets_against(Wanderer), 5)).any()


def test_a_state_of_another_policy_starts_this_one_afresh():
    def corner(levels):
        grid = Spec(mate.DiscreteCamera, levels)
        return mate.Policy(lambda observations: np.full(observations.shape[:2], levels**2 - 1), [grid], frame_skip=4)

    fine, coarse = targets_against(corner(9)), targets_against(corner(3))
    play(fine, 2)
    coarse.set_states(fine.get_states())
    np.testing.assert_array_equal(play(coarse, 3), play(fine, 3))


@pytest.mark.parametrize(
    ("build", "is_limited"),
    [
        (lambda agent: mate.MultiTarget(mate.NoCommunication(mate.make(MAP), "target"), agent), False),
        (lambda agent: mate.MultiTarget(mate.RandomMessageDropout(mate.make(MAP), 0.5), agent), True),
        (lambda agent: mate.NoCommunication(mate.SingleCamera(mate.make(MAP), agent)), True),
    ],
)
def test_a_bare_callable_warns_once_that_it_cannot_talk(build, is_limited):
    for agent, count in ((still, is_limited), (mate.Policy(still), 0)):
        with warnings.catch_warnings(record=True, action="always") as caught:
            env = build(agent)
            env.reset(seed=0)
            play(env, 3)
        assert ["mate.Policy" in str(warning.message) for warning in caught] == [True] * count


class WithReset:
    __call__ = staticmethod(still)

    def reset(self, mask, seeds):
        pass


class Peek(mate.Wrapper):
    def observation(self, states, default):
        return default + states.targets.location.sum()


class Bonus(mate.Wrapper):
    def reward(self, states, default):
        return default + 1


def assigning(name, value):
    return policy_with(lambda _, context: context.memory.__setitem__(name, value), memory={"count": 0})


def with_a_slip(policy):
    policy.frameskip = 5
    mate.Policy.__init__(policy, still)


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: mate.Policy(), "needs an act"),
        (lambda: mate.Policy("greedy"), "must be a callable"),
        (lambda: mate.Policy(lambda observations, context: 0), "for a context, subclass"),
        (lambda: policy_with(still), r"act\(self, observations, context\)"),
        (lambda: Wanderer(still), "has its own act"),
        (lambda: mate.Policy(WithReset()), "never call reset"),
        (lambda: mate.Policy(still, frame_skip=0), "Policy.frame_skip must be a whole number"),
        (lambda: policy_with(lambda *_: 0, frameskip=5), "Mine.frameskip would never be used; did you mean frame_skip"),
        (lambda: type("Mine", (mate.Policy,), {"__init__": with_a_slip})(), "did you mean frame_skip"),
        (lambda: mate.Policy(still, dtype="float16"), "float64 or float32"),
        (lambda: mate.Policy(still, mate.DiscreteCamera), "must be a list of wrappers"),
        (lambda: mate.Policy(still, [5]), "are callables"),
        (lambda: mate.Policy(still, [mate.EnhancedObservation]), "EnhancedObservation can't .* condition of play"),
        (lambda: mate.Policy(still, [lambda env: mate.SharedFieldOfView(env)]), "SharedFieldOfView can't"),
        (lambda: mate.Policy(still, [Spec(mate.FrameSkip, 5)]), "set its frame_skip"),
        (lambda: mate.Policy(still, [Peek]), "Peek.observation .* only its own memory"),
        (lambda: mate.Policy(still, [Bonus]), "Bonus can't .* the hook reward"),
        (lambda: mate.Policy(still, [Spec(Peek, team="target")]), "its wrapper Peek is for targets"),
        (lambda: mate.Policy(still, [mate.MultiCamera]), "belongs to the training loop"),
        (lambda: mate.Policy(still, [gym.vector.VectorWrapper]), "write it as a mate.Wrapper"),
        (lambda: mate.Policy(still, [mate.DiscreteTarget]), "play the cameras, but its wrapper DiscreteTarget"),
        (lambda: mate.Policy(still, [mate.DiscreteCamera, mate.RescaledAction]), "one form"),
        (lambda: mate.Policy(still, [mate.DiscreteCamera]), r"Policy's actions must have shape \(3, 4\)"),
        (
            lambda: policy_with(lambda *_: 0, memory={"note": "text"}),
            r"Mine.memory\['note'\] must be an array",
        ),
        (lambda: assigning("cont", 1), "did you mean 'count'"),
        (lambda: assigning("count", 0.5), "holds int64 of shape"),
        (lambda: assigning("count", [1, 2, 3, 4]), r"not int64 of shape \(4,\)"),
        (lambda: policy_with(lambda _, context: context.exchange(np.ones((4, 1)))), r"shape \(3, 4, size\)"),
    ],
)
def test_mistakes_are_named(make, complaint):
    with pytest.raises(mate.MateError, match=complaint):
        play(targets_against(make()), 1)
