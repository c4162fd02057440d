"""Hard geometry: crowded discs, the map's edge, long steps, and things exactly on a line."""

import numpy as np
import pytest

import mate
from tests.core.plain_rules import World, bearing, norm, unit, wrapped
from tests.core.scenes import camera, config_for, seen_targets, staged, state_of, target

WORLDS, TARGETS = 60, 9


def rim_points(rng, discs):
    """Legal places exactly on the rims of the discs."""
    chosen = discs[rng.integers(len(discs), size=400)]
    angles = np.where(rng.random(400) < 0.3, 45 * rng.integers(8, size=400), rng.uniform(0, 360, 400))
    places = np.clip(chosen[:, :2] + chosen[:, 2:] * [unit(angle) for angle in angles], -1000, 1000)
    return places[(norm(places[:, None] - discs[:, :2]) >= discs[:, 2] - 1e-10).all(axis=1)][:TARGETS]


def chain(rng, start, spacing, radii):
    """Discs in a crooked row, whose centres are `spacing` times their two radii apart."""
    links = [spacing * (radii[index] + radii[index + 1]) * unit(rng.uniform(0, 360)) for index in range(len(radii) - 1)]
    return np.column_stack([np.clip(np.cumsum([start, *links], axis=0), -1000, 1000), radii])


CLUSTERS = {
    "touching": lambda rng: chain(rng, [0, 0], 1.0, rng.uniform(5, 60, 10)),
    "overlapping": lambda rng: chain(rng, [0, 0], 0.6, rng.uniform(5, 60, 10)),
    "concentric": lambda rng: chain(rng, [0, 0], 0.0, rng.choice([30.0, 40.0], 10)),
    "a hair apart": lambda rng: chain(rng, [0, 0], 1 + 1e-11, rng.uniform(5, 60, 10)),
    "across the edge": lambda rng: chain(rng, [990, 0], 1.0, rng.uniform(5, 60, 10)),
    "across the corner": lambda rng: chain(rng, [-990, -990], 0.9, rng.uniform(5, 60, 10)),
    "tiny, at the edge": lambda rng: chain(rng, [0, 998], 2.0, rng.uniform(0.01, 3, 10)),
    "some of radius 0": lambda rng: chain(rng, [0, 0], 1.0, rng.choice([0.0, 20.0], 10)),
}


@pytest.mark.parametrize("speed", [20, 400])
@pytest.mark.parametrize("cluster", CLUSTERS)
def test_no_target_ends_in_a_disc_or_off_the_map(cluster, speed):
    rng = np.random.default_rng(0)
    discs = np.array([CLUSTERS[cluster](rng) for _ in range(WORLDS)])
    states = [
        state_of(
            [camera(x, y, radius=radius) for x, y, radius in own[:2]],
            [target(x, y, speed) for x, y in rim_points(rng, own)],
            own[2:],
        )
        for own in discs
    ]
    envs = mate.make_vec(num_envs=WORLDS, config=config_for(2, TARGETS, 8, speed))
    (_, observations), _ = envs.reset(seed=0, options={"state": states})
    for _ in range(100):
        before = observations[..., 13:15]
        at_a_centre = discs[np.arange(WORLDS)[:, None], rng.integers(10, size=(WORLDS, TARGETS)), :2] - before
        kinds = [at_a_centre, at_a_centre[..., ::-1] * (1, -1), rng.normal(0, speed, before.shape)]
        sizes = rng.choice([0, 1e-300, 1e-12, 0.1, 1, 1, 1, 1e300], (WORLDS, TARGETS, 1))
        moves = sizes * np.choose(rng.integers(3, size=sizes.shape), kinds)
        (cameras, observations), *_ = envs.step((np.zeros((WORLDS, 2, 2)), moves))

        places = observations[..., 13:15]
        assert np.isfinite(cameras).all()
        assert np.isfinite(observations).all()
        assert abs(places).max() <= 1000
        assert norm(places - before).max() <= speed + 1e-9
        assert (norm(places[:, :, None] - discs[:, None, :, :2]) - discs[:, None, :, 2]).min() >= -1e-9
        np.testing.assert_array_equal(places[sizes[..., 0] == 0], before[sizes[..., 0] == 0])


