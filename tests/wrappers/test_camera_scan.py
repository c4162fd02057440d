"""`CameraScan`, against scenes that are set by hand and against a plain ray caster."""

import numpy as np
import pytest
from gymnasium import spaces
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test

import mate

KEYS = ["state", "depth", "instance", "rgb"]


def scan_of(targets, obstacles=(), cameras=((0, 0),), width=9, **camera):
    """What the first camera sees when it looks along x, 90° wide and 1000 far."""
    config = {
        "shuffle_entities": False,
        "camera": {"location": cameras, "min_viewing_angle": 90, "max_sight_range": 1000, **camera},
        "target": {"location": targets},
        "obstacle": {"location": obstacles, "radius": 50} if obstacles else None,
    }
    env = mate.CameraScan(mate.MultiCamera(mate.make(config=config)), width)
    env.reset(seed=0)
    observations = env.set_states([{"cameras": {"camera_0": {"orientation": 0, "viewing_angle": 90}}}])
    return [env.instance_names[thing] for thing in observations["instance"][0]], observations["depth"][0]


def at(angle, distance):
    return distance * np.cos(np.radians(angle)), distance * np.sin(np.radians(angle))


def test_rays_go_from_left_to_right_and_end_at_the_first_surface():
    names, depth = scan_of([at(30, 150), at(0, 900)], [at(0, 400)], [(0, 0), at(-40, 600)], radius=40)
    assert names == ["nothing", "target_0", *["nothing"] * 2, "obstacle_0", *["nothing"] * 3, "camera_1"]
    assert depth == pytest.approx([1000, 150 - 16, 1000, 1000, 350, 1000, 1000, 1000, 560])


def test_nothing_shows_behind_the_camera_or_beyond_its_range():
    names, depth = scan_of([(-100, 0), at(40, 1200)], [at(-40, 1060), (-300, 300)])
    assert (set(names), set(depth)) == ({"nothing"}, {1000})


def test_a_camera_on_the_same_spot_does_not_blind_another():
    assert scan_of([(500, 0)], cameras=[(0, 0), (0, 0)])[0][4] == "target_0"


def test_a_target_on_the_lens_fills_the_view():
    names, depth = scan_of([(0, 0)], radius=0)
    assert (set(names), set(depth)) == ({"target_0"}, {0})


def plain_hits(states, world, member, width):
    """(rays, things): how far each ray would go to each disc, if there were no other."""
    cameras = states.cameras
    origin, angle, reach = (
        getattr(cameras, name)[world, member] for name in ("location", "viewing_angle", "sight_range")
    )
    angles = np.radians(cameras.orientation[world, member] + angle * (0.5 - (np.arange(width) + 0.5) / width))
    offsets = [kind.location[world] - origin for kind in (cameras, states.targets, states.obstacles)]
    half_gaps = np.minimum(np.hypot(*offsets[1].T), reach) * np.sin(np.radians(angle / width / 2))
    radii = np.concatenate([cameras.radius[world], np.maximum(16, 1.01 * half_gaps), states.obstacles.radius[world]])
    offsets = np.concatenate(offsets)
    along = np.column_stack([np.cos(angles), np.sin(angles)]) @ offsets.T
    squared = radii**2 - (offsets**2).sum(axis=1) + along**2
    half_chord = np.sqrt(squared.clip(0))
    hits = np.where((squared > 0) & (along + half_chord > 0), (along - half_chord).clip(0), np.inf)
    hits[:, member] = np.inf
    return np.column_stack([np.full(width, reach), hits])


@pytest.mark.parametrize("width", [1, 2, 7, 64, 301])
def test_it_equals_a_plain_ray_caster_and_a_seen_target_shows_unless_it_is_covered(width):
    envs = mate.make_vec(config="4v8-9", num_envs=40, obstacle={"transmittance": 0})
    envs = mate.CameraScan(mate.MultiCamera(envs), width)
    envs.reset(seed=width)
    shown = 0
    for zoom in (-2.5, 2.5):
        for _ in range(60):
            observations = envs.step(np.broadcast_to([3.0, zoom], (40, 4, 2)))[0]
        states = envs.get_states()
        for world, member in np.ndindex(40, 4):
            hits, instance = plain_hits(states, world, member, width), observations["instance"][world, member]
            np.testing.assert_allclose(observations["depth"][world, member], hits.min(axis=1), atol=1e-6)
            np.testing.assert_allclose(hits[np.arange(width), instance], hits.min(axis=1), atol=1e-6)
            for thing in 5 + np.flatnonzero(states.extras["camera_target_view_mask"][world, member]):
                rays = hits[:, thing] <= hits[:, 0]
                assert rays.any(), "it fell between two rays"
                assert instance[rays].all()
                shown += thing in instance
    assert shown > 50


