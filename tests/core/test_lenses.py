"""Cameras that each have a lens of their own."""

import json
from pathlib import Path

import numpy as np
import pytest

import mate

FILE = Path(__file__).parents[1] / "config" / "data" / "version-2.yaml"


def started(env):
    env.reset(seed=0)
    cameras = env.get_states().cameras
    return env, cameras, cameras.location[..., 0] < 0


def test_version_2_is_read_and_written_only_for_lists():
    config = mate.Config(FILE)
    assert (config.version, config.camera.rotation_step, config.camera.zooming_step) == (2, (2, 10), 2.5)
    assert mate.Config(json.loads(json.dumps(config.to_dict()))) == config
    assert mate.Config(config, camera=None).version == 1


@pytest.mark.parametrize(
    ("camera", "cause"),
    [
        ({"rotation_step": [1, 2, 3]}, "camera.rotation_step must be .* each of the 2 cameras, not a list of 3"),
        ({"location": [[500, 0]]}, "camera.min_viewing_angle must be .* each of the 1 cameras, not a list of 2"),
        ({"zooming_step": []}, "camera.zooming_step must be a number"),
        ({"min_viewing_angle": [30, 200]}, r"camera.min_viewing_angle\[1\] must be a number from 1e-06 to 180"),
        ({"radius": [10, 20]}, "camera.radius must be a number"),
    ],
)
def test_a_bad_list_is_refused_by_name(camera, cause):
    with pytest.raises(mate.MateError, match=cause):
        mate.Config(FILE, camera=camera)


def test_a_lens_stays_with_its_location():
    _, cameras, is_left = started(mate.make_vec(config=FILE, num_envs=16))
    assert 0 < is_left[:, 0].mean() < 1
    for key in ("min_viewing_angle", "max_sight_range", "rotation_step"):
        np.testing.assert_equal(getattr(cameras, key), np.where(is_left, *mate.Config(FILE).camera[key]))


@pytest.mark.parametrize(("wrapper", "action"), [(mate.DiscreteCamera, 14), (mate.RescaledAction, (1.0, 0.0))])
def test_a_full_turn_is_each_cameras_own(wrapper, action):
    env, before, is_left = started(wrapper(mate.MultiCamera(mate.make(config=FILE))))
    env.step(np.array([action, action]))
    turns = (env.get_states().cameras.orientation - before.orientation) % 360
    np.testing.assert_allclose(turns, np.where(is_left, 2, 10))


def test_spaces_hold_every_lens():
    env = mate.CameraScan(mate.make(config=FILE, camera={"max_sight_range": [800, 3000]}))
    assert env.camera_action_space.high.tolist() == [10, 2.5]
    assert env.camera_observation_space["depth"].high.max() == 3000
    assert env.reset(seed=0)[0] in env.observation_space
    assert env.state() in env.state_space
    assert mate.GoalControl(mate.make(config=FILE)).camera_action_space.low.tolist() == [-180, 20]


def test_a_flat_state_brings_each_cameras_lens_back():
    env, cameras, _ = started(mate.make_vec(config=FILE, num_envs=16))
    flat = env.state()
    edited = flat.copy()
    edited[:, [18, 27]] = 170  # the viewing angles, which no longer fit the sight vectors
    for state in (flat, flat.astype(np.float32), edited):
        env.reset(seed=100)
        env.set_states(state)
        np.testing.assert_equal(env.get_states().cameras.min_viewing_angle, cameras.min_viewing_angle)
