"""A call in which a hook fails changes nothing, so it can be made again."""

import numpy as np
import pytest

import mate
from mate import WrapperSpec as Spec
from tests.wrappers.contract import assert_same

MAP = "MATE-2v4-9-v0"
KINDS = {"single": mate.make, "vector": lambda id, **more: mate.make_vec(id, 2, **more), "parallel": mate.parallel_env}
PASSED_ON = ("action", "observation", "reward")


def failing(hook, step=0, error=ZeroDivisionError):
    """A wrapper with this hook alone, which fails at that step of an episode while `armed`."""

    def method(self, states, given=None):
        if self.armed and (states.episode_step == step).any():
            raise error
        return {} if hook == "info" else given if hook in PASSED_ON else None

    return type("Failing", (mate.Wrapper,), {hook: method, "armed": 0})


def step(env):
    if hasattr(env, "agents"):
        return env.step({name: np.ones(2) for name in env.agents})[:4]
    return env.step(np.ones(env.action_space.shape))[:4]


@pytest.mark.parametrize(("mode", "error"), [("NextStep", ZeroDivisionError), ("SameStep", KeyboardInterrupt)])
@pytest.mark.parametrize("is_inside", [False, True])
@pytest.mark.parametrize("hook", ["prepare_states", "before_step", "action", "update", "observation", "reward", "info"])
def test_a_step_that_failed_can_be_tried_again(hook, is_inside, mode, error):
    own = failing(hook, 1 if hook == "update" else 0, error)
    stack = [own, mate.MultiCamera] if is_inside else [mate.MultiCamera, own]
    stack = [Spec(mate.ExtraCommunicationDelays, 1), *stack]
    envs, twin = (mate.make_vec(MAP, 2, wrappers=stack, max_episode_steps=4, autoreset_mode=mode) for _ in range(2))
    for each in (envs, twin):
        each.reset(seed=0)
        step(each)
        each.reset(options={"reset_mask": np.array([True, False])})  # out of phase
    failures = 0
    for _ in range(8):
        envs.armed = 1
        try:
            result = step(envs)
        except error:
            failures, envs.armed = failures + 1, 0
            assert envs.get_states(mode="dict") == twin.get_states(mode="dict")
            result = step(envs)
        assert_same(result, step(twin))
    assert failures >= 2


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("hook", ["prepare_states", "observation", "reward", "info"])
def test_an_episode_goes_on_after_a_reset_that_failed(hook, kind):
    env, twin = (KINDS[kind](MAP, wrappers=[mate.MultiCamera, failing(hook)]) for _ in range(2))
    env.armed = 1
    with pytest.raises(ZeroDivisionError):
        env.reset(seed=1)
    with pytest.raises(mate.MateError, match="reset"):
        step(env)

    env.armed = 0
    for each in (env, twin):
        each.reset(seed=0)
        first = each.get_states()
        step(each)
    env.armed = 1
    with pytest.raises(ZeroDivisionError):
        env.reset(seed=1)
    if hook == "observation":
        with pytest.raises(ZeroDivisionError):
            env.set_states(first)
    assert env.get_states(mode="dict") == twin.get_states(mode="dict")
    assert_same(step(env), step(twin))


class Circler(mate.TargetAgentBase):
    def act(self, observation, info=None, deterministic=None):
        return np.array([np.cos(self.episode_step), np.sin(self.episode_step)])


def stumbling(after):
    """A team policy that fails once, after so many calls."""
    calls = []

    def policy(observations):
        calls.append(None)
        if len(calls) == after + 1:
            raise KeyboardInterrupt
        return np.zeros((*observations.shape[:2], 2))

    return policy


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("stack", "is_torn"),
    [
        (lambda: [Spec(mate.MultiCamera, Circler()), failing("update", 1, KeyboardInterrupt)], True),
        (lambda: [Spec(mate.MultiCamera, Circler()), failing("action", 0, KeyboardInterrupt)], False),
        (lambda: [Spec(mate.MultiCamera, stumbling(2)), Spec(mate.FrameSkip, 4)], True),
        (lambda: [Spec(mate.MultiCamera, stumbling(0)), Spec(mate.FrameSkip, 4)], False),
    ],
    ids=["after agent objects", "before agent objects", "in mid-skip", "before a skip"],
)
def test_a_step_that_cannot_be_taken_back_demands_a_reset(stack, is_torn, kind):
    env = KINDS[kind](MAP, wrappers=stack())
    env.reset(seed=0)
    env.set_wrapper_attr("armed", 1, force=False)
    with pytest.raises(KeyboardInterrupt):
        step(env)
    env.set_wrapper_attr("armed", 0, force=False)
    if is_torn:
        with pytest.raises(mate.MateError, match="half done"):
            step(env)
        env.reset(seed=0)
    assert not np.any(env.episode_step)
    step(env)
    assert np.all(env.episode_step)


def test_a_reset_that_an_agent_has_broken_off_has_to_be_made_again():
    class Fussy(Circler):
        def reset(self, observation):
            super().reset(observation)
            if self.index == 2 and failures:
                raise failures.pop()

    env, failures = mate.MultiCamera(mate.make(MAP), Fussy()), []
    env.reset(seed=0)
    with pytest.raises(mate.MateError, match="did you mean 'state'"):
        env.reset(options={"states": env.get_states()})
    step(env)
    failures.append(KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt):
        env.reset(seed=1)
    with pytest.raises(mate.MateError, match="half done"):
        step(env)
    env.reset(seed=1), step(env)
    assert env.episode_step == 1


def test_a_step_is_taken_back_if_a_coefficients_function_fails():
    answers = [np.nan]
    schedule = {"baseline": lambda *_: answers.pop() if answers else 1.0}
    env = mate.AuxiliaryCameraRewards(mate.MultiCamera(mate.make(MAP)), schedule)
    env.reset(seed=0)
    before = env.get_states(mode="dict")
    with pytest.raises(mate.MateError, match="finite"):
        step(env)
    assert (env.get_states(mode="dict"), step(env)[1]) == (before, 1.0)