def test_colours_tell_kinds_and_loads_apart_and_give_no_goal_away():
    envs = mate.CameraScan(mate.MultiCamera(mate.make_vec(num_envs=64)))
    envs.reset(seed=0)
    states = envs.get_states()
    for name in ("goal_bits", "freight", "bounty"):
        getattr(states.targets, name)[:, :4] = 0
    observations = envs.set_states(states)
    kinds = np.repeat(np.arange(5), [1, 4, 4, 4, 9])[observations["instance"]]
    colours = [np.unique(observations["rgb"][kinds == kind], axis=0).tolist() for kind in range(5)]
    assert colours == [[[0, 0, 0]], [[40, 100, 230]], [[30, 180, 130]], [[240, 110, 20]], [[140, 150, 170]]]


def test_the_vector_stays_and_other_wrappers_touch_only_that():
    others = [mate.EnhancedObservation, mate.WarehouseGoalBits, mate.RelativeCoordinates, mate.RescaledObservation]
    (cameras, targets), _ = mate.make(wrappers=others).reset(seed=3)
    plain = mate.CameraScan(mate.make()).reset(seed=3)[0][0]
    for stack in ([mate.CameraScan, *others], [*others, mate.CameraScan]):
        np.testing.assert_equal(mate.make(wrappers=stack).reset(seed=3)[0], (plain | {"state": cameras}, targets))


@pytest.mark.parametrize("stack", [[mate.CameraScan, mate.SingleCamera], [mate.SingleCamera, mate.CameraScan]])
def test_one_camera_gets_its_own_scan_in_every_kind(stack):
    whole = mate.CameraScan(mate.make()).reset(seed=5)[0][0]
    env, zoo = mate.make(wrappers=stack), mate.env(wrappers=stack)
    envs = mate.make_vec(num_envs=2, wrappers=stack, max_episode_steps=1, autoreset_mode="same_step")
    zoo.reset(seed=5)
    firsts = env.reset(seed=5)[0], zoo.last()[0], {key: part[1] for key, part in envs.reset(seed=4)[0].items()}
    np.testing.assert_equal(firsts, [{key: whole[key][env.index] for key in KEYS}] * 3)
    np.testing.assert_equal(envs.step(np.ones((2, 2)))[-1]["final_obs"][1], env.step(np.ones(2))[0])
    assert zoo.instance_names == envs.instance_names == env.instance_names


def test_agents_and_policies_are_given_the_scan():
    given = []

    class Looking(mate.CameraAgentBase):
        def act(self, observation, info=None, deterministic=None):
            given.append(observation)
            assert self.state.viewing_angle == observation["state"][18]
            return np.zeros(2)

    def policy(observations):
        given.append({key: part[0, 3] for key, part in observations.items()})
        return np.zeros((1, 4, 2))

    cameras = mate.CameraScan(mate.make()).reset(seed=1)[0][0]
    for player in (Looking(), policy):
        env = mate.MultiTarget(mate.CameraScan(mate.make()), player)
        env.reset(seed=1), env.step(np.zeros((8, 2)))
        np.testing.assert_equal(given.pop(), {key: cameras[key][3] for key in KEYS})


@pytest.mark.filterwarnings("ignore:.*(For Box action spaces|unconventional shape)")
def test_the_checkers_pass():
    check_env(mate.CameraScan(mate.MultiCamera(mate.make())), skip_render_check=True)
    parallel_api_test(mate.CameraScan(mate.parallel_env(max_cycles=5)), 10)


def test_threads_change_nothing():
    one, three = (mate.CameraScan(mate.make_vec(num_envs=800, num_threads=n), 8).reset(seed=0)[0] for n in (1, 3))
    np.testing.assert_equal(one, three)


@pytest.mark.parametrize(("channels", "keys"), [("rgb", ["rgb"]), (["instance", "depth"], ["depth", "instance"])])
def test_only_the_chosen_channels_are_there(channels, keys):
    env = mate.CameraScan(mate.make(), channels=channels)
    assert list(env.reset(seed=0)[0][0]) == list(env.camera_observation_space) == ["state", *keys]
    assert isinstance(env.target_observation_space, spaces.Box)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: mate.CameraScan(mate.make(), 0), "width must be a whole number from 1 to 4096"),
        (lambda: mate.CameraScan(mate.make(), 10**9), "width"),
        (lambda: mate.CameraScan(mate.make(), channels=["dept"]), "did you mean 'depth'"),
        (lambda: mate.CameraScan(mate.make(), channels=None), "unknown channel None"),
        (lambda: mate.CameraScan(mate.make(), channels=()), "at least one"),
        (lambda: mate.CameraScan(mate.make(config="Navigation")), "has no cameras"),
        (lambda: mate.CameraScan(mate.MultiTarget(mate.make())), "put MultiTarget outside CameraScan"),
        (lambda: mate.CameraScan(mate.CameraScan(mate.make())), "applied twice"),
    ],
)
def test_bad_input_is_named(make, cause):
    with pytest.raises(mate.MateError, match=cause):
        make()
