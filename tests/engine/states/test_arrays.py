import copy
import pickle

import numpy as np
import pytest

import mate

MAP = "MATE-4v8-9-v0"


def started(worlds=3, steps=4, **arguments):
    envs = mate.make_vec(MAP, worlds, **arguments)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    for _ in range(steps):
        envs.step(envs.action_space.sample())
    return envs


def test_names_are_the_columns_of_the_flat_state():
    envs = started()
    states, flat = envs.get_states(), envs.state()
    rows = [states.cameras.array, states.targets.array, states.obstacles.array]
    parts = [*rows, states.targets.freight, states.targets.bounty, states.warehouses]
    assert np.array_equal(np.concatenate([part.reshape(3, -1) for part in parts], axis=1), flat[:, 13:])
    classes = mate.CameraStatePrivate, mate.TargetStatePrivate, mate.ObstacleState
    for entities, of_one in zip((states.cameras, states.targets, states.obstacles), classes, strict=True):
        one = of_one(entities.array[2, 1], 1)
        for name in set(dir(entities)) - {"array", "velocity", "freight", "bounty", "is_active"}:
            assert np.allclose(getattr(entities, name)[2, 1], getattr(one, name)), name


def test_velocity_is_the_last_real_move_and_masks_are_what_is_observed():
    envs = started()
    before = envs.get_states()
    (cameras, _), *_ = envs.step(envs.action_space.sample())
    after = envs.get_states()
    assert np.array_equal(after.targets.velocity, after.targets.location - before.targets.location)
    seen = cameras[..., mate.observation_slices_of("camera", 4, 8, 9)["opponent_mask"]]
    assert seen.any()
    assert np.array_equal(after.extras["camera_target_view_mask"], seen)


def test_states_are_copies_both_ways():
    envs = started()
    flat, states = envs.state(), envs.get_states()
    states.cameras.viewing_angle = 180.0
    assert np.array_equal(envs.state(), flat)
    kept = pickle.dumps(states)
    envs.set_states(states)
    envs.step(envs.action_space.sample())
    assert pickle.dumps(states) == kept


@pytest.mark.parametrize("carry", [copy.deepcopy, lambda states: pickle.loads(pickle.dumps(states)), lambda s: s[:]])
def test_what_follows_from_an_edit_is_worked_out(carry):
    envs = started()
    states = envs.get_states()
    states.cameras.viewing_angle[1] = 120.0
    states.cameras.orientation[1] = 450.0
    states.targets.goal_bits[1] = 0
    states.targets.capacity[1] = 2
    cameras, _ = envs.set_states(carry(states))
    world = envs.get_states(1)
    assert np.allclose(cameras[1, :, 16:19], (0.0, 750.0, 120.0))
    assert (world.cameras.orientation == 90).all()
    assert not world.targets.is_loaded.any()
    assert (world.targets.step_size == 10).all()


def test_a_heading_can_be_edited_in_the_raw_rows():
    envs = started()
    states = envs.get_states()
    states.cameras.array[:, 0, 3:5] = (0.0, -1.0)
    envs.set_states(states)
    assert (envs.get_states().cameras.orientation[:, 0] == -90).all()


def test_sight_is_worked_out_again_only_in_edited_worlds():
    envs = started(64, obstacle={"transmittance": 0.5})
    seen = envs.get_states().extras["camera_target_view_mask"]
    envs.set_states(envs.get_states(), seed=99)  # other draws, so sight that is worked out again differs
    states = envs.get_states()
    states.targets.bounty[32:] = 1.0
    envs.set_states(states)
    differs = (envs.get_states().extras["camera_target_view_mask"] != seen).any(axis=(1, 2))
    assert differs[32:].any()
    assert not differs[:32].any()


def test_indexing_picks_worlds():
    states = started().get_states()
    assert [len(states[which]) for which in (1, -1, slice(2), [0, 0, 2, 2], [True, False, True], [])] == [
        1,
        1,
        2,
        4,
        2,
        0,
    ]
    assert np.array_equal(states[[2, 0]].targets.array, states.targets.array[[2, 0]])
    assert len(list(states)) == 3


@pytest.mark.parametrize(
    ("kind", "name"), [("cameras", "sight_range"), ("targets", "is_loaded"), ("targets", "step_size")]
)
def test_derived_values_cannot_be_set(kind, name):
    entities = getattr(started().get_states(), kind)
    with pytest.raises(mate.MateError, match=f"{name} is derived"):
        setattr(entities, name, 1)
    with pytest.raises(ValueError, match="read-only"):
        getattr(entities, name)[0] = 1