@pytest.mark.parametrize("speed", [20, 400])
@pytest.mark.parametrize("spacing", [1.0, 0.7], ids=["touching", "overlapping"])
@pytest.mark.parametrize(("centre", "arc"), [((0, 0), 360), ((0, -1000), 180), ((-1000, -1000), 90)], ids=str)
def test_no_target_passes_through_a_fence_of_discs(centre, arc, spacing, speed):
    """The fence is a ring, or an arc that the map's edge closes. A long step is many discs wide."""
    posts = [centre + 100 * unit(angle) for angle in np.arange(0, arc + (arc < 360), 7.5)]
    fence = np.column_stack([np.clip(posts, -1000, 1000), np.full(len(posts), norm(posts[0] - posts[1]) / 2 / spacing)])
    targets = [target(*centre + 50 * unit(45), speed)] * TARGETS
    envs = mate.make_vec(num_envs=WORLDS, config=config_for(0, TARGETS, len(fence), speed))
    (_, observations), _ = envs.reset(seed=0, options={"state": state_of([], targets, fence)})
    rng, seams, farthest = np.random.default_rng(0), (fence[1:, :2] + fence[:-1, :2]) / 2, 0.0
    for step in range(100):
        if step % 10 == 0:
            aims = seams[rng.integers(len(seams), size=(WORLDS, TARGETS))]
            noise = rng.choice([0, 1e-6, 1, 100], (WORLDS, TARGETS, 1))
        moves = 1e3 * (aims - observations[..., 13:15] + rng.normal(0, noise, aims.shape))
        (_, observations), *_ = envs.step((None, moves))
        farthest = max(farthest, norm(observations[..., 13:15] - centre).max())
    assert 90 < farthest <= norm(seams[0] - centre) + 1e-3


@pytest.mark.parametrize(
    ("start", "move", "radius", "end"),
    [
        ((-15, 0), (20, 0), 1, (-1, 0)),
        ((-5, 0), (20, 0), 5, (-5, 0)),
        ((-5, 0), (-20, 0), 5, (-25, 0)),
        ((-5, 0), (0, 20), 5, (-5, 20)),
        ((-5, 0), (12, 16), 5, (-5, 16)),
        ((-10, 5), (20, 0), 5, (10, 5)),
        ((-10, 0), (20, 0), 0, (10, 0)),
        ((0, 0), (20, 0), 0, (20, 0)),
    ],
    ids=["long step", "into a rim", "off a rim", "along a rim", "slides", "grazes", "radius 0", "on radius 0"],
)
@pytest.mark.parametrize("is_a_camera", [False, True])
def test_a_move_against_one_disc(start, move, radius, end, is_a_camera):
    cameras, obstacles = ([camera(radius=radius)], []) if is_a_camera else ([], [[0, 0, radius]])
    env, _ = staged(cameras, [target(*start)], obstacles)
    (_, observations), *_ = env.step((np.zeros((len(cameras), 2)), [move]))
    np.testing.assert_allclose(observations[0, 13:15], end, atol=1e-3)


@pytest.mark.parametrize("angle", [90, 120, 179.99, 180])
@pytest.mark.parametrize("heading", [-180, -135, -90, 0, 33.3, 179.999, 180])
def test_a_sector_includes_its_outline_and_nothing_beyond(heading, angle):
    reach, hair = 600 * np.sqrt(90 / angle), 1e-6
    edges = heading - angle / 2, heading + angle / 2
    inside = [(40, heading), (reach, heading), *((far, edge) for far in (40, 300, reach) for edge in edges)]
    outside = [(40, heading + 180), (reach + hair, heading), (300, edges[0] - hair), (300, edges[1] + hair)]
    targets = [target(*far * unit(direction)) for far, direction in inside + outside]
    env, (observations, _) = staged([camera(heading=heading, angle=angle)], targets)
    assert seen_targets(env, observations)[0].tolist() == [True] * len(inside) + [False] * len(outside)


@pytest.mark.parametrize(
    ("place", "obstacle", "is_seen"),
    [
        ((300, 0), [200, 0, 0], True),
        ((300, 0), [200, 50, 50], True),
        ((300, 0), [200, 49.999, 50], False),
        ((150, 0), [200, 0, 50], True),
        ((250, 0), [200, 0, 50], False),
        ((300, 0), [-50, 0, 50], True),
        ((0, 0), [200, 0, 50], True),
    ],
    ids=["radius 0", "tangent", "just cut", "near rim", "far rim", "touching from behind", "on the camera"],
)
def test_shadows_are_exact(place, obstacle, is_seen):
    env, (observations, _) = staged([camera(radius=0)], [target(*place)], [obstacle])
    assert seen_targets(env, observations).item() == is_seen


@pytest.mark.parametrize("turn", [5.0, -5.0, 1e-14, -1e-14, 0.0, 1e308])
@pytest.mark.parametrize("heading", [-180, -175, 175, 180])
def test_a_heading_goes_smoothly_through_180(heading, turn):
    env, _ = staged([camera(heading=heading, angle=180)], [target(500, 500)])
    for step in range(1, 4):
        env.step(([[turn, turn]], [[0.0, 0.0]]))
        row = World(env.config, env.state()).cameras[0]
        assert wrapped(bearing(row[3:5]) - heading - step * min(turn, 5)) == pytest.approx(0, abs=1e-9)
        assert row[5] == pytest.approx(min(180, 180 + step * max(turn, -2.5)))
