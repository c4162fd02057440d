"""Matches: their figures, their seeds, and where they are played."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import mate
from tests.envs.playing import action_for, assert_same
from tests.evaluation.scenes import values_of

BRIEF = {"config": "2v2-9", "num_cargoes_per_target": 4, "max_episode_steps": 900}


def played_by_hand(seed):
    env, infos, is_over = mate.MultiCamera(mate.make(**BRIEF)), [], False
    observations, _ = env.reset(seed=seed)
    while not is_over:
        observations, _, terminated, truncated, info = env.step(action_for(observations))
        infos.append(info)
        is_over = terminated or truncated
    reward = sum(info["target_team_reward"] for info in infos)
    return {
        "coverage_rate": np.mean([info["coverage_rate"] for info in infos]),
        "real_coverage_rate": np.mean([info["real_coverage_rate"] for info in infos]),
        "mean_transport_rate": info["mean_transport_rate"],
        "target_reward": reward,
        "normalized_target_reward": reward / (200 * 4 * 2),
        "steps_per_cargo": len(infos) / info["num_delivered_cargoes"],
        "length": len(infos),
    }


def test_each_episode_is_counted_once_and_its_seed_replays_it():
    result = mate.run_match(camera_agent=action_for, episodes=6, **BRIEF)
    assert result.length.values.min() < result.length.values.max() == 900
    for episode, seed in enumerate(result.seeds):
        expected = played_by_hand(seed)
        assert {name: result[name][episode] for name in expected} == pytest.approx(expected)
    again = mate.run_match(camera_agent=action_for, episodes=1, seed=result.seeds[4], **BRIEF)
    assert values_of(again, 0) == values_of(result, 4)


def test_means_and_errors_leave_out_episodes_with_no_value():
    result = mate.run_match("1v1-0", episodes=40, max_episode_steps=65)
    known = [steps for steps in result["steps_per_cargo"].values if not np.isnan(steps)]
    assert 1 < len(known) < 40
    assert result.steps_per_cargo.mean == 65
    coverage = result.coverage_rate
    assert (coverage.mean, coverage.se) == pytest.approx((coverage.values.mean(), coverage.values.std() / np.sqrt(39)))
    assert np.isnan(mate.run_match(episodes=1, max_episode_steps=5).coverage_rate.se)


@pytest.mark.parametrize("episodes", [2, 3, 10, 100, 5000])
def test_intervals_are_those_of_students_t(episodes):
    stats = pytest.importorskip("scipy.stats")
    coverage = mate.run_match("4v8-0", episodes=episodes, max_episode_steps=7).coverage_rate
    assert coverage.se > 0
    assert coverage.interval == pytest.approx(stats.ttest_1samp(coverage.values, 0).confidence_interval(), abs=1e-6)


def test_a_long_match_begins_with_a_short_one_and_other_seeds_share_no_episode():
    short, long, *others = (
        mate.run_match("8v8-9", episodes=episodes, seed=seed, max_episode_steps=3)
        for episodes, seed in [(5, 0), (700, 0), (700, 1), (700, 2**80)]
    )
    assert_same(values_of(short), values_of(long, slice(5)))
    assert len({seed for result in (long, *others) for seed in result.seeds.tolist()}) == 3 * 700


def test_two_camera_teams_meet_the_same_targets():
    greedy, random = (mate.run_match(camera_agent=name, episodes=20, **BRIEF) for name in ("greedy", "random"))
    assert_same(greedy.length.values, random.length.values)
    assert greedy.coverage_rate.mean > random.coverage_rate.mean + 0.1


@pytest.mark.parametrize(
    "pool",
    [lambda: ThreadPoolExecutor(2), lambda: ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))],
    ids=["threads", "processes"],
)
def test_an_executor_changes_no_figure(pool):
    settings = BRIEF | {"episodes": 40, "wrappers": [mate.WrapperSpec(mate.RandomMessageDropout, 0.5)]}
    with pool() as executor:
        elsewhere = mate.run_match(target_agent=mate.GreedyTargetAgent(), executor=executor, **settings)
    assert_same(values_of(elsewhere), values_of(mate.run_match(**settings)))


def test_wrappers_may_come_from_an_iterator():
    settings = {"config": "4v2-0", "episodes": 40, "max_episode_steps": 30}
    with ThreadPoolExecutor(1) as executor:
        result = mate.run_match(wrappers=iter([mate.NoCommunication]), executor=executor, **settings)
    assert_same(values_of(result), values_of(mate.run_match(wrappers=[mate.NoCommunication], **settings)))


def test_a_map_with_no_cameras_has_no_coverage():
    result = mate.run_match("Navigation", episodes=3, max_episode_steps=400)
    assert (result.coverage_rate.mean, result.mean_transport_rate.mean) == (0, 1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"episodes": 0}, "episodes"),
        ({"episodes": 10**9}, "episodes"),
        ({"seed": -1}, "seed"),
        ({"target_agent": "gready"}, "did you mean 'greedy'"),
        ({"camera_agent": lambda observations: observations[..., :3]}, "camera policy's actions must have shape"),
        ({"wrappers": [mate.MultiCamera]}, "plays both teams itself"),
        ({"executor": 4}, "executor"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, cause):
    with pytest.raises(mate.MateError, match=cause):
        mate.run_match(**arguments)


def test_a_metric_serves_as_the_array_of_its_episodes():
    coverage = mate.run_match("2v4-0", episodes=5, max_episode_steps=50).coverage_rate
    assert np.mean(coverage) == coverage.mean
    assert np.array_equal(np.concatenate([coverage, coverage]), [*coverage.values, *coverage])
    assert np.asarray(coverage).shape == (len(coverage),) == (5,)
    assert f"{coverage:.1%}" == f"{coverage.mean:.1%} ± {coverage.se:.1%}"