def test_mistakes_in_names_and_shapes_are_named():
    states = started().get_states()
    with pytest.raises(mate.MateError, match="did you mean 'location'"):
        states.targets.locaton = 0
    with pytest.raises(AttributeError, match="did you mean 'location'"):
        _ = states.targets.locaton
    with pytest.raises(mate.MateError, match=r"targets.location takes numbers of shape \(3, 8, 2\)"):
        states.targets.location = (1, 2, 3)
    with pytest.raises(mate.MateError, match="episode_step"):
        states.episode_step = 1.5
    with pytest.raises(mate.MateError, match="is derived"):
        states.extras["is_tracked"] = True
    with pytest.raises(mate.MateError, match="did you mean 'is_tracked'"):
        _ = states.extras["tracked"]
    assert "tracked" not in states.extras


ILLEGAL = [
    (lambda s: s.targets.location[2, 3], lambda s: s.obstacles.location[2, 5], "target_3 is inside obstacle_5"),
    (lambda s: s.targets.location[2, 3], lambda s: s.cameras.location[2, 1], "target_3 is inside camera_1"),
    (lambda s: s.targets.location[2, 3], (1001, 0), "target_3 is off the map"),
    (lambda s: s.targets.location[2, 3], (0, np.nan), "target_3.y is nan"),
    (lambda s: s.targets.velocity[2, 3], np.inf, "velocity of target_3"),
    (lambda s: s.targets.goal_bits[2, 3], (1, 1, 0, 0), "target_3 has two goals"),
    (lambda s: s.targets.goal_bits[2, 3], (0.5, 0, 0, 0), "goal_bits of target_3"),
    (lambda s: s.targets.array[2, 3, 5:10], (1, 2, 0, 0, 0), "target_3 carries more than its capacity"),
    (lambda s: s.targets.empty_bits[2, 3], 0.5, "empty_bits of target_3"),
    (lambda s: s.targets.capacity[2], 1.5, "capacity of target_0"),
    (lambda s: s.targets.bounty[2], -1, "target_0.bounty is -1"),
    (lambda s: s.cameras.location[2, 1], (0, -1500), "camera_1 is off the map"),
    (lambda s: s.cameras.orientation[2], np.nan, "orientation of camera_0"),
    (lambda s: s.cameras.viewing_angle[2], 10, "viewing_angle of camera_0"),
    (lambda s: s.cameras.viewing_angle[2], 181, "camera_0.viewing_angle is 181"),
    (lambda s: s.cameras.min_viewing_angle[2], 0, "min_viewing_angle of camera_0"),
    (lambda s: s.cameras.rotation_step[2], 0, "rotation_step and zooming_step of camera_0"),
    (lambda s: s.obstacles.location[2, 8], 1200, "obstacle_8 is off the map"),
    (lambda s: s.obstacles.radius[2], -1, "obstacle_0.radius is -1"),
    (lambda s: s.warehouses[2, 1], 1, "warehouse 1 that is already at its goal"),
    (lambda s: s.warehouses[2, 1, :1], 0.5, "waiting at warehouse 1"),
    (lambda s: s.episode_step[2:], -1, "episode_step"),
    (lambda s: s.sparse_return[2:], np.nan, "sparse_return"),
]


@pytest.mark.parametrize(("view", "value", "complaint"), ILLEGAL, ids=[case[2] for case in ILLEGAL])
def test_an_illegal_state_is_named_and_changes_no_world(view, value, complaint):
    envs = started(wrappers=[mate.MultiCamera])
    before, states = envs.get_states(mode="dict"), envs.get_states()
    states.cameras.orientation[0] = 0.0
    view(states)[...] = value(states) if callable(value) else value
    for attempt in (envs.set_states, lambda states: envs.reset(seed=1, options={"state": states})):
        with pytest.raises(mate.MateError, match=f"state 2.*{complaint}"):
            attempt(states)
    assert envs.get_states(mode="dict") == before


@pytest.mark.parametrize("wider", [{"num_cargoes_per_target": 100}, {"camera": {"max_sight_range": 3000}}])
def test_a_state_from_a_map_with_wider_bounds_is_refused_in_every_form(wider):
    source, env = mate.make(**wider), mate.make()
    source.reset(seed=0)
    for state in (source.get_states(), source.get_states(mode="dict"), source.state()):
        with pytest.raises(mate.MateError, match="and must be from"):
            env.set_states(state)
