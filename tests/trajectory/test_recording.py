import contextlib
import copy
import gc
import itertools
import pickle
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import mate
from tests.trajectory.episodes import assert_same, contents, load_all, record
from tests.wrappers.own import Gusts

STILL = np.zeros((2, 2))


def cameras(folder, make=mate.make, steps=5, **arguments):
    return mate.RecordTrajectory(mate.MultiCamera(make(config="2v4-9", max_episode_steps=steps, **arguments)), folder)


def test_a_file_holds_each_moment_and_the_unclipped_actions(tmp_path):
    env = mate.RecordTrajectory(mate.make(config="2v4-9", max_episode_steps=150), tmp_path / "new" / "földer")
    twin = mate.MoreTrainingInformation(mate.make(config="2v4-9", max_episode_steps=150))
    env.reset(seed=1)
    infos, moments = [twin.reset(seed=1)[1]], [twin.get_states()]
    actions, buffer = np.random.default_rng(0).normal(10, 30, (150, 6, 2)), np.empty((6, 2))
    for buffer[:] in actions:
        ours, (*theirs, info) = env.step((buffer[:2], buffer[2:])), twin.step((buffer[:2], buffer[2:]))
        np.testing.assert_equal(ours[:4], theirs)
        infos.append(info), moments.append(twin.get_states())

    (trajectory,) = load_all(tmp_path / "new" / "földer")
    assert (len(trajectory), trajectory.config) == (150, env.config)
    np.testing.assert_equal((trajectory.camera_actions, trajectory.target_actions), (actions[:, :2], actions[:, 2:]))
    assert trajectory.rewards.tolist() == [[i["camera_team_reward"], i["target_team_reward"]] for i in infos[1:]]
    for name in ("camera_target_view_mask", "target_camera_view_mask"):
        assert getattr(trajectory, name).any()
        np.testing.assert_equal(getattr(trajectory, name), [info[name] for info in infos])
    for step, moment in enumerate(moments):
        np.testing.assert_equal(contents(trajectory.states[step]), contents(moment))


@pytest.mark.parametrize("config", ["4v8-9", "Navigation", "1v1-0"])
def test_the_actions_lead_from_any_recorded_step_to_the_same_end(tmp_path, config):
    trajectory = record(tmp_path, 300, config=config)
    env = mate.make(config=trajectory.config)
    for first in (0, 123):
        env.set_states(trajectory.states[first])
        for step in range(first, len(trajectory)):
            info = env.step((trajectory.camera_actions[step], trajectory.target_actions[step]))[-1]
            assert info["target_team_reward"] == trajectory.rewards[step, mate.Team.TARGET]
        np.testing.assert_equal(contents(env.get_states()), contents(trajectory.states[-1]))


def test_its_place_among_the_wrappers_changes_nothing(tmp_path):
    stack = [mate.MultiCamera, mate.DiscreteCamera, mate.WrapperSpec(mate.FrameSkip, 3)]
    for place in range(4):
        wrappers = [*stack[:place], mate.WrapperSpec(mate.RecordTrajectory, tmp_path), *stack[place:]]
        env = mate.make(config="2v4-9", max_episode_steps=7, wrappers=wrappers)
        env.reset(seed=0)
        for choice in (0, 24, 12):
            env.step(np.full(2, choice))
    first, *others = load_all(tmp_path)
    assert first.camera_actions[:, 0].tolist() == [[-5, -2.5]] * 3 + [[5, 2.5]] * 3 + [[0, 0]]
    assert first.target_actions.any()
    assert len(others) == 3
    for other in others:
        assert_same(other, first)


@pytest.mark.parametrize("mode", ["next_step", "same_step"])
def test_all_kinds_record_the_same(tmp_path, mode):
    envs = cameras(tmp_path / "batch", mate.make_vec, num_envs=2, autoreset_mode=mode)
    envs.reset(seed=0)
    for _ in range(13):  # two episodes each, and a part of a third
        envs.step(np.zeros((2, 2, 2)))
    env, zoo = cameras(tmp_path / "alone"), cameras(tmp_path / "alone", mate.env)
    for seeds in ((0, 1), (None, None)):
        env.reset(seed=seeds[0]), zoo.reset(seed=seeds[1])
        for _ in range(5):
            env.step(STILL), zoo.step(STILL[0]), zoo.step(STILL[1])
    assert len(load_all(tmp_path / "batch")) == 4
    for ours, theirs in zip(load_all(tmp_path / "batch"), load_all(tmp_path / "alone"), strict=True):
        assert_same(ours, theirs)


