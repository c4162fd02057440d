"""The metrics that wrappers and tasks add to a match, against episodes that are played by hand."""

import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import mate
from mate.cli import main
from tests.envs.playing import action_for, assert_same
from tests.evaluation.scenes import values_of

GAME = {"config": "4v2-9", "num_cargoes_per_target": 4, "max_episode_steps": 40}
REDUCTIONS = {"mean": np.mean, "sum": np.sum, "last": lambda values: values[-1], "max": np.max, "min": np.min}


class Aim(mate.Wrapper):
    memory = {"turned": np.zeros(4)}  # noqa: RUF012
    metrics = {"turned": "last"} | {f"aim_{how}": how for how in REDUCTIONS}

    def action(self, states, actions):
        states.extras["turned"] += abs(actions[..., 0])
        return actions

    def reward(self, states, default):
        return default + np.arange(4)

    def info(self, states):
        return {f"aim_{how}": states.cameras.orientation for how in REDUCTIONS}


def by_hand(env, seed):
    """The states of an episode, from its start, and its infos."""
    observations, _ = env.reset(seed=int(seed))
    states, infos, is_over = [env.get_states()], [], False
    while not is_over:
        observations, _, terminated, truncated, info = env.step(action_for(observations))
        states.append(env.get_states())
        infos.append(info)
        is_over = terminated or truncated
    return states, infos


@pytest.mark.parametrize("outside", [[], [mate.WrapperSpec(mate.FrameSkip, 3)]], ids=["alone", "frame skip"])
def test_declared_metrics_cover_every_step_of_episodes_that_end_apart(outside):
    def turning(observations):
        return 0 * observations[..., :2] + [4, 0]

    game = GAME | {"max_episode_steps": 900}
    result = mate.run_match(camera_agent=turning, episodes=3, wrappers=[Aim, *outside], **game)
    shortest = result.length.values.argmin()
    steps = np.arange(1, result.length[shortest] + 1)
    assert len(steps) < result.length.values.max()

    env = mate.make(**game)
    env.reset(seed=int(result.seeds[shortest]))
    aims = ((env.get_states().cameras.orientation + 4 * steps[:, None] + 180) % 360 - 180).mean(axis=1)
    expected = {f"aim_{how}": reduce(aims) for how, reduce in REDUCTIONS.items()} | {"turned": 4 * len(steps)}
    expected["camera_return"] = 1.5 * len(steps) - result.target_reward[shortest]
    assert {name: getattr(result, name)[shortest] for name in expected} == pytest.approx(expected)


def test_a_match_has_the_sums_of_a_tasks_terms_and_of_a_shaped_reward():
    @mate.register_task("Counted-v0")
    class Counted(mate.Task):
        scenario, max_episode_steps = "2v4-0", 10
        reward_weights, memory, metrics = {"clock": 2.0, "rank": 0.0}, {"flag": True}, {"flag": "sum"}

        def reward_clock(self, states):
            return states.episode_step

        def reward_rank(self, states):
            return np.broadcast_to([0.0, 1.0], (len(states), 2))

    shaping = mate.WrapperSpec(mate.AuxiliaryTargetRewards, {"baseline": 3.0})
    result = mate.run_match("Counted-v0", episodes=2, wrappers=[shaping, mate.WrapperSpec(mate.FrameSkip, 3)])
    expected = {"task_return": 110, "reward_clock": 55, "reward_rank": 5, "target_return": 30, "flag": 10}
    assert {name: result[name].mean for name in expected} == expected
    assert "camera_return" not in result.metrics


def test_camera_metrics_are_as_defined_and_change_no_episode():
    failing = [mate.WrapperSpec(mate.CameraFailure, 0.1, 0.1)]  # a camera that is off doesn't do as it is told
    game = GAME | {"config": "8v8-9"}
    plain, result = (
        mate.run_match(camera_agent=action_for, episodes=4, wrappers=failing + more, **game)
        for more in ([], ["CameraMetrics"])
    )
    assert_same({name: result[name].values for name in plain.metrics}, values_of(plain))
    assert result.double_coverage_rate.mean > 0
    for episode, seed in enumerate(result.seeds):
        states, _ = by_hand(mate.MultiCamera(mate.make(wrappers=failing, **game)), seed)
        watchers = np.array([own.extras["camera_target_view_mask"][0].sum(axis=0) for own in states[1:]])
        gaps = [max(map(len, "".join(map(str, np.sign(own))).split("1"))) for own in watchers.T]
        headings = np.unwrap([own.cameras.orientation[0] for own in states], period=360, axis=0)
        expected = {
            "double_coverage_rate": np.mean(watchers >= 2),
            "longest_gap": np.mean(gaps),
            "rotation_per_step": abs(np.diff(headings, axis=0)).mean(),
            "zoom_per_step": abs(np.diff([own.cameras.viewing_angle[0] for own in states], axis=0)).mean(),
        }
        assert {name: result[name][episode] for name in expected} == pytest.approx(expected)


def test_workers_checkpoints_and_all_outputs_carry_them(tmp_path, capsys):
    conditions = {"measured": {"wrappers": [mate.CameraMetrics, mate.NoCommunication]}, "plain": {}}
    arguments = ["greedy", "naive"], ["greedy"], conditions, 3
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        elsewhere = mate.run_tournament(*arguments, checkpoint=tmp_path, executor=executor, **GAME)
    kept = mate.run_tournament(*arguments, checkpoint=tmp_path, executor=executor, **GAME)  # which takes no more jobs
    match = mate.run_match(episodes=3, **conditions["measured"], **GAME)
    for results in (elsewhere, kept):
        gaps = [own["longest_gap"] for own in results.to_records("episode") if own["camera_agent"] == "greedy"]
        np.testing.assert_equal(gaps, [*match.longest_gap, np.nan, np.nan, np.nan])
    assert json.loads(kept.to_json())["matches"][0]["zoom_per_step"]["mean"] == match.zoom_per_step.mean
    assert kept.compare("greedy", "naive", "zoom_per_step").mean > 0.1

    main(
        [
            "evaluate",
            "--config",
            "Navigation",
            "--episodes",
            "2",
            "--max-episode-steps",
            "5",
            "--wrapper",
            "CameraMetrics",
        ]
    )
    assert ["longest_gap", "5.0000", "0.0000"] in map(str.split, capsys.readouterr().out.splitlines())


@pytest.mark.parametrize(
    ("metrics", "cause"),
    [
        ({"turnd": "sum"}, "'turnd', which is no key of its info or memory; choose from .*length.*aim_mean"),
        ({"turned": "median"}, "'median'; did you mean 'mean'"),
        (["turned"], "must be a dict"),
        ({"length": "last"}, "'length', a name that a match has too"),
        ({"seed": "last"}, "'seed', a name that a match has too"),
        ({"length_se": "last"}, "nor ends in _se"),
        ({"aim_min": "min"}, "a name that Aim has too"),
    ],
)
def test_a_bad_metric_is_refused_before_any_play(metrics, cause):
    memory = dict.fromkeys(["length", "seed", "length_se", "turned"], 0.0)
    bad = type("Bad", (mate.Wrapper,), {"metrics": metrics, "memory": memory, "info": Aim.info})
    with pytest.raises(mate.MateError, match=cause):
        mate.run_match(camera_agent=pytest.fail, wrappers=[Aim, bad], **GAME)
    with pytest.raises(mate.MateError, match=f"the condition 'second'.*{cause}"):
        mate.run_tournament([pytest.fail], ["greedy"], {"first": {}, "second": {"wrappers": [Aim, bad]}}, **GAME)
