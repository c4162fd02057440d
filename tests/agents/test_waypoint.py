"""The waypoint target."""

import numpy as np
import pytest

import mate


def paths(config, steps, agent="waypoint", frame_skip=1, camera_action=0.0):
    """(steps, worlds, targets, 2), and the last states."""
    envs = mate.MultiCamera(mate.FrameSkip(mate.make_vec(config=config, num_envs=8), frame_skip), agent)
    envs.reset(seed=0)
    places = []
    for _ in range(steps):
        envs.step(np.full(envs.action_space.shape, camera_action))
        places.append(envs.get_states().targets.location)
    return np.array(places), envs.get_states()


def test_it_walks_straight_between_uniform_points():
    stats = pytest.importorskip("scipy.stats")
    places, _ = paths(mate.Config("4v8-0", camera={"radius": 0}, target={"step_size": 100}), 400)
    moves = np.diff(places, axis=0)
    headings = np.angle(moves @ [1, 1j])
    corners = places[1:-1][abs(np.diff(headings, axis=0)) > 1e-6]
    assert 1200 < len(corners) < 2500  # a leg is 1043 long on average
    for axis in corners.T:
        assert stats.kstest(axis, "uniform", (-1000, 2000)).pvalue > 0.001


@pytest.mark.parametrize("frame_skip", [1, 5])
def test_it_keeps_going_among_obstacles(frame_skip):
    places, states = paths("4v8-9", 600 // frame_skip, frame_skip=frame_skip)
    speeds = np.linalg.norm(np.diff(places, axis=0), axis=-1).mean(axis=0) / frame_skip
    assert (speeds > 0.7 * states.targets.step_size).all()
    assert np.ptp(places[len(places) // 2 :], axis=0).max(axis=-1).min() > 300


def test_it_ignores_where_cameras_look():
    np.testing.assert_equal(paths("4v8-9", 50, camera_action=3.0)[0], paths("4v8-9", 50)[0])


def test_there_is_no_such_camera():
    with pytest.raises(mate.MateError, match="'waypoint' plays only targets"):
        mate.MultiTarget(mate.make(), "waypoint")