def test_a_match_is_recorded_to_its_last_delivery(tmp_path):
    wrappers = [mate.WrapperSpec(mate.RecordTrajectory, tmp_path)]
    result = mate.run_match("1v1-0", "greedy", "greedy", episodes=2, wrappers=wrappers, num_cargoes_per_target=4)
    trajectories = load_all(tmp_path)
    assert [len(*load_all(tmp_path, f"*-seed-{seed}-*")) for seed in result.seeds] == list(result.length.values)
    assert all(each.states.extras["terminated"].nonzero()[0] == [len(each)] for each in trajectories)


def test_a_tasks_rewards_and_endings_are_recorded_through_a_frame_skip(tmp_path):
    @mate.register_task("RecordedCountdown-v0")
    class Countdown(mate.Task):
        scenario, team, opponent = "2v4-9", "camera", "greedy"
        reward_weights = {"clock": 2.0}  # noqa: RUF012

        def reward_clock(self, states):
            return states.episode_step

        def success(self, states):
            return states.episode_step == 3

    try:
        env = mate.RecordTrajectory(mate.FrameSkip(mate.make("RecordedCountdown-v0"), 5), tmp_path)
    finally:
        del gym.registry["RecordedCountdown-v0"]
    env.reset(seed=0), env.step(STILL)
    (trajectory,) = load_all(tmp_path)
    assert trajectory.rewards.tolist() == [[2, -2], [4, -4], [6, -6]]
    assert trajectory.states.extras["terminated"].tolist() == [False, False, False, True]


def test_a_reset_or_an_edit_begins_anew_in_only_the_worlds_that_it_changes(tmp_path):
    envs = cameras(tmp_path, mate.make_vec, num_envs=3)
    envs.reset(seed=0)
    for step in range(7):
        if step == 2:
            states = envs.get_states()
            states.cameras.orientation[1] = 45
            envs.set_states(states)
            envs.reset(options={"reset_mask": np.arange(3) == 2})
        envs.step(np.zeros((3, 2, 2)))
    untouched, [unedited, edited], [unreset, reset] = [load_all(tmp_path, f"*-world-{world}-*") for world in range(3)]
    assert untouched[0].states.episode_step.tolist() == reset.states.episode_step.tolist() == [0, 1, 2, 3, 4, 5]
    assert edited.states.episode_step.tolist() == [2, 3, 4, 5]
    assert (edited.states.cameras.orientation == 45).all()
    for cut_short in (unedited, unreset):
        assert cut_short.states.extras["truncated"].tolist() == [False, False, True]
        assert (cut_short.states.cameras.orientation != 45).all()


def test_episodes_that_a_time_limit_outside_ends_are_kept_and_found_by_their_seeds(tmp_path):
    wrappers = [mate.MultiCamera, mate.WrapperSpec(mate.RecordTrajectory, tmp_path)]
    env = gym.make("MATE-2v4-9-v0", max_episode_steps=4, wrappers=wrappers)
    for seed in (1, 11, 11):
        env.reset(seed=seed)
        while not any(env.step(STILL)[2:4]):
            pass
    env.close(), env.close()
    assert [len(load_all(tmp_path, f"*-seed-{seed}-*")) for seed in (1, 11)] == [1, 2]
    for trajectory in load_all(tmp_path):
        assert trajectory.states.extras["truncated"].tolist() == [False] * 4 + [True]


def test_an_episode_is_kept_when_a_reset_passes_the_recorder_by_or_nobody_closes_it(tmp_path):
    inner = mate.MultiCamera(mate.make(config="2v4-9"))
    env = mate.RecordTrajectory(inner, tmp_path)
    env.reset(seed=0), env.step(STILL), env.step(STILL)
    inner.reset(seed=1), env.step(STILL)
    del env
    gc.collect()
    assert [(each.states.random["seed"][0], len(each)) for each in load_all(tmp_path)] == [(0, 2), (1, 1)]


