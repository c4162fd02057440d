"""What every stack of wrappers owes its user. Each clause takes the arguments of `mate.make`."""

import copy
import json
import pickle

import numpy as np
from gymnasium import spaces
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector.utils import iterate

import mate
from tests.envs.playing import assert_same as assert_equal

WORLDS, SEED, STEPS = 3, 11, 9
EPISODE = 7  # short, so that episodes end; prime, so that they end in mid-skip


def assert_same(ours, theirs):
    """Types and dtypes too."""
    if not data_equivalence(ours, theirs, exact=True):
        np.testing.assert_equal(ours, theirs)  # this one says where
        raise AssertionError("the values are equal, but not their types")


def leaves(tree):
    if isinstance(tree, dict | tuple):
        return [leaf for branch in (tree.values() if isinstance(tree, dict) else tree) for leaf in leaves(branch)]
    return [tree]


def each_leaf(function, tree):
    if isinstance(tree, dict):
        return {key: each_leaf(function, branch) for key, branch in tree.items()}
    return tuple(each_leaf(function, branch) for branch in tree) if isinstance(tree, tuple) else function(tree)


def of_world(tree, world):
    return each_leaf(lambda leaf: leaf[world], tree)


def make(maker, **arguments):
    return maker(max_episode_steps=EPISODE, **arguments)


def make_batch(**arguments):
    return make(mate.make_vec, num_envs=WORLDS, **arguments)


def random_actions(space, count=STEPS):
    space.seed(SEED)
    return [space.sample() for _ in range(count)]


def talk(env):
    """What each team hears when all its members tell the time."""
    clock = np.asarray(env.episode_step, float)[..., None, None]
    sizes = {"camera": env.num_cameras, "target": env.num_targets}
    return tuple(env.exchange(team, clock + np.zeros((size, 1))) for team, size in sizes.items() if size)


def play(env, actions):
    return [(talk(env), env.step(action), env.state()) for action in actions]


def check_results(results, space, dtype):
    """`results` yields what reset and step return, so it begins with observations and ends with an info."""
    kept, forms = [], []
    for result in results:
        observations, info = result[0], result[-1]
        assert observations in space
        assert {np.dtype(dtype)} == {leaf.dtype for leaf in leaves(observations) if leaf.dtype.kind == "f"}
        assert all(np.isfinite(leaf).all() for leaf in leaves(result))
        forms.append(each_leaf(lambda leaf: (np.shape(leaf), np.asarray(leaf).dtype), info))
        assert forms[-1] == forms[0]
        kept.append((result, copy.deepcopy(result)))
    for result, as_it_was in kept:
        assert_same(result, as_it_was)


def results_fit_their_spaces_and_are_never_overwritten(**arguments):
    def results(env, actions, is_over):
        yield env.reset(seed=SEED)
        for action in actions:
            yield (result := env.step(action))
            if is_over(*result[2:4]):
                yield env.reset()

    for dtype in ("float64", "float32"):
        envs = make_batch(dtype=dtype, **arguments)
        check_results(results(envs, random_actions(envs.action_space), lambda *_: False), envs.observation_space, dtype)

        env = make(mate.make, dtype=dtype, **arguments)
        check_results(results(env, random_actions(env.action_space), max), env.observation_space, dtype)

    zoo = make(mate.parallel_env, dtype="float32", **arguments)
    seen, done = (
        spaces.Dict({agent: space_of(agent) for agent in zoo.possible_agents})
        for space_of in (zoo.observation_space, zoo.action_space)
    )
    check_results(results(zoo, random_actions(done), lambda *_: not zoo.agents), seen, "float32")


def a_batch_equals_single_worlds(**arguments):
    envs = make_batch(**arguments)
    actions = random_actions(envs.action_space)
    first, steps = envs.reset(seed=SEED), play(envs, actions)
    for world in range(WORLDS):
        env = make(mate.make, **arguments)
        assert_equal(env.reset(seed=SEED + world), of_world(first, world))
        is_over = False
        for action, step in zip(actions, steps, strict=True):
            if is_over:
                observations, info = env.reset()
                assert_equal((observations, 0.0, False, False, info), of_world(step[1], world))
                is_over = False
            else:
                (alone,) = play(env, [list(iterate(envs.action_space, action))[world]])
                assert_equal(alone, of_world(step, world))
                is_over = any(alone[1][2:4])


