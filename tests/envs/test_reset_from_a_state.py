"""``reset(options={"state": ...})`` with a flat global state."""

import copy

import numpy as np
import pytest

import mate
from tests.core.plain_rules import CAPACITY, EMPTY, GOALS, World
from tests.envs.playing import assert_same, play

CONFIG = mate.Config("4v8-9", obstacle={"transmittance": 0})


@pytest.fixture(scope="module")
def midgame():
    """A state after some deliveries, and the observations that go with it."""
    env = mate.MultiCamera(mate.make(config=CONFIG))
    observations, *_, info = play(env, env.reset(seed=0)[0], 150)[-1]
    assert info["num_delivered_cargoes"]
    return env.state(), observations


@pytest.mark.parametrize("make", [mate.make, mate.make_vec, mate.parallel_env, mate.env])
def test_every_face_starts_from_a_state_and_ignores_other_options(make, midgame):
    env = make(config=CONFIG)
    env.reset(options={"state": midgame[0].tolist(), "difficulty": 3})
    np.testing.assert_allclose(np.squeeze(env.state()), midgame[0], atol=1e-9)


def test_sight_is_worked_out_and_counters_start_at_zero(midgame):
    env = mate.make(config=CONFIG)
    (cameras, _), info = env.reset(options={"state": midgame[0]})
    np.testing.assert_allclose(cameras, midgame[1], atol=1e-9)
    assert (env.episode_step, info["num_delivered_cargoes"], info["mean_transport_rate"]) == (0, 0, 0)


def test_a_batch_takes_one_state_for_each_world_that_is_reset(midgame):
    envs = mate.make_vec(num_envs=3, config=CONFIG)
    envs.reset(seed=0)
    first = envs.state()
    envs.reset(options={"state": [midgame[0], first[1]], "reset_mask": np.array([True, False, True])})
    np.testing.assert_allclose(envs.state(), [midgame[0], first[1], first[1]], atol=1e-9)


def test_there_must_be_one_state_or_one_for_each_world(midgame):
    with pytest.raises(mate.MateError, match="2 states for 3 worlds"):
        mate.make_vec(num_envs=3, config=CONFIG).reset(options={"state": 2 * [midgame[0]]})


def test_a_state_survives_float32():
    """Many of these targets rest against a disc, and many cameras are fully zoomed in."""
    envs = mate.MultiCamera(mate.make_vec(num_envs=50))
    envs.reset(seed=0)
    for _ in range(60):
        envs.step(np.tile([5.0, -2.5], (50, 4, 1)))
    states = envs.state()
    envs.reset(options={"state": states.astype(np.float32)})
    np.testing.assert_allclose(envs.state(), states, atol=1e-3)


@pytest.mark.parametrize(
    ("part", "index", "value", "cause"),
    [
        ("targets", (2, 0), np.nan, "target_2.x is nan"),
        ("obstacles", (1, 2), -1, "obstacle_1.radius"),
        ("targets", (3, 1), 1001, "target_3 is off the map"),
        ("cameras", (1, 5), 10, "viewing_angle of camera_1"),
        ("cameras", (1, 5), 181, "camera_1.viewing_angle"),
        ("targets", (4, GOALS), [1, 0, 1, 0], "target_4 has two goals"),
        ("targets", (4, slice(CAPACITY, GOALS.stop)), [1, 2, 0, 0, 0], "target_4 carries more than its capacity"),
        ("targets", (0, CAPACITY), 1.5, "capacity of target_0"),
        ("targets", (0, EMPTY), 0.5, "empty_bits of target_0"),
        ("bounties", 5, -1, "target_5.bounty"),
        ("waiting", (2, 2), 1, "warehouse 2 that is already at its goal"),
        ("waiting", (2, 0), 0.5, "warehouse 2 must be whole"),
        ("state", 1, 7, "another map"),
        ("targets", (6, slice(2)), "obstacles", "target_6 is inside obstacle_3"),
        ("targets", (6, slice(2)), "cameras", "target_6 is inside camera_3"),
    ],
)
def test_an_illegal_state_is_refused_by_name_and_changes_nothing(midgame, part, index, value, cause):
    world, env = World(CONFIG, midgame[0]), mate.MultiCamera(mate.make(config=CONFIG))
    getattr(world, part)[index] = getattr(world, value)[3, :2] if isinstance(value, str) else value
    observations, _ = env.reset(seed=1)
    untouched = copy.deepcopy(env)
    with pytest.raises(mate.MateError, match=cause):
        env.reset(seed=2, options={"state": world.state})
    assert_same(*((play(twin, observations, 2), twin.reset()) for twin in (env, untouched)))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"options": {"state": np.resize([4, 8, 9, 0], 219)}}, r"\(220,\)"),
        ({"options": {"state": "state.npy"}}, "not this str"),
        ({"options": "state"}, "must be a dict"),
        ({"seed": -1}, "seed"),
        ({"seed": 1.5}, "seed"),
    ],
)
def test_what_is_no_state_or_seed_is_refused(arguments, cause):
    with pytest.raises(mate.MateError, match=cause):
        mate.make().reset(**arguments)