@pytest.mark.parametrize("failing_step", [2, 63, 64, 65, 66])
def test_a_step_that_is_taken_back_leaves_no_trace(tmp_path, failing_step):
    failures = [ZeroDivisionError]

    class Failing(mate.Wrapper):
        def update(self, states):
            if states.episode_step[0] == failing_step and failures:
                raise failures.pop()

    env = Failing(cameras(tmp_path / "failed", steps=66))
    twin = cameras(tmp_path / "sound", steps=66)
    env.reset(seed=0), twin.reset(seed=0)
    for step in range(1, 67):
        if step == failing_step:
            with pytest.raises(ZeroDivisionError):
                env.step(STILL - 1)
        env.step(STILL + 1), twin.step(STILL + 1)
    [ours], [theirs] = load_all(tmp_path / "failed"), load_all(tmp_path / "sound")
    assert_same(ours, theirs)


def test_a_step_limit_that_is_assigned_later_has_to_fit_a_file(tmp_path):
    env = cameras(tmp_path, mate.parallel_env)
    env.reset(seed=0)
    env.max_cycles = 10**9
    for call in (env.reset, lambda: env.step(dict(zip(env.agents, STILL, strict=True)))):
        with pytest.raises(mate.MateError, match="holds at most"):
            call()
    assert env.episode_step == 0


def test_recorders_and_their_copies_share_a_folder_and_overwrite_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    envs = [cameras("shared", steps=70), cameras("shared", steps=70)]
    monkeypatch.chdir(tmp_path / "shared")
    for env in envs:
        env.reset(seed=0)
        for _ in range(69):
            env.step(STILL)
    for env in [*envs, copy.deepcopy(envs[0]), pickle.loads(pickle.dumps(envs[0]))]:
        env.step(STILL)
    first, *others = load_all(tmp_path / "shared")
    assert (len(first), len(others)) == (70, 3)
    for other in others:
        assert_same(other, first)


def test_an_error_in_mid_skip_loses_no_step(tmp_path):
    calls = []

    def policy(observations):
        calls.append(None)
        return np.full((1, 4, 2), np.nan if len(calls) == 3 else 1.0)

    env = mate.MultiCamera(mate.make(config="2v4-9", max_episode_steps=6), policy)
    env = mate.RecordTrajectory(mate.FrameSkip(env, 4), tmp_path)
    env.reset(seed=0)
    with pytest.raises(mate.MateError):
        env.step(STILL)
    env.reset()
    assert list(map(len, load_all(tmp_path))) == [2]


def test_an_episode_that_cannot_be_written_is_kept_until_it_can(tmp_path):
    env = cameras(tmp_path / "gone", steps=1)
    env.reset(seed=0)
    shutil.rmtree(tmp_path / "gone")
    with pytest.warns(UserWarning, match="cannot write .* the episode is kept"):
        assert env.step(STILL)[3]
    with pytest.warns(UserWarning, match="the episode is kept"):
        env.reset(seed=1)
    with pytest.raises(mate.MateError, match="cannot write"):
        env.step(STILL)
    assert env.episode_step == 0

    (tmp_path / "gone").mkdir()
    env.step(STILL)
    assert [each.states.random["seed"][0] for each in load_all(tmp_path / "gone")] == [0, 1]


def test_bad_input_is_refused_before_anything_is_made(tmp_path):
    (tmp_path / "file").touch()
    for folder, steps, cause in [
        (tmp_path / "file", 5, "it is not a folder"),
        (tmp_path / "file" / "below", 5, "cannot record to"),
        (None, 5, "directory must be a path"),
        ("", 5, "directory must be a path"),
        (tmp_path / "long", 10**9, r"at most [\d,]+ steps, and max_episode_steps is 1,000,000,000"),
    ]:
        with pytest.raises(mate.MateError, match=cause):
            cameras(folder, steps=steps)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_close_writes_a_kept_episode_or_says_that_it_cannot(tmp_path):
    env = cameras(tmp_path / "gone", steps=1)
    env.reset(seed=0)
    shutil.rmtree(tmp_path / "gone")
    with pytest.warns(UserWarning, match="the episode is kept"):
        env.step(STILL)
    with pytest.raises(mate.MateError, match="cannot write"):
        env.close()
    (tmp_path / "gone").mkdir()
    env.close(), env.close()
    assert list(map(len, load_all(tmp_path / "gone"))) == [1]


