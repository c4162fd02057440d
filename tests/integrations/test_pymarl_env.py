"""The protocol that the runners of PyMARL and EPyMARL rely on."""

import concurrent.futures
import multiprocessing

import numpy as np
import pytest

import mate
from mate.integrations.pymarl import PyMARLEnv
from tests.integrations import scenes

SMALL = {"config": "2v4-0", "max_episode_steps": 23}


def papers_stack(team):
    env = mate.make(dtype="float32", **SMALL)
    env = mate.MultiCamera(mate.DiscreteCamera(env)) if team == "camera" else mate.MultiTarget(mate.DiscreteTarget(env))
    env = mate.RescaledObservation(mate.RelativeCoordinates(env))
    if team == "target":
        return mate.FrameSkip(env, 10)
    return mate.FrameSkip(mate.AuxiliaryCameraRewards(env, {"coverage_rate": 1.0}, "mean"), 5)


@pytest.mark.parametrize(("team", "agents", "limit"), [("camera", 2, 5), ("target", 4, 3)])
def test_it_plays_the_papers_stack_in_either_protocol(team, agents, limit):
    old, new = PyMARLEnv(team=team, seed=4, **SMALL), PyMARLEnv(team=team, five_values=True, **SMALL)
    plain = papers_stack(team)
    expected = plain.reset(seed=4)[0]
    sizes = {"state_shape": len(plain.state()), "obs_shape": expected.shape[1], "n_actions": 25}
    assert old.get_env_info() == sizes | {"n_agents": agents, "episode_limit": limit}
    (observations, state), (same, info) = old.reset(), new.reset(seed=4)
    np.testing.assert_array_equal([observations, same], [expected, expected], strict=True)
    np.testing.assert_allclose(state * np.maximum(plain.state_space.high, 1), plain.state(), rtol=1e-6)
    for step in range(1, limit + 1):
        actions = plain.action_space.sample()
        expected, reward, *_ = plain.step(actions)
        *outcome, info = old.step(actions.tolist())
        assert outcome == [pytest.approx(reward), step == limit]
        assert info["episode_limit"] == (step == limit)
        assert {type(value) for value in info.values()} <= {bool, int, float}  # their runners add them up
        observations, *rest = new.step(actions)
        assert rest == [outcome[0], False, step == limit, info]
        np.testing.assert_array_equal([observations, old.get_obs()], [expected, expected])
        np.testing.assert_array_equal(old.get_obs_agent(1), expected[1])
        assert old.get_avail_actions() == [[1] * 25] * agents
    with pytest.raises(mate.MateError, match="call reset"):
        old.step(actions)
    np.testing.assert_array_equal(old.reset()[0], plain.reset()[0])


@pytest.mark.parametrize("team", ["camera", "target"])
def test_it_can_ask_for_training_envs(team):
    env = PyMARLEnv(team=team, training_envs=True, seed=4, state_last_action=False, **SMALL)
    plain = mate.training_envs(team, num_envs=1, **SMALL)
    np.testing.assert_array_equal(env.reset()[0], plain.reset(seed=4)[0][0])
    observations, rewards, *_ = plain.step([[3] * env.n_agents])
    assert env.step([3] * env.n_agents)[0] == pytest.approx(rewards[0])
    np.testing.assert_array_equal(env.get_obs(), observations[0])


@pytest.mark.parametrize("stack", [{}, {"training_envs": True}, {"wrappers": [mate.DiscreteCamera]}])
def test_epymarls_default_sum_counts_the_teams_reward_once(stack):
    def total(scalarisation):
        env = PyMARLEnv(seed=0, reward_scalarisation=scalarisation, **stack)
        env.reset()
        return sum(env.step([0] * 4)[0] for _ in range(100))

    assert total("sum") == total("mean") != 0


def first_seed(seed, connection=None):
    env = PyMARLEnv(seed=seed, **SMALL)
    env.reset()
    return scenes.seeds_of(env.envs)[0] if connection is None else connection.send(scenes.seeds_of(env.envs)[0])


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="spawned workers are slow to start")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_the_workers_of_a_parallel_runner_differ_and_those_of_a_pool_keep_their_seeds():
    assert first_seed(5) == 5
    context, seeds = multiprocessing.get_context("fork"), set()
    for seed in (5, 5, 5):
        ours, theirs = context.Pipe()
        (worker := context.Process(target=first_seed, args=(seed, theirs), daemon=True)).start()
        theirs.close()
        seeds.add(ours.recv())
        worker.join()
    assert len(seeds) == 3
    with concurrent.futures.ProcessPoolExecutor(1, context) as executor, context.Pool(1) as pool:
        assert executor.submit(first_seed, 5).result() == pool.apply(first_seed, [5]) == 5


def test_a_task_that_is_won_is_no_time_limit():
    env = PyMARLEnv(key="StaggeredEnds-v0", wrappers=[mate.DiscreteCamera], seed=0)
    endings = set()
    for _ in range(12):
        observations, done = env.reset()[0], False
        assert observations[0].shape == (env.get_obs_size(),)
        while not done:
            _, done, info = env.step([0, 0])
        endings.add((info["is_success"], info["episode_limit"]))
    assert endings == {(True, False), (False, True)}


def test_the_opponent_masks_and_rewards_are_as_asked():
    selection = mate.WrapperSpec(mate.TargetSelection, multi_selection=False)
    wrappers = [selection, mate.WrapperSpec(mate.AuxiliaryCameraRewards, {"num_tracked": 1.0, "baseline": 1.0})]
    plain = mate.make(wrappers=[mate.WrapperSpec(mate.MultiCamera, "random"), *wrappers])
    plain.reset(seed=2)
    info = plain.step([8] * 4)[4]["camera"]
    assert info["reward"].std() > 0
    for choice, reward in [
        ({"common_reward": False}, info["reward"]),
        ({"reward_scalarisation": "sum"}, info["reward"].sum()),
        ({}, info["reward"].mean()),
    ]:
        texts = ['TargetSelection{"multi_selection": false}', wrappers[1]]
        env = PyMARLEnv(opponent="random", wrappers=texts, **choice)
        env.seed(2)
        env.reset()
        np.testing.assert_array_equal(env.step([8] * 4)[0], reward)
        np.testing.assert_array_equal(env.envs.state()[0], plain.state())
        assert env.get_avail_agent_actions(3) == info["action_mask"][3].tolist()
        assert env.get_avail_actions() == info["action_mask"].tolist()


@pytest.mark.parametrize(
    ("misuse", "complaint"),
    [
        (lambda env: PyMARLEnv(wrappers=[]), "needs discrete actions"),
        (lambda env: PyMARLEnv("2v4-0", map_name="4v8-9"), "only one of them"),
        (lambda env: PyMARLEnv("StaggeredEnds-v0", "target"), "team='camera'"),
        (lambda env: PyMARLEnv(team="both"), "team"),
        (lambda env: PyMARLEnv(reward_scalarisation="max"), "reward_scalarisation"),
        (lambda env: PyMARLEnv(state_last_action=True), "state_last_action must be False"),
        (lambda env: PyMARLEnv(difficulty="7"), "difficulty"),
        (lambda env: env.get_state(), "call reset"),
        (lambda env: (env.reset(), env.step([0])), r"shape \(2,\)"),
        (lambda env: (env.reset(), env.step([0, 25])), "25"),
        (lambda env: env.save_replay(), "RecordTrajectory"),
    ],
)
def test_misuse_is_named(misuse, complaint):
    with pytest.raises(mate.MateError, match=complaint):
        misuse(PyMARLEnv(**SMALL))
