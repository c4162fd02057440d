"""A batch of worlds is so many single environments."""

import copy
import re

import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

import mate
from tests.envs.playing import action_for, assert_same, of_world, play

# Fast targets with little cargo: episodes end at different steps, and in both ways.
BRIEF = {"config": "2v2-0", "num_cargoes_per_target": 4, "target": {"step_size": 400}, "max_episode_steps": 70}


def step_as_in_a_batch(env, action, mode, is_over):
    """What a vector environment in this mode owes for one world."""
    if is_over:
        observation, info = env.reset()
        return observation, 0.0, False, False, info
    observation, reward, terminated, truncated, info = env.step(action)
    if mode is AutoresetMode.SAME_STEP and (terminated or truncated):
        final = {"final_obs": observation, "final_info": info}
        observation, info = env.reset()
        info |= final
    return observation, reward, terminated, truncated, info


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(("num_envs", "threads"), [(8, 1), (515, 1), (515, 2)])
def test_each_world_is_the_single_environment_across_resets(mode, num_envs, threads):
    settings = BRIEF | {"wrappers": [mate.MultiCamera]}
    envs = mate.make_vec(num_envs=num_envs, num_threads=threads, autoreset_mode=mode, **settings)
    singles = {world: mate.make(**settings) for world in (0, 1, num_envs // 2 - 1, num_envs // 2, num_envs - 1)}
    first = observations, _ = envs.reset(seed=7)
    for world, env in singles.items():
        assert_same(of_world(first, world), env.reset(seed=7 + world))

    over, endings = np.zeros(num_envs, bool), set()
    for _ in range(220):
        actions = action_for(observations)
        observations, rewards, terminated, truncated, info = envs.step(actions)
        for world, env in singles.items():
            own = info if info.get("_final_obs", over)[world] else {k: v for k, v in info.items() if "final" not in k}
            result = of_world((observations, rewards, terminated, truncated, own), world)
            assert_same(result, step_as_in_a_batch(env, actions[world], mode, over[world]))
            endings.add(result[2:4])
        if mode is AutoresetMode.NEXT_STEP:
            over = terminated | truncated
        elif mode is AutoresetMode.DISABLED and (mask := terminated | truncated).any():
            observations, _ = envs.reset(options={"reset_mask": mask})
            for world in singles.keys() & np.flatnonzero(mask):
                assert_same(observations[world], singles[world].reset()[0])
    assert {(True, False), (False, True)} <= endings


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_threads_change_nothing_in_any_world(dtype):
    batches = (mate.make_vec(num_envs=770, num_threads=count, dtype=dtype, max_episode_steps=3) for count in (1, 2, 3))
    one, two, three = (play(envs, envs.reset(seed=0)[0], 5)[-1] for envs in batches)
    assert_same([two, three], [one, one])
    assert one[0][0].dtype == one[0][1].dtype == dtype


@pytest.mark.parametrize("wrappers", [[], [mate.RelativeCoordinates, mate.RescaledObservation]], ids=["bare", "scaled"])
@pytest.mark.parametrize(("dtype", "threads"), [(np.float64, 1), (np.float32, 2)])
def test_a_batch_too_large_for_the_caches_shows_what_small_ones_do(wrappers, dtype, threads):
    settings = {"config": "1v1-9", "dtype": dtype, "wrappers": wrappers}  # rows that end in mid cache line
    whole, _ = mate.make_vec(num_envs=48_000, num_threads=threads, **settings).reset(seed=0)
    assert min(team.nbytes for team in whole) > 12 * 2**20
    small = mate.make_vec(num_envs=6000, num_threads=1, **settings)
    for first in range(0, 48_000, 6000):
        assert_same(tuple(team[first : first + 6000] for team in whole), small.reset(seed=first)[0])


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_an_action_that_is_not_finite_is_found_at_any_index(bad):
    envs = mate.MultiCamera(mate.make_vec("MATE-2v4-0-v0", 5))
    envs.reset(seed=0)
    for index in np.ndindex(5, 2, 2):
        actions = np.full((5, 2, 2), 1e308)
        actions[index] = bad
        with pytest.raises(mate.MateError, match=re.escape(f"{bad} at index {list(index)}")):
            envs.step(actions)
    envs.step(np.full((5, 2, 2), 1e308))


def test_a_world_that_is_over_must_be_reset_when_autoreset_is_off():
    envs = mate.make_vec(num_envs=2, autoreset_mode="disabled", max_episode_steps=1)
    [(observations, *_)] = play(envs, envs.reset(seed=0)[0], 1)
    envs.reset(options={"reset_mask": np.array([True, False])})
    with pytest.raises(mate.MateError, match="world 1 is over"):
        envs.step(action_for(observations))
    assert envs.episode_step.tolist() == [0, 1]


def test_a_partial_reset_leaves_the_other_worlds_and_the_options_alone():
    envs = mate.MultiTarget(mate.make_vec(num_envs=3))
    observations = play(envs, envs.reset(seed=0)[0], 5)[-1][0]
    undisturbed, options = copy.deepcopy(envs), {"reset_mask": np.array([False, True, False])}
    after, _ = envs.reset(seed=40, options=options)
    assert "reset_mask" in options
    assert_same(after[1], mate.MultiTarget(mate.make()).reset(seed=41)[0])
    assert_same(play(envs, after, 5)[-1][0][::2], play(undisturbed, observations, 5)[-1][0][::2])


def test_each_world_can_have_a_seed_of_its_own():
    envs = mate.make_vec(num_envs=3)
    envs.reset(seed=[5, 2**70, 5])
    first, second, third = envs.state()
    assert_same(first, third)
    assert (first != second).any()


@pytest.mark.parametrize("mode", AutoresetMode)
def test_without_copies_the_values_are_the_same_and_the_memory_is_reused(mode):
    settings = {"num_envs": 3, "autoreset_mode": mode, "max_episode_steps": 9 if mode is AutoresetMode.DISABLED else 2}
    copying, reusing = mate.make_vec(**settings), mate.make_vec(copy=False, **settings)
    observations, _ = reusing.reset(seed=0)
    for expected in play(copying, copying.reset(seed=0)[0], 6):  # all kept until now, so none was overwritten
        result = reusing.step(action_for(observations))
        assert_same(of_world(result, 2), of_world(expected, 2))
        assert np.shares_memory(result[0][1], observations[1])
        observations = result[0]


def test_spaces_and_metadata_describe_the_batch():
    envs = mate.make_vec("MATE-2v4-9-v0", 5, autoreset_mode="same-step")
    assert envs.metadata["autoreset_mode"] is AutoresetMode.SAME_STEP
    assert mate.make_vec().metadata["autoreset_mode"] is AutoresetMode.NEXT_STEP
    assert envs.single_observation_space == mate.make("MATE-2v4-9-v0").observation_space
    assert envs.reset(seed=0)[0] in envs.observation_space
    assert envs.step(envs.action_space.sample())[0] in envs.observation_space


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"seed": [1, 2]}, "each of the 3 worlds, not 2"),
        ({"seed": [1, 2, -3]}, "seed .* not -3"),
        ({"options": {"reset_mask": [0, 1, 2]}}, "3 booleans"),
        ({"options": {"reset_mask": np.ones(2, bool)}}, "3 booleans"),
        ({"options": {"reset_mask": np.array([True, False, False])}}, "reset all worlds once"),
    ],
)
def test_bad_resets_are_refused(arguments, cause):
    with pytest.raises(mate.MateError, match=cause):
        mate.make_vec(num_envs=3).reset(**arguments)
