"""A call in which a hook fails changes nothing, so it can be made again."""

import numpy as np
import pytest

import mate
from mate import WrapperSpec as Spec
from tests.wrappers.contract import assert_same

MAP = "MATE-2v4-9-v0"
KINDS = {"single": mate.make, "vector": lambda id, **more: mate.make_vec(id, 2, **more), "parallel": mate.parallel_env}
PASSED_ON = ("action", "observation", "reward")


def failing(hook, step=0):
    """A wrapper with this hook alone, which fails at that step of an episode while `armed`."""

    def method(self, states, given=None):
        if self.armed and (states.episode_step == step).any():
            raise ZeroDivisionError
        return {} if hook == "info" else given if hook in PASSED_ON else None

    return type("Failing", (mate.Wrapper,), {hook: method, "armed": 0})


def step(env):
    if hasattr(env, "agents"):
        return env.step({name: np.ones(2) for name in env.agents})[:4]
    return env.step(np.ones(env.action_space.shape))[:4]


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize("is_inside", [False, True])
@pytest.mark.parametrize("hook", ["prepare_states", "before_step", "action", "update", "observation", "reward", "info"])
def test_a_step_that_failed_can_be_tried_again(hook, is_inside, mode):
    own = failing(hook, 1 if hook == "update" else 0)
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
        except ZeroDivisionError:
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
