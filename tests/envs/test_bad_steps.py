"""A bad action gets an error that names it, and changes nothing."""

import copy

import gymnasium as gym
import numpy as np
import pytest

import mate
from tests.envs.playing import action_for, assert_same, play

CAMERAS, TARGETS = np.arange(8.0).reshape(4, 2) - 4, np.arange(16.0).reshape(8, 2) - 8


def spoilt(actions, value):
    actions = actions.copy()
    actions[..., -1, 1] = value
    return actions


def assert_refused(env, action, cause):
    observations, _ = env.reset(seed=0)
    untouched = copy.deepcopy(env)
    with pytest.raises(mate.MateError, match=cause) as error:
        env.step(action)
    assert "\n" not in str(error.value)
    assert_same(play(env, observations, 3), play(untouched, observations, 3))


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        ((CAMERAS, TARGETS.T), r"target actions must have shape \(8, 2\), not \(2, 8\); are they transposed"),
        ((CAMERAS.ravel(), TARGETS), r"camera actions must have shape \(4, 2\)"),
        ((CAMERAS[0], TARGETS), "camera actions must have shape"),
        ((TARGETS, CAMERAS), "camera actions must have shape"),
        ((None, TARGETS), "camera actions must have shape"),
        ((CAMERAS, spoilt(TARGETS, np.nan)), r"target actions must be finite, but there is nan at index \[7, 1\]"),
        ((spoilt(CAMERAS, -np.inf), TARGETS), "camera actions must be finite"),
        ((CAMERAS, [[1, 2], [3]]), "target actions must be numbers"),
        ((CAMERAS, [["left", "up"]] * 8), "target actions must be numbers"),
        (CAMERAS, "a pair"),
        (None, "a pair"),
    ],
)
def test_in_one_world(action, cause):
    assert_refused(mate.make(), action, cause)


@pytest.mark.parametrize(
    ("action", "cause"),
    [(CAMERAS, r"shape \(2, 4, 2\)"), (np.stack([CAMERAS, spoilt(CAMERAS, np.inf)]), r"inf at index \[1, 3, 1\]")],
)
def test_in_a_batch_with_opponents(action, cause):
    assert_refused(mate.MultiCamera(mate.make_vec(num_envs=2)), action, cause)


@pytest.mark.parametrize("wrong", [25, -1])
def test_the_last_world_of_the_last_thread_holds_back_all_the_others(wrong):
    envs = mate.DiscreteCamera(mate.MultiCamera(mate.make_vec(num_envs=512, num_threads=2)))
    envs.reset(seed=0)
    before, actions = envs.state(), np.zeros((512, 4), int)
    actions[-1, -1] = wrong
    with pytest.raises(mate.MateError, match=rf"from 0 to 24, but there is {wrong} at index \[511, 3\]"):
        envs.step(actions)
    assert_same(envs.state(), before)


@pytest.mark.parametrize(
    ("actions", "cause"),
    [
        ({"camera_0": [0, 0]}, "no action for target_0"),
        ({"camera_0": [0, 0], "target_0": [0, 0], "target_1": [0, 0]}, "unknown agent 'target_1'"),
        ({"camera_0": [0, 0], "target_0": [0, np.nan]}, "target_0's actions must be finite"),
        ({"camera_0": [0, 0, 0], "target_0": [0, 0]}, "camera_0's actions must have shape"),
        ({"camera_0": np.zeros(2), "target_0": np.float32([0, np.inf])}, "target_0's actions must be finite"),
        ({"camera_0": np.zeros(3), "target_0": np.zeros(1)}, "camera_0's actions must have shape"),
        ({"camera_0": np.zeros(2), "target_0": np.zeros((2, 1))}, "target_0's actions must have shape"),
        ([[0, 0], [0, 0]], "takes a dict"),
    ],
)
def test_under_pettingzoo(actions, cause):
    assert_refused(mate.parallel_env("MATE-1v1-0-v0"), actions, cause)


def test_turn_by_turn_the_error_comes_on_the_agents_own_turn():
    env = mate.env()
    env.reset(seed=0)
    with pytest.raises(mate.MateError, match="camera_0's actions must be finite"):
        env.step([np.nan, 0])
    assert env.agent_selection == "camera_0"


@pytest.mark.parametrize("make", [mate.make, mate.make_vec, mate.parallel_env, mate.env])
def test_nothing_is_played_before_a_reset(make):
    with pytest.raises(gym.error.ResetNeeded, match="call reset"):
        make().step((CAMERAS, TARGETS))
    with pytest.raises(mate.MateError, match="call reset"):
        make().state()


@pytest.mark.parametrize("make", [mate.make, mate.parallel_env])
def test_nothing_is_played_after_the_end(make):
    env = make(max_episode_steps=2)
    observations = play(env, env.reset(seed=0)[0], 2)[-1][0]
    last = env.state()
    with pytest.raises(mate.MateError, match="after an episode ends"):
        env.step(action_for(observations))
    assert_same((env.state(), env.episode_step), (last, 2))


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        tuple,
        np.asfortranarray,
        lambda actions: actions.astype(np.float32),
        lambda actions: actions.astype(np.int8),
        lambda actions: actions.astype(">f8"),
        lambda actions: actions.repeat(2, axis=1)[:, ::2],
        lambda actions: np.broadcast_to(actions, actions.shape),
    ],
    ids=["lists", "rows", "Fortran order", "float32", "int8", "big-endian", "strided", "read-only"],
)
def test_any_form_of_the_right_numbers_will_do(form):
    env, results = mate.make(), []
    for action in [(CAMERAS, TARGETS), [form(CAMERAS), form(TARGETS)]]:
        env.reset(seed=0)
        results.append(env.step(action))
    assert_same(*results)

    zoo = mate.parallel_env()
    zoo.reset(seed=0)
    observations = zoo.step(dict(zip(zoo.agents, [*form(CAMERAS), *form(TARGETS)], strict=True)))[0]
    assert_same(list(observations.values()), [*results[0][0][0], *results[0][0][1]])


@pytest.mark.parametrize("size", [1e3, 1e200, np.finfo(float).max])
def test_actions_out_of_range_are_cut_down_and_not_written_to(size):
    env, states = mate.make("MATE-1v1-0-v0"), []
    for action in [([[5.0, -2.5]], [[-12.0, 16.0]]), (np.array([[size, -size]]), np.array([[-0.75 * size, size]]))]:
        env.reset(seed=0)
        env.step(action)
        states.append(env.state())
    np.testing.assert_allclose(*states)
    assert action[0][0, 0] == action[1][0, 1] == size


@pytest.mark.parametrize("actions", [np.ones((4, 2), complex), np.ones((4, 2), "c8"), 4 * [[np.complex128(1j), 0]]])
def test_complex_actions_are_refused(actions):
    env = mate.MultiCamera(mate.make())
    env.reset(seed=0)
    with pytest.raises(mate.MateError, match="complex, not real"):
        env.step(actions)
    assert env.episode_step == 0
