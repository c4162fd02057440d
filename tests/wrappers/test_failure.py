"""`CameraFailure`."""

import numpy as np
import pytest

import mate
from tests.wrappers.runs import assert_share, mean_run
from tests.wrappers.talkers import as_objects


def history(envs, steps):
    """Which cameras are on after each step: (steps, worlds, cameras)."""
    envs.reset(seed=0)
    actions = np.ones(envs.action_space.shape)
    return np.array([envs.step(actions)[-1]["camera"]["is_active"] for _ in range(steps)])


def batch(worlds=100):
    return mate.MultiCamera(mate.make_vec("MATE-4v2-0-v0", worlds), "random")


def test_failures_and_recoveries_have_their_rates():
    is_on = history(mate.CameraFailure(batch(), 0.05, 0.2), 300)
    assert_share(~is_on[1:][is_on[:-1]], 0.05)
    assert_share(is_on[1:][~is_on[:-1]], 0.2)
    assert mean_run(~is_on) == pytest.approx(5, rel=0.05)
    assert abs(np.corrcoef(is_on[..., 0].ravel(), is_on[..., 1].ravel())[0, 1]) < 0.05


def test_with_no_recovery_a_camera_stays_off_until_the_reset():
    envs = mate.CameraFailure(batch(), 0.1)
    is_on = history(envs, 10)
    assert (is_on[1:] <= is_on[:-1]).all()
    assert_share(is_on[-1], 0.9**10)
    assert envs.reset()[1]["camera"]["is_active"].all()


def test_a_rate_of_zero_changes_no_episode():
    plain, failing = batch(3), mate.CameraFailure(batch(3), 0.0)
    history(failing, 20), plain.reset(seed=0)
    for _ in range(20):
        plain.step(np.ones(plain.action_space.shape))
    np.testing.assert_equal(failing.state(), plain.state())


def test_it_acts_in_each_step_of_the_game_on_either_side_of_a_frame_skip():
    each = history(mate.CameraFailure(batch(8), 0.2, 0.3), 12)
    np.testing.assert_equal(history(mate.FrameSkip(mate.CameraFailure(batch(8), 0.2, 0.3), 3), 4), each[2::3])
    np.testing.assert_equal(history(mate.CameraFailure(mate.FrameSkip(batch(8), 3), 0.2, 0.3), 4), each[2::3])


def test_the_info_agrees_with_the_observation():
    envs = mate.CameraFailure(mate.EnhancedObservation(batch(8)), 0.3, 0.3)
    envs.reset(seed=0)
    mask = mate.observation_slices_of("camera", 4, 2, 0)["opponent_mask"]
    for _ in range(5):
        observations, *_, info = envs.step(np.ones((8, 4, 2)))
        np.testing.assert_equal(observations[..., mask].any(axis=-1), info["camera"]["is_active"])


@pytest.mark.parametrize("is_recorder_inside", [False, True])
def test_a_trajectory_has_every_step_and_failure(tmp_path, is_recorder_inside):
    stack = [mate.WrapperSpec(mate.CameraFailure, 0.3, 0.3), mate.WrapperSpec(mate.RecordTrajectory, tmp_path)]
    stack = [mate.MultiCamera, *(stack[::-1] if is_recorder_inside else stack)]
    is_on = history(mate.make_vec("MATE-4v2-0-v0", 1, max_episode_steps=9, wrappers=stack), 9)
    (trajectory,) = map(mate.Trajectory.load, tmp_path.iterdir())
    assert trajectory.states.cameras.is_active.tolist() == [4 * [True], *is_on[:, 0].tolist()]


@pytest.mark.parametrize("kind", [mate.GreedyCameraAgent, mate.HeuristicCameraAgent])
def test_compiled_agents_fall_silent_as_agent_objects_do(kind):
    match = {"episodes": 2, "max_episode_steps": 40, "wrappers": [mate.WrapperSpec(mate.CameraFailure, 0.1, 0.2)]}
    compiled, objects = (mate.run_match(camera_agent=agent, **match) for agent in (kind(), as_objects(kind)))
    for metric in ("coverage_rate", "camera_bytes_per_step"):
        np.testing.assert_equal(compiled[metric].values, objects[metric].values)


def test_each_world_can_be_given_its_own_rate():
    envs = mate.CameraFailure(batch(2), 0.5)
    envs.failure_rate = [0, 1]
    assert history(envs, 1).tolist() == [[4 * [True], 4 * [False]]]


@pytest.mark.parametrize("name", ["failure_rate", "recovery_rate"])
@pytest.mark.parametrize("rate", [-0.1, 1.5, np.nan, "often"])
def test_a_bad_rate_is_refused_by_name(name, rate):
    with pytest.raises(mate.MateError, match=f"{name} must be a number from 0 to 1"):
        mate.CameraFailure(batch(1), **{"failure_rate": 0.1, name: rate})