def pettingzoo_equals_gymnasium(**arguments):
    env, zoo = make(mate.make, **arguments), make(mate.parallel_env, **arguments)
    agents = zoo.possible_agents

    def by_agent(joint):
        if hasattr(env, "index"):
            return {agents[0]: joint}
        teams = dict(zip(("camera", "target"), joint if isinstance(joint, tuple) else (joint, joint), strict=True))
        return {agent: of_world(teams[agent.split("_")[0]], int(agent.split("_")[1])) for agent in agents}

    assert_equal(zoo.reset(seed=SEED)[0], by_agent(env.reset(seed=SEED)[0]))
    for action in random_actions(env.action_space):
        if zoo.agents:
            observations, reward, terminated, truncated, info = env.step(action)
            theirs, rewards, terminations, truncations, infos = zoo.step(by_agent(action))
            assert_equal(theirs, by_agent(observations))
            assert (set(terminations.values()), set(truncations.values())) == ({terminated}, {truncated})
            team = agents[0].split("_")[0]
            if team == "target" and isinstance(observations, tuple):  # the reward is the cameras', who aren't there
                reward = np.mean(info.get("target", {}).get("reward", -reward))
            assert np.isclose(np.mean([rewards[agent] for agent in agents if agent.startswith(team)]), reward)
            assert all(own["coverage_rate"] == info["coverage_rate"] for own in infos.values())
    assert not zoo.agents


def without_masks(info, mask):
    """An info that has this mask under ``_key`` for each key, without those masks."""
    plain = {key: value for key, value in info.items() if not key.startswith("_")}
    assert all(info[f"_{key}"].tolist() == mask for key in plain)
    return {key: without_masks(value, mask) if isinstance(value, dict) else value for key, value in plain.items()}


def a_partial_reset_leaves_the_others_alone(**arguments):
    disturbed, quiet, fresh = (make_batch(**arguments) for _ in range(3))
    first, *actions = random_actions(quiet.action_space)
    for envs in (disturbed, quiet):
        envs.reset(seed=SEED)
        ((_, (observations, *_, info), _),) = play(envs, [first])

    seen, marked = disturbed.reset(seed=99, options={"reset_mask": np.arange(WORLDS) == 1})
    after = seen, without_masks(marked, [False, True, False])
    assert_equal(of_world(after, 0), of_world((observations, info), 0))
    assert_equal(of_world(after, 1), of_world(fresh.reset(seed=99), 1))
    for ours, undisturbed, new in zip(*(play(envs, actions) for envs in (disturbed, quiet, fresh)), strict=True):
        assert_equal(of_world(ours, [0, 2]), of_world(undisturbed, [0, 2]))
        assert_equal(of_world(ours, 1), of_world(new, 1))


def all_ways_of_resetting_show_the_same_ending(**arguments):
    late, prompt = make_batch(**arguments), make_batch(autoreset_mode="same_step", copy=False, **arguments)
    late.reset(seed=SEED), prompt.reset(seed=SEED)
    for action in random_actions(late.action_space):
        observations, rewards, terminated, truncated, _ = late.step(action)
        theirs, their_rewards, _, _, info = prompt.step(action)
        assert_same(their_rewards, rewards)
        if (terminated | truncated).any():
            break
        assert_same(theirs, observations)
    world = (terminated | truncated).argmax()
    assert_equal(info["final_obs"][world], of_world(observations, world))
    assert_equal(of_world(theirs, world), of_world(late.step(action)[0], world))


def copies_continue_identically(**arguments):
    def check(env, first, actions):
        env.reset(seed=SEED)
        play(env, [first])  # delayed messages are now under way
        copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
        future = play(env, actions)
        for twin in copies:
            for ours, theirs in zip(play(twin, actions), future, strict=True):
                assert_same(ours, theirs)

    envs, env, zoo = make_batch(**arguments), mate.make(**arguments), mate.parallel_env(**arguments)
    by_agent = spaces.Dict({agent: zoo.action_space(agent) for agent in zoo.possible_agents})
    for each, space in ((envs, envs.action_space), (env, env.action_space), (zoo, by_agent)):
        first, *actions = random_actions(space, 6)
        check(each, first, actions)


def saved_states_continue_identically(**arguments):
    envs = make_batch(**arguments)
    first, *actions = random_actions(envs.action_space)
    envs.reset(seed=SEED)
    ((_, (observations, *_), _),) = play(envs, [first])
    states, text, future = envs.get_states(), json.dumps(envs.get_states(mode="dict")), play(envs, actions)

    for twin, saved in ((envs, states), (make_batch(**arguments), json.loads(text))):
        assert_same(twin.set_states(saved), observations)
        for ours, theirs in zip(play(twin, actions), future, strict=True):
            assert_same(ours, theirs)


CLAUSES = (
    results_fit_their_spaces_and_are_never_overwritten,
    a_batch_equals_single_worlds,
    pettingzoo_equals_gymnasium,
    a_partial_reset_leaves_the_others_alone,
    all_ways_of_resetting_show_the_same_ending,
    copies_continue_identically,
    saved_states_continue_identically,
)
