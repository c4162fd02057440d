"""Writes to entities and to the environment's arrays take effect, or raise."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mate as modern
import mate.legacy as mate
from mate.legacy.entities import Camera, Obstacle, Target

STILL = np.zeros((4, 2)), np.zeros((8, 2))


@pytest.fixture
def env():
    env = mate.make(obstacle={"transmittance": 0.0})
    env.reset(seed=0)
    return env


def test_optics_stay_with_their_camera_in_later_episodes():
    env = mate.make()
    camera = env.cameras_ordered[0]
    camera.rotation_step, camera.min_viewing_angle = 1.0, 170.0
    indices = set()
    for seed in range(4):
        observations = env.reset(seed=seed)[0]
        indices.add(index := env.cameras.index(camera))
        assert observations[:, 20].tolist() == [1.0 if each == index else 5.0 for each in range(4)]
        assert camera.viewing_angle >= 170
        assert camera.location in camera.location_random_range
        before = camera.orientation
        env.step((np.full((4, 2), 5.0), STILL[1]))
        assert mate.normalize_angle(camera.orientation - before) == pytest.approx(1)
    assert len(indices) > 1


def test_a_target_is_moved_by_assignment_or_in_place(env):
    target = env.targets[2]
    start = target.location
    target.location = (990, 0)
    target.location += (0, 1)
    target.location[0] -= 2
    assert (target.x, target.y) == (988, 1)
    target.location.fill(995)
    assert env.step(STILL)[0][1][2, 13:15].tolist() == [995, 995]
    assert abs(start).max() <= 200


def test_cargo_is_edited_in_place(env):
    target = env.targets[0]
    old_goal = env.target_goals[0]
    target.goal_bits[old_goal - 1] = 1
    target.goal_bits[old_goal] = 0
    env.bounties[:] = 3
    env.remaining_cargoes[0, 1] = 50
    env.episode_step = 9
    assert env.target_goals[0] == (old_goal - 1) % 4
    assert (env.state()[-24:-16].tolist(), env.state()[-15], env.episode_step) == ([3] * 8, 50, 9)


def test_an_impossible_write_raises_and_changes_nothing(env):
    state, target = env.state(), env.targets[0]
    with pytest.raises(modern.MateError, match="inside obstacle_1"):
        target.location = env.obstacles[1].location
    target.location[0] = 5000
    with pytest.raises(modern.MateError, match="target_0"):
        env.step(STILL)
    for owner, name in [
        (target, "step_size"),
        (env.cameras[0], "sight_range"),
        (env, "coverage_rate"),
        (env, "targets"),
    ]:
        with pytest.raises(AttributeError, match=f"{name} is read-only"):
            setattr(owner, name, 0.123)
    for array in (env.target_goals, env.camera_target_view_mask, target.action_space.high):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    assert_array_equal(env.state(), state)


def test_a_copy_of_an_entity_looks_ahead_alone(env):
    state, actions = env.state(), (np.full((4, 2), -9.0), np.full((8, 2), 30.0))
    camera, target = copy.deepcopy(env.cameras[1]), copy.deepcopy(env.targets[1])
    camera.simulate(actions[0][1])
    target.simulate(actions[1][1])
    assert_array_equal(env.state(), state)
    env.step(actions)
    assert_allclose(camera.state(private=True), env.cameras[1].state(private=True))
    assert_allclose(target.location, env.targets[1].location)


def test_entities_perceive_what_the_engine_shows(env):
    hidden = 0
    for seed in range(12):
        env.reset(seed=seed)
        for observers, others, mask in [
            (env.cameras, env.targets, env.camera_target_view_mask),
            (env.targets, env.obstacles, env.target_obstacle_view_mask),
        ]:
            assert [[each.perceive(other) for other in others] for each in observers] == mask.tolist()
        hidden += sum(camera.perceive(target, 1.0) for camera in env.cameras for target in env.targets)
        hidden -= env.camera_target_view_mask.sum()
    assert hidden > 0


def test_a_cameras_outline_ends_at_obstacles():
    obstacle = {"location": [[300, 0]], "radius": 50}
    env = mate.make(config="MATE-1v1-0.yaml", obstacle=obstacle)
    (camera,), (obstacle,) = env.cameras, env.obstacles
    assert_allclose([camera.sight_range_at(0), camera.sight_range_at(360, outer=True)], [250, 350])
    angles, lengths = camera.boundary_between(-20, 20)
    assert (angles[[0, -1]].tolist(), lengths.min(), lengths.max()) == ([-20, 20], 250, 1500)
    assert camera.obstacles == {obstacle}
    assert_allclose(obstacle.obstruct(mate.Vector2D((400, 0), origin=(0, 0))).endpoint, [250, 0])


def test_entities_are_made_by_hand():
    camera = Camera(location=(0, 0), max_sight_range=1000, min_viewing_angle=30)
    camera.orientation, camera.viewing_angle = 90, 120
    assert camera.sight_range == pytest.approx(500)
    assert [camera.perceive(Target(location=(0, y))) for y in (400, 600)] == [True, False]
    assert Obstacle(location=(60, 0), radius=30).overlap(camera)
    with pytest.raises(AttributeError, match="configuration"):
        camera.add_obstacles()


def test_a_copy_of_an_entity_moves_alone_and_lists_of_entities_refuse_edits():
    env = mate.make("MATE-2v2-0-v0")
    env.reset(seed=0)
    trial, before = copy.copy(env.cameras[0]), env.cameras[0].orientation
    trial.simulate([3.0, 0.0])
    assert (mate.normalize_angle(trial.orientation - before), env.cameras[0].orientation) == (pytest.approx(3), before)
    with pytest.raises(AttributeError, match="read-only"):
        env.cameras[0] = trial
    with pytest.raises(AttributeError, match="read-only"):
        env.targets.pop()
    assert len(copy.deepcopy(env.targets) + env.cameras) == 4


@pytest.mark.parametrize("name", ["num_warehouses", "bounty_scale", "reward_scale"])
def test_a_subclass_cannot_replace_a_number_of_the_rules(name):
    with pytest.raises(ValueError, match=name):
        type("Changed", (mate.MultiAgentTracking,), {name: 3})("MATE-2v2-0.yaml")