def step_with_ctrl_c(env, nth):
    """Interrupt a step at its `nth` line in the recorder or its buffer. Returns whether it got that far."""
    lines = itertools.count(1)

    def trace(frame, event, argument):
        if Path(frame.f_code.co_filename).name not in ("recorder.py", "recordings.py"):
            return None
        if event == "line" and next(lines) == nth:
            raise KeyboardInterrupt
        return trace

    tracer = sys.gettrace()
    sys.settrace(trace)
    try:
        env.step(STILL)
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(tracer)
    return False


@pytest.mark.parametrize(("steps", "before"), [(1, 0), (64, 62)], ids=["first and last", "end of a page"])
def test_ctrl_c_at_any_line_loses_no_step_and_writes_nothing_twice(tmp_path, steps, before):
    started = cameras(tmp_path, steps=steps)
    started.reset(seed=0)
    for _ in range(before):
        started.step(STILL)
    for nth in itertools.count(1):
        env = copy.deepcopy(started)
        was_interrupted = step_with_ctrl_c(env, nth)
        with contextlib.suppress(gym.error.ResetNeeded):  # if the rules had been played
            while env.episode_step < steps:
                env.step(STILL)
        played = env.episode_step
        env.reset(seed=1), env.close()
        [path] = tmp_path.glob("*.npz")
        with np.load(path) as file:
            assert file["episode_step"].tolist() == list(range(played + 1))
        path.unlink()
        if not was_interrupted:
            break
    assert nth > 30


class Blinking(mate.Wrapper):
    def before_step(self, states):
        states.cameras.is_active = (states.episode_step % 2 == 0)[:, None]
        states.cameras.orientation += 40


@pytest.mark.parametrize("place", [0, 1, 2])
@pytest.mark.parametrize("editor", [Gusts, Blinking, mate.WrapperSpec(mate.CameraFailure, 0.3, 0.3)])
def test_each_state_is_as_its_step_left_it_whatever_the_next_edits(tmp_path, editor, place):
    wrappers = [editor, mate.WrapperSpec(mate.FrameSkip, 5)]
    wrappers.insert(place, mate.WrapperSpec(mate.RecordTrajectory, tmp_path))
    env = mate.make(config="2v4-9", max_episode_steps=20, wrappers=[mate.MultiCamera, *wrappers])
    env.reset(seed=0)
    for _ in range(4):
        env.step(STILL + 1)
    (trajectory,) = load_all(tmp_path)
    assert len(trajectory) == 20

    twin = mate.make(config=trajectory.config, wrappers=[editor])
    twin.reset(seed=0)
    for step in range(21):
        played = contents(twin.get_states())
        extras = {name: played[-1][name] for name in trajectory.states.extras}  # a file has no wrapper's memory
        np.testing.assert_equal(contents(trajectory.states[step]), (*played[:-1], extras))
        if step < 20:
            twin.step((trajectory.camera_actions[step], trajectory.target_actions[step]))


def test_a_job_that_is_run_again_writes_no_episode_twice(tmp_path):
    class Repeating(ThreadPoolExecutor):
        """As Dask does when a worker dies before it has reported."""

        def submit(self, function, *arguments):
            function(*arguments)
            return super().submit(function, *arguments)

    recorder = mate.WrapperSpec(mate.RecordTrajectory, tmp_path)
    with Repeating(1) as executor:
        for matches in (1, 2):
            mate.run_match("1v1-0", episodes=3, wrappers=[recorder], executor=executor, max_episode_steps=4)
            assert len(load_all(tmp_path)) == 3 * matches
